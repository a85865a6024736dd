"""Metropolis steps a second by the fast scheme, against the scalar C loop, with many chains and with one."""

import time
from collections.abc import Iterator

import numpy as np
from yardstick import c_rate, print_table

import jaxgrn
from jaxgrn.runs.annealing import Annealing

CHAINS = {"small": 2048, "delayed": 2048, "3x3": 512, "3x3-delayed": 256}
ITERATIONS, SINGLE_ITERATIONS, SINGLE_SEEDS = 2000, 4000, 5


def measured(
    problem: jaxgrn.Problem, chains: int, iterations: int, seed: int = 0
) -> tuple[float, float, float]:
    """Steps a second from random networks at the paper's σ, the lanes' occupancy, and the compile time."""
    start = time.perf_counter()
    jaxgrn.anneal(problem, chains=chains, iterations=0)
    compiled = time.perf_counter()
    work = Annealing(problem, chains, iterations, None, seed, "fast")
    while not work.advance(0.5):
        pass
    return chains * iterations / (time.perf_counter() - compiled), work.sampler.occupancy, compiled - start


def rows() -> Iterator[list[str]]:
    for name in ("small", "delayed", "3x3", "3x3-delayed"):
        problem = jaxgrn.preset(name)
        before = c_rate(problem)
        rate, occupancy, compiling = measured(problem, CHAINS[name], ITERATIONS)
        singles = [measured(problem, 1, SINGLE_ITERATIONS, seed)[0] for seed in range(SINGLE_SEEDS)]
        c = max(before, c_rate(problem))
        many = f"{CHAINS[name]:,}", f"{rate:,.0f}", f"{rate / c:,.0f}×", f"{occupancy:.0%}"
        yield [
            f"`{name}`",
            *many,
            f"{np.median(singles) / c:.0f}× ({min(singles) / c:.0f}×)",
            f"{compiling:.1f}",
        ]
    for name in ("example", "1x3-delayed", "3x1-delayed"):
        yield [f"`{name}`", *["-"] * 5, f"{measured(jaxgrn.preset(name), 512, 1)[2]:.1f}"]


if __name__ == "__main__":
    header = ["Preset", "Chains", "Steps a second", "Against C", "Lanes full", "One chain: median (worst)"]
    print_table([*header, "Compiling, s"], rows())
