"""The model as a plain float64 NumPy loop that stores its traces. It shares no numerics with the package."""

import numpy as np


def rates(problem, matrices, x, stimulated=None):
    k = problem.kinetics
    y = np.einsum("bij,bj->bi", matrices, x)
    if stimulated is not None:
        y[:, stimulated] += k.stimulus
    return 1 / (1 + np.exp(-k.beta * y)) - k.gamma * x + k.alpha


def response_error(trace, kind, opens, closes, weights):
    """`trace` is [T, B], and the windows' ends are indices."""
    before, inside, after = trace[: opens + 1], trace[opens : closes + 1], trace[closes:]
    up, down, offset = inside.max(0) - inside[0], inside[0] - inside.min(0), abs(inside[0] - inside[-1])
    shape = {
        0: up + down,
        1: (abs(1 - 2 * up) + offset + down) / 3,
        -1: (abs(1 - 2 * down) + offset + up) / 3,
    }
    return weights[0] * np.ptp(before, axis=0) + weights[1] * shape[kind] + weights[2] * np.ptp(after, axis=0)


def euler_errors(problem, matrices, extra=15.0, dt=0.01, nudge=0.0):
    """[B, outputs, inputs] by the paper's scheme."""
    matrices, delays = np.asarray(matrices, float), problem.target.delays
    transient = delays.max() + 2 * problem.window
    rested = np.full(matrices.shape[:2], problem.kinetics.initial) + nudge
    for _ in range(round((transient + extra) / dt)):
        rested = rested + dt * rates(problem, matrices, rested)
    errors = np.empty((len(matrices), *delays.shape))
    for column in range(delays.shape[1]):
        trace = [rested]
        for _ in range(round(2 * transient / dt)):
            trace.append(trace[-1] + dt * rates(problem, matrices, trace[-1], column))
        outputs = np.array(trace)[:, :, -len(delays) :]
        for row, delay in enumerate(delays[:, column]):
            ends = round(delay / dt), round((delay + problem.window) / dt)
            kind = problem.target.kinds[row, column]
            errors[:, row, column] = response_error(outputs[:, :, row], kind, *ends, problem.weights)
    return errors


def random_matrices(problem, count, seed, density=0.5):
    rng = np.random.default_rng(seed)
    shape = (count, problem.nodes, problem.nodes)
    return (rng.choice([-1, 1], shape) * (rng.random(shape) < density) * problem.mask).astype(np.int8)
