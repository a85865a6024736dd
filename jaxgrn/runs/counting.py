"""`census`: try every network of a small architecture, and certify those that work."""

import functools
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis import motifs
from jaxgrn.analysis.certificate import certify
from jaxgrn.analysis.ranking import with_record
from jaxgrn.analysis.trials import RESPONSE_LIMIT
from jaxgrn.engine import hardware
from jaxgrn.engine.stream import Jobs
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network
from jaxgrn.model.problem import Problem, checked_problem
from jaxgrn.model.target import distinct_pulses
from jaxgrn.runs.annealing import checked_searchable
from jaxgrn.runs.certifying import Certifying, Verdicts
from jaxgrn.runs.checkpoint import Arrays, Folder, problem_settings
from jaxgrn.runs.driver import Progress, Report, drive
from jaxgrn.runs.executors import work_here
from jaxgrn.search import enumeration
from jaxgrn.search.judges import Judge, fast_scheme

CEILING = 1.25 * RESPONSE_LIMIT  # of the sieve; the margin is for its long step
MAX_CANDIDATES = 1_000_000

_BATCH = 1 << 14
_REFINEMENT = 4  # of the fast scheme's step, at which the sieve loses more of the borderline networks


@dataclass(frozen=True, eq=False, repr=False)
class Census:
    """What `census` returns. Relabellings of the middle nodes count as one network.

    Attributes:
        tried: the number of networks tried.
        matrices, errors: [P, N, N] and [P], the networks that pass the certificate and their certified
            errors, by rising number of links and then of error.
    """

    problem: Problem
    tried: int
    matrices: NDArray[np.int8]
    errors: NDArray[np.float64]

    @property
    def links(self) -> NDArray[np.intp]:
        """[P]: the number of links of each network that passes."""
        return np.count_nonzero(self.matrices, axis=(1, 2))

    @functools.cached_property
    def best(self) -> dict[int, Network]:
        """For each number of links at which any passes, the one with the lowest certified error."""
        _, firsts = np.unique(self.links, return_index=True)
        networks = [Network(self.problem, matrix) for matrix in self.matrices[firsts]]
        pairs = zip(networks, certify(networks), strict=True)
        return {one.links: with_record(one, certificate, method="census") for one, certificate in pairs}

    @functools.cached_property
    def motifs(self) -> dict[str, motifs.Motif]:
        """By name: the `share` of the passing networks that have it, and the share `by_chance`."""
        return motifs.recurring_motifs(self.problem, self.matrices)

    @functools.cached_property
    def cores(self) -> dict[Network, int]:
        """The passing networks that contain no smaller one, each with how many passing ones contain it."""
        found = motifs.cores(self.matrices, enumeration.relabellings(self.problem))
        return {Network(self.problem, self.matrices[index]): count for index, count in found.items()}

    def __repr__(self) -> str:
        return f"<Census for {str(self.problem.target)!r}: {len(self.errors):,} of {self.tried:,} pass>"


def census(problem: Problem, *, checkpoint: Folder | None = None, progress: Report | None = None) -> Census:
    """Try every network of the problem's architecture, up to relabelling of the middle nodes.

    A network that scores 0.125 or less in one quick trial is screened and confirmed as in `sweep`.

    Args:
        problem: the target and the architecture; its `links` are a ceiling. It may allow at most 2e9
            matrices, which is 19 slots without a ceiling.
        checkpoint: a folder to save the census in as it goes. The same call resumes it.
        progress: called about twice a second with the `fraction` done and the lowest certified `error`.
    """
    work = Counting(checked_searchable(checked_problem(problem)))
    return drive(work, {"method": "census", **problem_settings(problem)}, checkpoint, progress)


class Counting:
    """The work behind `census`: first the sieve, then the certificates of what it left."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._orders = problem, enumeration.relabellings(problem)
        if not distinct_pulses(problem.target):
            raise InputError("The target has no pulse, so most networks meet it; give one with an A or R.")
        self._total, self._tried = enumeration.count_networks(problem, self._orders), 0
        self._candidates = np.zeros((0, problem.nodes, problem.nodes), np.int8)
        self._verdicts = Verdicts.waiting(0)

    def advance(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        if self._tried == self._total:
            work_here(self._certifying.task, seconds)
            return bool(self._verdicts.settled.all())
        while batches := [batch for _, batch in zip(hardware.workers(), self._batches, strict=False)]:
            kept = hardware.spread(functools.partial(_sieve, self._problem), batches)
            self._candidates = np.concatenate([self._candidates, *kept])
            self._tried += sum(map(len, batches))
            if time.monotonic() > deadline:
                break
        if len(self._candidates) > MAX_CANDIDATES:
            raise InputError(
                f"More than {MAX_CANDIDATES:,} networks come near the target, which is too many to certify; "
                "set a ceiling on the links."
            )
        self._verdicts = Verdicts.waiting(len(self._candidates))
        return False

    @functools.cached_property
    def _batches(self) -> Iterator[NDArray[np.int8]]:
        return _batched(enumeration.networks(self._problem, self._orders), skip=self._tried)

    @functools.cached_property
    def _certifying(self) -> Certifying:
        return Certifying(self._problem, self._candidates, self._verdicts)

    def progress(self) -> Progress:
        sieved, verdicts = self._tried / self._total, self._verdicts
        certified = verdicts.settled.mean() if len(self._candidates) else sieved == 1
        lowest = verdicts.certified_error[verdicts.passed].min(initial=np.inf)
        return Progress(float(sieved + certified) / 2, float(lowest))

    def snapshot(self) -> Arrays:
        return {"tried": np.array(self._tried), "candidates": self._candidates, **self._verdicts._asdict()}

    def restore(self, arrays: Arrays) -> None:
        self._tried = int(arrays["tried"].item())
        self._candidates = arrays["candidates"].reshape(-1, *self._problem.mask.shape)
        self._verdicts = Verdicts._make(
            arrays[name].reshape(len(self._candidates)) for name in Verdicts._fields
        )

    def result(self) -> Census:
        passed = self._verdicts.passed
        matrices, errors = self._candidates[passed], self._verdicts.certified_error[passed]
        order = np.lexsort((errors, np.count_nonzero(matrices, axis=(1, 2))))
        return Census(self._problem, self._tried, matrices[order], errors[order])


def _batched(parts: Iterator[NDArray[np.int8]], skip: int) -> Iterator[NDArray[np.int8]]:
    """The matrices after the first `skip`, in batches of one size but for the last."""
    held, count = [], 0
    for part in parts:
        held.append(part[skip:].copy())
        count, skip = count + len(held[-1]), max(skip - len(part), 0)
        while count >= _BATCH:
            batch, rest = np.split(np.concatenate(held), [_BATCH])
            held, count = [rest], len(rest)
            yield batch
    if count:
        yield np.concatenate(held)


def _sieve(problem: Problem, matrices: NDArray[np.int8]) -> NDArray[np.int8]:
    """The matrices that come under the ceiling in the certificate's first trial, in float32."""
    scheme, count = fast_scheme(problem, _BATCH), np.int32(len(matrices))
    padded = np.resize(matrices, (_BATCH, *problem.mask.shape))
    transients, ceilings = (np.full(_BATCH, value, np.float32) for value in (problem.transient, CEILING))
    kernel = hardware.compiled(_errors, scheme.judge)
    pace = scheme.numbers.pace
    setting = scheme.numbers._replace(
        pace=pace._replace(dt=pace.dt / _REFINEMENT, steps=pace.steps * _REFINEMENT)
    )
    errors = kernel(setting, Jobs(padded, transients, ceilings, count, count))
    return matrices[np.isfinite(np.asarray(errors)[:count])]


def _errors(judge: Judge, numbers: object, jobs: Jobs) -> object:
    return judge(numbers, jobs).errors
