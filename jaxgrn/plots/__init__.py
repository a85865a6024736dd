"""Pictures, one module for each kind. Each function returns a matplotlib figure."""

from jaxgrn.plots.history import history
from jaxgrn.plots.mechanism import mechanism
from jaxgrn.plots.responses import responses
from jaxgrn.plots.robustness import robustness
from jaxgrn.plots.sweep import sweep
from jaxgrn.plots.wiring import wiring

__all__ = ["history", "mechanism", "responses", "robustness", "sweep", "wiring"]
