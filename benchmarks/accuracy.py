"""How far the fast scheme is from RK4, whether its ensembles are the paper's, and a certificate's time."""

import time
from collections.abc import Iterator

import numpy as np
from scipy import stats
from yardstick import print_table, random_matrices

import jaxgrn
from jaxgrn.analysis.trials import run_trials, screening_step
from jaxgrn.engine import hardware
from jaxgrn.engine.stream import Jobs
from jaxgrn.search.judges import fast_scheme

EXTRA = 15.0


def fast_errors(problem: jaxgrn.Problem, matrices: np.ndarray) -> np.ndarray:
    scheme, count = fast_scheme(problem, len(matrices)), np.int32(len(matrices))
    transients, ceilings = (np.full(count, x, np.float32) for x in (problem.transient + EXTRA, np.inf))
    return np.asarray(
        hardware.compiled(scheme.judge)(
            scheme.numbers, Jobs(matrices, transients, ceilings, count, count)
        ).errors
    )


def deviations() -> Iterator[list[str]]:
    steep = jaxgrn.preset("delayed").replace(kinetics=jaxgrn.Kinetics(beta=40))
    cases = {f"`{name}`": jaxgrn.preset(name) for name in ("small", "delayed", "3x3", "3x3-delayed")}
    for name, problem in {**cases, "`delayed`, β = 40": steep}.items():
        count = 512 if problem.nodes < 10 else 64
        evolved = jaxgrn.anneal(problem, chains=count, iterations=2000).matrices
        sound = evolved[run_trials(problem, evolved, screening_step(problem)).sound]
        kinds = {"random": random_matrices(problem, count), "evolved": evolved, "of those, which pass": sound}
        for kind, matrices in kinds.items():
            if not len(matrices):
                continue
            exact = jaxgrn.evaluate(problem, matrices, EXTRA, integrator="rk4", precision="float64")
            row = [name, f"{len(matrices)} {kind}"]
            for errors in (fast_errors(problem, matrices), jaxgrn.evaluate(problem, matrices, EXTRA)):
                off = np.abs(errors - exact)
                row.append(f"{np.median(off):.0e}, {np.quantile(off, 0.9):.0e}, {(off > 0.01).mean():.1%}")
            yield row


def ensembles() -> Iterator[list[str]]:
    def mean(values: np.ndarray, digits: int) -> str:
        return f"{values.mean():.{digits}f} ± {stats.sem(values):.{digits}f}"

    for name, sigma, iterations in (
        ("small", 0.01, 2000),
        ("small", 0.1, 2000),
        ("small", 1, 2000),
        ("delayed", 0.01, 2000),
    ):
        problem = jaxgrn.preset(name)
        runs = [
            jaxgrn.anneal(problem, chains=1024, iterations=iterations, sigma=sigma, scheme=scheme, seed=seed)
            for seed, scheme in enumerate(("paper", "fast"))
        ]
        links = [np.count_nonzero(run.matrices, axis=(1, 2)) for run in runs]
        p = stats.ks_2samp(*(run.errors.round(2) for run in runs)).pvalue
        yield [
            f"`{name}`",
            f"{sigma}",
            *(mean(run.errors, 3) for run in runs),
            *(mean(x, 1) for x in links),
            f"{p:.2f}",
        ]


if __name__ == "__main__":
    start = time.perf_counter()
    jaxgrn.certify(jaxgrn.gallery("3x3-delayed"))
    print(f"Certifying the gallery's 3x3-delayed, with compilation: {time.perf_counter() - start:.1f} s")
    print_table(
        ["Problem", "Networks", "Fast: median, 90%, over 0.01", "Paper's scheme: the same"], deviations()
    )
    print_table(
        ["Preset", "σ", "Error, paper", "Error, fast", "Links, paper", "Links, fast", "p"], ensembles()
    )
