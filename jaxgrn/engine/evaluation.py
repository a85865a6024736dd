"""`evaluate`: the errors of a batch of matrices by the paper's scheme."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.dynamics import Layers
from jaxgrn.engine.fixed_step import PAPER_STEP, Experiment, fixed_step_tile, response_errors
from jaxgrn.engine.integrators import INTEGRATORS
from jaxgrn.model import checks
from jaxgrn.model.network import checked_matrices
from jaxgrn.model.problem import Problem, checked_problem

PRECISIONS = ("float32", "float64")
_MOST_STEPS = 1e8


def evaluate(
    problem: Problem,
    matrices: ArrayLike,
    extra_transient: ArrayLike = 15.0,
    *,
    integrator: str = "euler",
    step: float = PAPER_STEP,
    precision: str = "float32",
    per_response: bool = False,
) -> NDArray[np.floating]:
    """The error of each network: [B, N, N] -> [B]. The defaults are the paper's scheme.

    Args:
        problem: the target and the model.
        matrices: [B, N, N] of -1, 0 and 1. A single [N, N] gives a single error.
        extra_transient: time added to the transient; one number, or one for each network.
        integrator: "euler", "rk3" or "rk4".
        step: the integrator's step.
        precision: "float32" or "float64".
        per_response: return [B, outputs, inputs] instead of its mean.
    """
    checked_problem(problem)
    array = checks.numeric_array("matrices", matrices)
    signs = checked_matrices(problem, array, batch=array.ndim != 2).reshape(-1, problem.nodes, problem.nodes)
    extra = checks.numbers_for("extra_transient", extra_transient, len(signs), 0, checks.MAX_TIME)
    method = INTEGRATORS[checks.choice("integrator", integrator, INTEGRATORS)]
    dtype = np.dtype(checks.choice("precision", precision, PRECISIONS))
    experiment = Experiment.of(problem, checked_step(problem, step), dtype)

    transients = (problem.transient + extra).astype(dtype)
    order = np.argsort(transients, kind="stable")  # a tile waits for its longest transient
    tile = fixed_step_tile(problem.nodes, len(signs))
    kernel = hardware.compiled(response_errors, Layers.of(problem), method, tile)

    def one_tile(start: int) -> Any:
        rows = np.resize(order[start : start + tile.lanes], tile.lanes)
        return kernel(experiment, signs[rows], transients[rows])

    errors = np.empty((len(signs), problem.outputs, problem.inputs), dtype)
    if len(signs):
        tiles = hardware.spread(one_tile, range(0, len(signs), tile.lanes), x64=dtype == np.float64)
        errors[order] = np.concatenate(tiles)[: len(signs)]
    errors = errors if per_response else errors.mean(axis=(1, 2))
    return errors[0] if array.ndim == 2 else errors


def checked_step(problem: Problem, step: float) -> float:
    """Refuse a step at which decay alone is unstable, or which would take all but forever."""
    longest = min(1 / problem.kinetics.gamma, problem.window)
    return checks.number("step", step, (problem.span + checks.MAX_TIME) / _MOST_STEPS / 2, longest)
