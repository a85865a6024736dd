"""Design gene regulatory networks. The names in `__all__` are the public interface."""

import importlib
from types import ModuleType

from jaxgrn.analysis.certificate import Certificate, certify
from jaxgrn.analysis.mechanism import Mechanism, mechanism
from jaxgrn.analysis.perturbation import Perturbation
from jaxgrn.analysis.robustness import Robustness, robustness
from jaxgrn.engine.evaluation import evaluate
from jaxgrn.engine.traces import simulate
from jaxgrn.formats.files import load, save
from jaxgrn.formats.gallery import gallery
from jaxgrn.formats.graphs import from_networkx, to_networkx
from jaxgrn.model.checks import InputError
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.network import Network
from jaxgrn.model.presets import preset
from jaxgrn.model.problem import Problem
from jaxgrn.model.target import Target
from jaxgrn.reporting.page import report
from jaxgrn.runs.annealing import Run, anneal
from jaxgrn.runs.counting import Census, census
from jaxgrn.runs.designing import design
from jaxgrn.runs.driver import Interrupted
from jaxgrn.runs.sweep_file import load_sweep, save_sweep
from jaxgrn.runs.sweep_table import best_network
from jaxgrn.runs.sweeping import sweep
from jaxgrn.search.pruning import prune, tradeoff

__version__ = "0.1.0"

__all__ = [
    "Census",
    "Certificate",
    "InputError",
    "Interrupted",
    "Kinetics",
    "Mechanism",
    "Network",
    "Perturbation",
    "Problem",
    "Robustness",
    "Run",
    "Target",
    "anneal",
    "best_network",
    "census",
    "certify",
    "design",
    "evaluate",
    "from_networkx",
    "gallery",
    "load",
    "load_sweep",
    "mechanism",
    "preset",
    "prune",
    "report",
    "robustness",
    "save",
    "save_sweep",
    "simulate",
    "sweep",
    "to_networkx",
    "tradeoff",
]


def __getattr__(name: str) -> ModuleType:
    """`jaxgrn.plots` loads matplotlib, so it is imported on first use."""
    if name != "plots":
        raise AttributeError(f"module 'jaxgrn' has no attribute {name!r}")
    return importlib.import_module("jaxgrn.plots")
