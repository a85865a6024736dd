"""Success rate and time to the goal of `design`.

    python benchmarks/designs.py paper        the paper's cases, within a tenth of a paper chain
    python benchmarks/designs.py delays       A10 to A90 with 5 middle nodes and 15 links, to 0.02
    python benchmarks/designs.py random       twenty random targets
    python benchmarks/designs.py strategies   each strategy and the paper's chain, at equal time
    python benchmarks/designs.py gallery      find the gallery again, and replace its files

A paper chain is 200,000 evaluations by the C loop. Every search has a process of its own, so its time
includes compilation.
"""

import argparse
import multiprocessing
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from yardstick import PAPER_CHAIN, c_rate, print_table

import jaxgrn
from jaxgrn.model.target import distinct_pulses
from jaxgrn.runs.annealing import Annealing

GOALS = {"3x3": 0.01, "delayed": 0.02, "1x3-delayed": 0.012, "3x1-delayed": 0.017, "3x3-delayed": 0.001}
PAPER = "the paper's chain"
SUMMARY = ["Goal met", "Seconds: median (range)", "Certificate passed", "Median error"]


class Attempt(NamedTuple):
    met: bool
    seconds: float
    error: float
    network: jaxgrn.Network


def search(problem: jaxgrn.Problem, goal: float, seconds: float, seed: int, strategy: str) -> Attempt:
    warnings.simplefilter("ignore")
    start = time.perf_counter()
    if strategy == PAPER:
        network = paper_chains(problem, goal, start + seconds, seed)
    else:
        network = jaxgrn.design(problem, goal=goal, seconds=seconds, seed=seed, strategy=strategy)
    took, certificate = time.perf_counter() - start, network.provenance["certificate"]
    assert network.links <= problem.links and network.problem.middle <= problem.middle
    return Attempt(
        certificate["passed"] and certificate["error"] <= goal, took, certificate["error"], network
    )


def paper_chains(problem: jaxgrn.Problem, goal: float, deadline: float, seed: int) -> jaxgrn.Network:
    """Sixteen of the paper's chains at its σ, on the fast scheme. The last certificate is free."""
    work, checked = Annealing(problem, 16, 10**9, 0.01, seed, "fast"), goal
    while time.perf_counter() < deadline:
        work.advance(0.5)
        if work.progress().error < checked:
            run, checked = work.result(), work.progress().error
            if run.certificate.passed and run.certificate.error <= goal:
                return run.best
    return work.result().best


def attempt(
    problem: jaxgrn.Problem, goal: float, seconds: float, seed: int, strategy: str = "auto"
) -> Attempt:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(search, problem, goal, seconds, seed, strategy).result()


def tenth_of_a_chain(problem: jaxgrn.Problem) -> int:
    return int(PAPER_CHAIN / c_rate(problem) / 10)


def summary(attempts: list[Attempt]) -> list[str]:
    times = [one.seconds for one in attempts if one.met]
    timing = f"{np.median(times):.0f} ({min(times):.0f} to {max(times):.0f})" if times else "-"
    passing = sum(one.network.provenance["certificate"]["passed"] for one in attempts)
    error = np.median([one.error for one in attempts])
    return [f"{len(times)} of {len(attempts)}", timing, f"{passing} of {len(attempts)}", f"{error:.4f}"]


def paper(options: argparse.Namespace) -> Iterator[list[object]]:
    yield ["Case", "Goal", "Seconds allowed", *SUMMARY]
    for name, goal in GOALS.items():
        problem = jaxgrn.preset(name)
        seconds = tenth_of_a_chain(problem)
        yield [
            f"`{name}`",
            goal,
            seconds,
            *summary([attempt(problem, goal, seconds, s) for s in range(options.seeds)]),
        ]


def delays(options: argparse.Namespace) -> Iterator[list[object]]:
    yield ["Target", "Seconds allowed", *SUMMARY]
    for delay in range(10, 100, 10):
        problem = jaxgrn.Problem(f"A{delay}", 5, 15)
        seconds = tenth_of_a_chain(problem)
        yield [
            f"`A{delay}`",
            seconds,
            *summary([attempt(problem, 0.02, seconds, s) for s in range(options.seeds)]),
        ]


def random_problem(rng: np.random.Generator) -> jaxgrn.Problem:
    """Up to 3 × 3, with whole delays up to 60; 9 middle nodes and 28 links for each input and delay."""
    shape = rng.integers(1, 4, 2)
    kinds, times = rng.choice(list("AR0"), shape), rng.integers(0, 61, shape)
    target = jaxgrn.Target(np.where(kinds == "0", "0", np.char.add(kinds, times.astype(str))))
    pulses = len(distinct_pulses(target))
    return jaxgrn.Problem(target, 9 * pulses, 28 * pulses) if pulses else random_problem(rng)


def random(options: argparse.Namespace) -> Iterator[list[object]]:
    yield ["Target", "Seconds allowed", "Goal of 0.005 met", "Seconds", "Error", "Middle nodes", "Links"]
    rng = np.random.default_rng(options.draw)
    for _ in range(20):
        problem = random_problem(rng)
        seconds = tenth_of_a_chain(problem)
        met, took, error, network = attempt(problem, 0.005, seconds, 0)
        size = network.problem.middle, network.links
        yield [f"`{problem.target}`", seconds, "yes" if met else "no", f"{took:.0f}", f"{error:.4f}", *size]


def strategies(options: argparse.Namespace) -> Iterator[list[object]]:
    yield ["Case", "Strategy", *SUMMARY]
    for name, goal in GOALS.items():
        for strategy in ("modules", "population", "gradient", PAPER):
            runs = [
                attempt(jaxgrn.preset(name), goal, options.seconds, s, strategy) for s in range(options.seeds)
            ]
            yield [f"`{name}`", strategy, *summary(runs)]


def gallery(options: argparse.Namespace) -> Iterator[list[object]]:
    """Finds the networks that the package ships."""
    yield ["Case", "Certified error", "Middle nodes", "Links"]
    for name, goal in {"example": 0.001, "small": 0.002, **GOALS}.items():
        network = jaxgrn.design(jaxgrn.preset(name), goal=goal, seconds=600)
        jaxgrn.save(network, Path(jaxgrn.__file__).with_name("networks") / f"{name}.json")
        yield [
            f"`{name}`",
            f"{network.provenance['certificate']['error']:.4f}",
            network.problem.middle,
            network.links,
        ]


if __name__ == "__main__":
    tables = {table.__name__: table for table in (paper, delays, random, strategies, gallery)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table", choices=tables)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=60, help="for each search of `strategies`")
    parser.add_argument("--draw", type=int, default=0, help="the seed of the random targets")
    arguments = parser.parse_args()
    rows = tables[arguments.table](arguments)
    print_table(next(rows), rows)
