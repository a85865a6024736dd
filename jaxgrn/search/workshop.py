"""Finds one-pulse modules for several needs at once, and keeps the best of every size on a shelf.

One archive serves all needs. Some of its cells sort networks by size and by when they pulse, and are
the stepping stones to long delays. The others hold the best for each need, by size.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.trials import RESPONSE_LIMIT, run_trials, screening_step
from jaxgrn.model.architecture import layered
from jaxgrn.model.target import UP, symbol
from jaxgrn.search.archive import Archive, Entries
from jaxgrn.search.assembly import Need, Option
from jaxgrn.search.breeding import Breeder, Offspring
from jaxgrn.search.mutations import random_networks
from jaxgrn.search.strategy import Arrays, Brief

FEWEST_NODES, _FEWEST_LINKS = 3, 6  # that a pulse is known to need
_MOST_NODES = 9
_ONSET_BINS = 24
_ONSET_DEPTH, _NEED_DEPTH = 48, 96
_SCREENED_PER_NEED = 8
_STRESSED_PER_NEED, _CONFIRMING_SAMPLES = 128, 256
_GAIN = 0.97


class Workshop:
    def __init__(self, brief: Brief, needs: Sequence[Need], modules: int) -> None:
        """`modules` is how many modules will share the nodes and links of the brief."""
        whole, others = brief.problem, modules - 1
        self._brief, self._needs = brief, list(needs)
        self._fair_size = min(whole.middle // modules, _MOST_NODES)
        middle = min(whole.middle - FEWEST_NODES * others, math.ceil(whole.middle / modules) + 2, _MOST_NODES)
        sizes = np.arange(middle + 1)
        allowance = np.maximum(sizes * brief.links / whole.middle + 3, brief.links / modules)
        most = min(
            max(brief.links - _FEWEST_LINKS * others, _FEWEST_LINKS), 4 * middle + 2 * whole.outputs + 4
        )
        self._allowance = np.minimum(allowance, most).astype(int)  # of links, by size
        self._link_cost = brief.goal / 20

        mask = layered(1, middle, 1)
        links = min(self._allowance[-1], 4 * middle + 4, mask.sum())
        longest = symbol(UP, whole.target.delays.max())
        self._problem = whole.replace(target=longest, middle=middle, links=links, mask=mask)
        self._delays = np.unique([need.delay for need in needs])
        self._breeder = Breeder(self._problem, self._delays)
        depths = np.repeat([_ONSET_DEPTH] * _ONSET_BINS + [_NEED_DEPTH] * len(needs), len(sizes))
        self._archive = Archive(depths, self._problem.nodes)

        shelves = len(needs), len(sizes), self._allowance[-1] + 1
        self._errors = np.full(shelves, np.inf)  # confirmed, by need, nodes and links
        self._matrices = np.zeros((*shelves, *mask.shape), np.int8)
        self.generation = 0

    def breed(self) -> bool:
        """One generation. Says whether the shelf gained."""
        rng = self._brief.rng("workshop", self.generation)
        if not len(self._archive.entries.cell):
            sparse = self._problem.replace(links=min(self._problem.links or 1, 3 * self._problem.middle))
            parents = random_networks(sparse, self._breeder.size, rng)
        else:
            parents = self._archive.parents(self._breeder.size, self._shares(), rng)
        self.generation += 1
        offspring = self._breeder(parents, rng)
        offspring = offspring.rows(offspring.links <= self._allowance[offspring.nodes])

        entries, gained = (
            [self._entries(offspring, self._onset_bin(offspring.onset), 0.8 * offspring.shape)],
            False,
        )
        for index, need in enumerate(self._needs):
            errors = offspring.errors[:, np.searchsorted(self._delays, need.delay)] + _bias_cost(
                need, offspring
            )
            brood = offspring._replace(links=offspring.links + (need.fan_out - 1) * offspring.outlets)
            fit = (errors < 2 * RESPONSE_LIMIT) & (brood.links <= self._allowance[brood.nodes])
            brood, errors = self._stressed(need, brood.rows(fit), errors[fit], rng)
            entries.append(self._entries(brood, _ONSET_BINS + index, errors))
            gained |= self._shelve(index, brood, errors, rng)
        self._archive.add(Entries(*map(np.concatenate, zip(*entries, strict=True))))
        return gained

    def forget(self) -> None:
        """Start the archive afresh, and keep the shelf."""
        self._archive.entries = self._archive.entries.rows(slice(0))

    def options(self, need: Need) -> list[Option]:
        """The confirmed modules for a need that no smaller one matches."""
        index = self._needs.index(need)
        errors, front = self._errors[index], np.pad(self._front(index), (1, 0), constant_values=np.inf)
        places = np.argwhere(errors < np.minimum(front[:-1, 1:], front[1:, :-1])).tolist()
        return [Option(n, links, errors[n, links], self._matrices[index, n, links]) for n, links in places]

    def snapshot(self) -> Arrays:
        shelf = {"errors": self._errors, "matrices": self._matrices, "generation": np.array(self.generation)}
        return {**self._archive.entries._asdict(), **shelf}

    def restore(self, arrays: Arrays) -> None:
        self._archive.entries = Entries(*(arrays[name] for name in Entries._fields))
        self._errors[...], self._matrices[...] = arrays["errors"], arrays["matrices"]
        self.generation = int(arrays["generation"])

    def _entries(self, offspring: Offspring, row: Any, errors: NDArray[Any]) -> Entries:
        """The archive's cells form a table, with a row for each onset or need and a column for each size."""
        trait = (errors * 1e4).round().astype(int) << 32 | (offspring.onset * 10).round().astype(int)
        cost = errors.round(4) + self._link_cost * offspring.links
        return Entries(
            row * len(self._allowance) + offspring.nodes.astype(int), cost, trait, offspring.matrix
        )

    def _onset_bin(self, onset: NDArray[Any]) -> NDArray[np.int64]:
        """Bins that widen with time. The last one holds all that is later than any window."""
        latest = self._delays[-1] + 4 / 3 * self._problem.window
        return np.minimum(_ONSET_BINS * np.log1p(onset / 4) / np.log1p(latest / 4), _ONSET_BINS - 1).astype(
            int
        )

    def _shares(self) -> NDArray[np.float64]:
        """Half of the parents are stepping stones, the later the more; half go to the needs least met."""
        stones = 1 + np.minimum(np.arange(_ONSET_BINS), _ONSET_BINS - 3) / 4
        size, links = self._fair_size, self._allowance[self._fair_size]
        unmet = np.array([self._front(index)[size, links] for index in range(len(self._needs))])
        unmet = np.minimum(unmet, RESPONSE_LIMIT) + self._brief.goal / 4 + 1e-6
        by_size = np.where(np.arange(len(self._allowance)) < FEWEST_NODES, 0.05, 1)
        return np.outer(np.r_[stones / stones.sum(), unmet / unmet.sum()], by_size).ravel()

    def _front(self, index: int) -> NDArray[np.float64]:
        """[nodes, links]: the least error on the shelf at that size or less."""
        return np.minimum.accumulate(np.minimum.accumulate(self._errors[index], axis=0), axis=1)

    def _stressed(
        self, need: Need, brood: Offspring, errors: NDArray[Any], rng: np.random.Generator
    ) -> tuple[Offspring, NDArray[Any]]:
        """For a robust design: a sample of the distinct good offspring, with their fragility in their errors."""
        if self._brief.robust is None:
            return brood, errors
        distinct = np.unique(errors.round(5), return_index=True)[1]
        rows = rng.permutation(distinct[errors[distinct] < RESPONSE_LIMIT])[:_STRESSED_PER_NEED]
        problem = self._problem.replace(target=symbol(UP, need.delay))
        return brood.rows(rows), errors[rows] + self._brief.fragility(problem, brood.matrix[rows])

    def _shelve(self, index: int, brood: Offspring, errors: NDArray[Any], rng: np.random.Generator) -> bool:
        """Confirm some of the offspring that promise to beat the shelf, by the certificate's trials."""
        need, to_beat = self._needs[index], _GAIN * self._front(index)[brood.nodes, brood.links] - 1e-5
        rows = np.flatnonzero(errors < np.minimum(to_beat, (2 if self._brief.robust else 1) * RESPONSE_LIMIT))
        if not len(rows):
            return False
        brood = brood.rows(rng.permutation(rows)[:_SCREENED_PER_NEED])
        problem = self._problem.replace(target=symbol(UP, need.delay))
        trials = run_trials(problem, brood.matrix, screening_step(problem))
        confirmed = np.where(trials.passed, trials.error + _bias_cost(need, brood), np.inf)
        confirmed += self._brief.fragility(problem, brood.matrix, _CONFIRMING_SAMPLES)
        gained = False
        for error, nodes, links, matrix in zip(
            confirmed, brood.nodes, brood.links, brood.matrix, strict=True
        ):
            if error < self._front(index)[nodes, links]:
                self._errors[index, nodes, links], self._matrices[index, nodes, links] = error, matrix
                gained = True
        return gained


def _bias_cost(need: Need, brood: Offspring) -> NDArray[Any]:
    """A module that is not silent at rest takes height from the pulses of the others on its outputs."""
    return 0.5 * need.silent * brood.bias
