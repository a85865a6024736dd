"""`anneal`: the paper's Metropolis search, with many chains at once."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxgrn.analysis.certificate import Certificate
from jaxgrn.analysis.ranking import best_by_certificate, with_record
from jaxgrn.model import checks
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network, checked_matrices
from jaxgrn.model.problem import Problem, checked_problem
from jaxgrn.runs.checkpoint import Arrays, Folder, digest, problem_settings
from jaxgrn.runs.driver import Progress, Report, drive
from jaxgrn.search import metropolis
from jaxgrn.search.judges import SCHEMES
from jaxgrn.search.mutations import paper_mutation, random_networks
from jaxgrn.search.sampler import Sampler

DEFAULT_CHAINS = 512
MAX_SIGMA = 1e6
_HISTORY_POINTS = 101


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What `anneal` returns. Errors are those that the chains saw; only `best` is certified.

    Attributes:
        errors, matrices: where each chain ended; [chains] and [chains, N, N].
        best_errors, best_matrices: the lowest point of each chain.
        iterations: [chains], the iterations made; fewer than asked where a chain met the threshold.
        acceptance: [chains], the share of proposals accepted.
        history: [chains, points], the error after each of `history_iterations`.
        settings: the arguments of the run.
    """

    problem: Problem
    errors: NDArray[np.float32]
    matrices: NDArray[np.int8]
    best_errors: NDArray[np.float32]
    best_matrices: NDArray[np.int8]
    iterations: NDArray[np.int32]
    acceptance: NDArray[np.float64]
    history: NDArray[np.float32]
    history_iterations: NDArray[np.int64]
    settings: dict[str, Any]
    _names: tuple[str, ...] | None = None  # those of the network that it started from

    @property
    def best(self) -> Network:
        """The best by certificate of all chains' last and lowest networks. It is found on first use."""
        return self._champion[0]

    @property
    def certificate(self) -> Certificate:
        """The certificate of `best`."""
        return self._champion[1]

    @functools.cached_property
    def _champion(self) -> tuple[Network, Certificate]:
        matrices = np.concatenate([self.best_matrices, self.matrices])
        network, certificate = best_by_certificate(
            self.problem, matrices, np.r_[self.best_errors, self.errors]
        )
        return with_record(network.replace(names=self._names), certificate, **self.settings), certificate

    def __repr__(self) -> str:
        return f"<Run of {len(self.errors):,} chains; best {self.best}: {self.certificate}>"


def anneal(
    problem: Problem,
    *,
    chains: int | None = None,
    iterations: int = 10_000,
    sigma: ArrayLike | None = None,
    seed: int = 0,
    scheme: str = "fast",
    threshold: float = 0.0,
    start: Network | Sequence[Network] | ArrayLike | None = None,
    checkpoint: Folder | None = None,
    progress: Report | None = None,
) -> Run:
    """Run independent Metropolis chains: by rewiring if the problem has `links`, else by link mutation.

    Args:
        problem: the target and the architecture.
        chains: how many. By default one for each σ or start given, or else 512.
        iterations: the proposals of each chain.
        sigma: the temperature's share of the error; one number, or one for each chain. By default the
            paper's: 0.01 for rewiring and 0.1 for link mutation.
        seed: the same seed gives the same run, on any number of cores.
        scheme: "fast", or "paper" for Euler at 0.01 to the end of every trace.
        threshold: a chain stops once its error is under this.
        start: networks or matrices to start from, dealt to the chains in turn. Random by default.
        checkpoint: a folder to save the run in as it goes. The same call resumes it.
        progress: called about twice a second with the `fraction` done and the lowest `error`.
    """
    work = Annealing(problem, chains, iterations, sigma, seed, scheme, threshold, start)
    return drive(work, {**work.settings, **problem_settings(problem)}, checkpoint, progress)


class Annealing:
    """The work behind `anneal`, with its arguments checked."""

    def __init__(
        self,
        problem: Problem,
        chains: int | None,
        iterations: int,
        sigma: Any,
        seed: int,
        scheme: str,
        threshold: float = 0.0,
        start: Any = None,
    ) -> None:
        self.problem = checked_searchable(problem)
        self._names = start.names if isinstance(start, Network) else None
        starts = None if start is None else checked_starts(problem, start, exact_links=True)
        sigma = checks.numeric_array("sigma", (0.01 if problem.links else 0.1) if sigma is None else sigma)
        given = max(sigma.size, 1 if starts is None else len(starts))
        count = checks.whole(
            "chains", (given if given > 1 else DEFAULT_CHAINS) if chains is None else chains, 1
        )
        size = count * (6 * problem.nodes**2 + 12 * _HISTORY_POINTS + 100)
        checks.fits_in_memory(f"{count:,} chains", size, "use fewer chains")
        if starts is not None and len(starts) > count:
            raise InputError(f"start holds {len(starts):,} networks for {count:,} chains; use more chains.")
        sigmas = checks.numbers_for("sigma", sigma, count, 0, MAX_SIGMA)
        self.settings: dict[str, Any] = {
            "method": "anneal",
            "chains": count,
            "iterations": checks.whole("iterations", iterations, 0, checks.MAX_ITERATIONS),
            "sigma": float(sigmas[0]) if np.ptp(sigmas) == 0 else f"one for each chain ({digest(sigmas)})",
            "seed": checks.whole("seed", seed, 0, checks.MAX_SEED),
            "scheme": checks.choice("scheme", scheme, SCHEMES),
            "threshold": checks.number("threshold", threshold, 0, 1e6),
            "start": "random" if starts is None else f"given ({digest(starts)})",
        }

        wiring, keys = np.random.default_rng(self.settings["seed"]).spawn(2)
        matrices = (
            random_networks(problem, count, wiring)
            if starts is None
            else starts[np.arange(count) % len(starts)]
        )
        self._marks = np.linspace(0, self.settings["iterations"], _HISTORY_POINTS).round().astype(np.int64)
        self.chains = metropolis.init(matrices, sigmas, keys, len(self._marks))
        judging = SCHEMES[scheme](problem, count)
        self.sampler = Sampler(judging, paper_mutation(problem), problem.mask, count, self._marks.tolist())

    def advance(self, seconds: float) -> bool:
        return self.sampler.advance(
            self.chains, self.settings["iterations"], self.settings["threshold"], seconds
        )

    def progress(self) -> Progress:
        made = (self.chains.iteration + 1.0) / (self.settings["iterations"] + 1)
        fraction = np.where(self.chains.error < self.settings["threshold"], 1, made).mean()
        return Progress(float(fraction), float(self.chains.best_error.min()))

    def snapshot(self) -> Arrays:
        return self.chains._asdict()

    def restore(self, arrays: Arrays) -> None:
        for name, field in self.chains._asdict().items():
            field[...] = arrays[name].reshape(field.shape)

    def result(self) -> Run:
        chains, made = self.chains, np.maximum(self.chains.iteration, 0)
        marks, columns = np.unique(self._marks, return_index=True)
        return Run(
            problem=self.problem,
            errors=chains.error,
            matrices=chains.matrix,
            best_errors=chains.best_error,
            best_matrices=chains.best_matrix,
            iterations=made,
            acceptance=chains.accepted / np.maximum(made, 1),
            history=chains.history[:, columns],
            history_iterations=marks,
            settings=self.settings,
            _names=self._names,
        )


def checked_searchable(problem: Problem) -> Problem:
    if checked_problem(problem).slots == 0:
        raise InputError("The architecture allows no link; give it middle nodes, or a mask with a slot.")
    return problem


def checked_starts(problem: Problem, start: Any, *, exact_links: bool) -> NDArray[np.int8]:
    """One or more networks or matrices as [K, N, N], with the problem's links (or no more than those)."""
    if isinstance(start, list | tuple):
        start = [one.matrix if isinstance(one, Network) else one for one in start]
    array = checks.numeric_array("start", start.matrix if isinstance(start, Network) else start)
    if array.size == 0:
        raise InputError("start is empty; give at least one network, or None for random ones.")
    starts = checked_matrices(problem, array, batch=array.ndim != 2).reshape(-1, problem.nodes, problem.nodes)
    links = np.count_nonzero(starts, axis=(1, 2))
    if problem.links is not None:
        for index in np.flatnonzero(links != problem.links if exact_links else links > problem.links)[:1]:
            raise InputError(
                f"Starting network {index} has {links[index]} links, and the problem has {problem.links}; "
                f"set links to {links[index]}, or leave it out."
            )
    return starts
