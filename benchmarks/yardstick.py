"""The paper's loop in scalar C, which every speed is stated against, and what the benchmarks share."""

import ctypes
import functools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

import jaxgrn

PAPER_CHAIN = 200_000  # evaluations


@functools.cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source, built = Path(__file__).with_name("paper_loop.c"), Path(folder, "paper_loop.so")
        compiler = os.environ.get("CC", "cc")
        subprocess.run([compiler, "-O3", "-shared", "-fPIC", source, "-o", built, "-lm"], check=True)
        library = ctypes.CDLL(str(built))
    library.evaluate.restype = ctypes.c_double
    library.evaluate.argtypes = [ctypes.c_int] * 3 + [ctypes.c_void_p] * 3 + [ctypes.c_double] * 2
    return library


def c_errors(problem: jaxgrn.Problem, matrices: np.ndarray, extra_transient: float = 15.0) -> np.ndarray:
    """The error of each matrix by the C loop, which knows the default kinetics, window and weights only."""
    kinds, delays = problem.target.kinds, problem.target.delays
    sizes = problem.nodes, problem.inputs, problem.outputs
    rest = kinds.ctypes.data, delays.ctypes.data, problem.transient + extra_transient, problem.span
    signs = np.ascontiguousarray(matrices, np.int8)
    return np.array([_library().evaluate(*sizes, matrix.ctypes.data, *rest) for matrix in signs])


def c_rate(problem: jaxgrn.Problem) -> float:
    """Evaluations a second of the C loop, on one core."""
    matrices = random_matrices(problem, max(10, 1500 // problem.nodes // problem.inputs))
    return len(matrices) / seconds(lambda: c_errors(problem, matrices))


def random_matrices(problem: jaxgrn.Problem, count: int, seed: int = 0) -> np.ndarray:
    """Networks with the problem's number of links, or with two thirds of the slots filled."""
    rng = np.random.default_rng(seed)
    links = problem.links or 2 * problem.slots // 3
    filled = rng.permuted(np.tile(np.arange(problem.slots) < links, (count, 1)), axis=1)
    matrices = np.zeros((count, problem.nodes, problem.nodes), np.int8)
    matrices[:, problem.mask] = filled * rng.choice(np.array([-1, 1], np.int8), filled.shape)
    return matrices


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several timings, which leaves out compilation and most of the machine's noise."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
