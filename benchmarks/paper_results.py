"""Redraw the paper's results, other than its σ sweeps, from fresh runs.

Each network is saved with a picture of its responses and one of its wiring, and a table sets its
certified error beside the paper's. `small` comes from the census, and the other cases from `design`.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from designs import GOALS
from yardstick import print_table

import jaxgrn
from jaxgrn import plots
from jaxgrn.plots.style import save_figure

CASES = ("small", "example", *GOALS)
FEWEST_LINKS = (0.070, 0.034, 0.048, 0.074)  # the paper's other two, 0.054 and 0.065, fail the certificate
DELAYS = range(10, 100, 10)  # the paper shows nine, and its text does not say which

Result = tuple[str, object, jaxgrn.Network]  # a name, the paper's error, and our network


def results(case: str, seconds: float, seed: int) -> Iterator[Result]:
    problem = jaxgrn.preset(case)
    if case == "small":
        found = jaxgrn.census(problem.replace(links=7))
        for error in FEWEST_LINKS:
            nearest = found.matrices[np.abs(found.errors - error).argmin()]
            yield f"small-{error:.3f}", f"{error:.3f}", jaxgrn.Network(problem, nearest)
    elif case == "delayed":
        for delay in DELAYS:
            network = jaxgrn.design(
                problem.replace(target=f"A{delay}"), goal=GOALS[case], seconds=seconds, seed=seed
            )
            yield f"delayed-{delay}", "0.001 to 0.094", network
    else:
        network = jaxgrn.design(problem, goal=GOALS.get(case, 0.01), seconds=seconds, seed=seed)
        yield case, GOALS.get(case, "not given"), network


def leave(result: Result, out: Path) -> list[object]:
    """Save a network and its pictures, and return its row of the table."""
    name, papers, network = result
    jaxgrn.save(network, out / f"{name}.json")
    save_figure(plots.responses(network), out / f"{name}-responses.png")
    save_figure(plots.wiring(network), out / f"{name}-wiring.png")
    certificate = jaxgrn.certify(network)
    verdict = "passes" if certificate.passed else "fails"
    return [name, papers, f"{certificate.error:.4f}", verdict, network.problem.middle, network.links]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES, help="all by default")
    parser.add_argument(
        "--seconds", type=float, default=120, help="the most for each of up to 14 designs (120)"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--out", type=Path, default=Path("out/paper"), help="the folder for results (out/paper)"
    )
    options = parser.parse_args()
    found = (one for case in options.cases for one in results(case, options.seconds, options.seed))
    header = ["Case", "The paper's error", "Certified error", "Certificate", "Middle nodes", "Links"]
    print_table(header, (leave(one, options.out) for one in found))
