"""Time against the number of chains, and peak memory against the simulated time and the chains."""

import multiprocessing
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from yardstick import print_table, seconds

import jaxgrn


def times() -> Iterator[list[str]]:
    problem = jaxgrn.preset("small")
    for chains in (1_000, 10_000, 100_000):
        row = [f"{chains:,}"]
        for scheme, iterations in (("paper", 2), ("fast", 50)):
            run = partial(jaxgrn.anneal, problem, chains=chains, iterations=iterations, scheme=scheme)
            row.append(f"{seconds(run, 2 if chains > 10_000 else 5) / chains / (iterations + 1) * 1e6:.2f}")
        yield row


def peak_megabytes(problem: jaxgrn.Problem, chains: int, scheme: str) -> float:
    jaxgrn.anneal(problem, chains=chains, iterations=1, scheme=scheme)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def memory() -> Iterator[list[str]]:
    cases = [
        (f"`A{delay}`, 5 middle nodes", jaxgrn.Problem(f"A{delay}", 5, 15), 256) for delay in (0, 300, 3000)
    ]
    for name, problem, chains in [*cases, ("`3x3-delayed`", jaxgrn.preset("3x3-delayed"), 10_000)]:
        row = [name, f"{chains:,}"]
        for scheme in ("paper", "fast"):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                row.append(f"{fresh.submit(peak_megabytes, problem, chains, scheme).result():.0f}")
        yield row


if __name__ == "__main__":
    print_table(["Problem", "Chains", "Peak MB, paper", "Peak MB, fast"], memory())
    print_table(["Chains of `small`", "µs a step, paper", "µs a step, fast"], times())
