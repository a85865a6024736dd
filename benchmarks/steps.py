"""Metropolis steps a second by the fast scheme, against the scalar C loop, with many chains and with one."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from yardstick import c_errors, c_rate, print_table, random_matrices, seconds

import jaxgrn
from jaxgrn.runs.annealing import Annealing

CHAINS = {"small": 2048, "delayed": 2048, "3x3": 512, "3x3-delayed": 256}
ITERATIONS, SINGLE_ITERATIONS, SINGLE_SEEDS = 2000, 4000, 5


class Measure(NamedTuple):
    rate: float
    against_c: float
    occupancy: float
    compiling: float


def measured(problem: jaxgrn.Problem, chains: int, iterations: int, seed: int = 0) -> Measure:
    """A run from random networks at the paper's σ. The C loop runs between its slices, in the same noise."""
    compiling = seconds(lambda: jaxgrn.anneal(problem, chains=chains, iterations=0), 1)
    work, samples = Annealing(problem, chains, iterations, None, seed, "fast"), random_matrices(problem, 10)
    done, ours, c_times = False, 0.0, []
    while not done:
        start = time.perf_counter()
        done = work.advance(0.5)
        ours += time.perf_counter() - start
        c_times.append(seconds(lambda: c_errors(problem, samples), 1) / len(samples))
    rate = chains * iterations / ours
    return Measure(rate, rate * np.median(c_times), work.sampler.occupancy, compiling)


def rows() -> Iterator[list[str]]:
    c_rate(jaxgrn.preset("small"))  # builds the C loop
    for name, chains in CHAINS.items():
        problem = jaxgrn.preset(name)
        many = measured(problem, chains, ITERATIONS)
        singles = [measured(problem, 1, SINGLE_ITERATIONS, seed).against_c for seed in range(SINGLE_SEEDS)]
        row = f"{chains:,}", f"{many.rate:,.0f}", f"{many.against_c:,.0f}×", f"{many.occupancy:.0%}"
        yield [f"`{name}`", *row, f"{np.median(singles):.0f}× ({min(singles):.0f}×)", f"{many.compiling:.1f}"]
    for name in ("example", "1x3-delayed", "3x1-delayed"):
        yield [f"`{name}`", *["-"] * 5, f"{measured(jaxgrn.preset(name), 512, 1).compiling:.1f}"]


if __name__ == "__main__":
    header = ["Preset", "Chains", "Steps a second", "Against C", "Lanes full", "One chain: median (worst)"]
    print_table([*header, "Compiling, s"], rows())
