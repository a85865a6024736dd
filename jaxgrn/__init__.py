"""Design gene regulatory networks. The names in `__all__` are the public interface."""

from jaxgrn.model.checks import InputError
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.network import Network
from jaxgrn.model.presets import preset
from jaxgrn.model.problem import Problem
from jaxgrn.model.target import Target

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Kinetics",
    "Network",
    "Problem",
    "Target",
    "preset",
]
