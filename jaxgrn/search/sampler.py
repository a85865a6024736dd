"""Runs the Metropolis kernel on every worker. The chains stay on the host between blocks."""

import math
import time
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.search import metropolis
from jaxgrn.search.judges import Scheme
from jaxgrn.search.metropolis import Chains, Kernel, Rules
from jaxgrn.search.mutations import Mutation, Room

_BLOCK_SECONDS = 0.02  # long against a call's overhead, and short against a deadline
_ACCELERATOR_BLOCK_SECONDS = 0.25


class Sampler:
    """Advances chains in place. The clock decides who works on what, and never what a chain does."""

    def __init__(
        self,
        scheme: Scheme,
        mutation: Mutation,
        mask: NDArray[np.bool_],
        chains: int,
        marks: Sequence[int] = (),
        most_links: int = 0,
    ) -> None:
        self._workers = len(hardware.workers())
        self._capacity, proposals = scheme.judge.sizes(math.ceil(chains / self._workers))
        self._block = hardware.compiled(metropolis.block, Kernel(scheme.judge, mutation, proposals))
        self._block_seconds = _BLOCK_SECONDS if scheme.judge.tile.cpu else _ACCELERATOR_BLOCK_SECONDS
        self._rounds = 1
        self._rules = Rules(
            numbers=scheme.numbers,
            room=Room(mask, np.int32(most_links)),
            transient=np.float32(scheme.transient),
            extra=np.float32(scheme.extra),
            nudge=np.float32(scheme.nudge) if scheme.nudge else None,
            marks=np.asarray(marks, np.int32),
            until=None,
            threshold=None,
        )
        self._occupancy = np.zeros(2)

    @property
    def occupancy(self) -> float:
        """The share of the lanes' time so far that went to a proposal."""
        return float(self._occupancy[0] / max(self._occupancy[1], 1))

    def advance(self, chains: Chains, until: int, threshold: float = 0, seconds: float = math.inf) -> bool:
        """Work for about `seconds`, and say whether every chain has reached `until` or the threshold."""
        rules = self._rules._replace(until=np.int32(until), threshold=np.float32(threshold))
        deadline = time.monotonic() + seconds
        groups = self._groups(chains, rules)

        def work(index: int) -> tuple[Chains, Any] | None:
            if index >= self._workers and time.monotonic() > deadline:
                return None
            return self._advance_group(rows_of(chains, groups[index]), rules, deadline)

        for rows, outcome in zip(groups, hardware.spread(work, range(len(groups))), strict=True):
            if outcome is not None:
                set_rows(chains, rows, outcome[0])
                self._occupancy += outcome[1]
        return not metropolis.running(chains, rules).any()

    def _groups(self, chains: Chains, rules: Rules) -> list[NDArray[np.intp]]:
        """The running chains, those furthest behind first, in like groups for all workers."""
        rows = np.flatnonzero(metropolis.running(chains, rules))
        rows = rows[np.argsort(chains.iteration[rows], kind="stable")]
        turns = max(math.ceil(len(rows) / (self._workers * self._capacity)), 1)
        groups = [
            turn[k :: self._workers] for turn in np.array_split(rows, turns) for k in range(self._workers)
        ]
        return [group for group in groups if len(group)]

    def _advance_group(self, group: Chains, rules: Rules, deadline: float) -> tuple[Chains, Any]:
        occupancy = np.zeros(2)
        while len(rows := np.flatnonzero(metropolis.running(group, rules))):
            started, rounds = time.monotonic(), self._rounds
            batch = rows_of(group, np.resize(rows, self._capacity))
            batch, used = jax.device_get(self._block(rules, batch, np.int32(len(rows)), np.int32(rounds)))
            set_rows(group, rows, rows_of(batch, slice(len(rows))))
            occupancy += used

            now = time.monotonic()
            if now - started > 4 * self._block_seconds:
                self._rounds = max(rounds // 2, 1)
            elif now - started < self._block_seconds and metropolis.running(batch, rules).all():
                self._rounds = 2 * rounds
            if now > deadline:
                break
        return group, occupancy


def rows_of(chains: Chains, rows: Any) -> Chains:
    return Chains(*(field[rows] for field in chains))


def set_rows(chains: Chains, rows: Any, values: Chains) -> None:
    for field, value in zip(chains, values, strict=True):
        field[rows] = value
