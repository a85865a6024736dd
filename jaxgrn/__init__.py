"""Design gene regulatory networks. The names in `__all__` are the public interface."""

from jaxgrn.analysis.certificate import Certificate, certify
from jaxgrn.engine.evaluation import evaluate
from jaxgrn.engine.traces import simulate
from jaxgrn.formats.files import load, save
from jaxgrn.formats.graphs import from_networkx, to_networkx
from jaxgrn.model.checks import InputError
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.network import Network
from jaxgrn.model.presets import preset
from jaxgrn.model.problem import Problem
from jaxgrn.model.target import Target
from jaxgrn.runs.annealing import Run, anneal
from jaxgrn.runs.counting import Census, census
from jaxgrn.runs.driver import Interrupted
from jaxgrn.runs.sweep_file import load_sweep, save_sweep
from jaxgrn.runs.sweep_table import best_network
from jaxgrn.runs.sweeping import sweep

__version__ = "0.1.0"

__all__ = [
    "Census",
    "Certificate",
    "InputError",
    "Interrupted",
    "Kinetics",
    "Network",
    "Problem",
    "Run",
    "Target",
    "anneal",
    "best_network",
    "census",
    "certify",
    "evaluate",
    "from_networkx",
    "load",
    "load_sweep",
    "preset",
    "save",
    "save_sweep",
    "simulate",
    "sweep",
    "to_networkx",
]
