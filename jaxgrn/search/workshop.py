"""Finds one-pulse modules for several needs at once.

One archive serves them all. Its cells form a table with a column for each size of module. The first
rows sort networks by when they pulse, and are the stepping stones to long delays; each further row
holds the best for one need. What promises to beat a need's shelf is confirmed, and put there.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.trials import RESPONSE_LIMIT, run_trials, screening_step
from jaxgrn.model.architecture import layered
from jaxgrn.model.problem import Problem
from jaxgrn.model.target import UP, symbol
from jaxgrn.search.archive import Archive, Entries
from jaxgrn.search.assembly import Need, Option
from jaxgrn.search.breeding import Breeder, Offspring
from jaxgrn.search.mutations import random_networks
from jaxgrn.search.shelf import Shelf
from jaxgrn.search.strategy import Arrays, Brief

FEWEST_NODES, _FEWEST_LINKS = 3, 6  # that any pulse needs, by the census
_MOST_NODES = 9
_ONSET_BINS = 24
_ONSET_DEPTH, _NEED_DEPTH = 48, 96
_CONFIRMED_PER_NEED = 8
_STRESSED_PER_NEED, _CONFIRMING_SAMPLES = 128, 256
_GAIN = 0.97


def allowances(brief: Brief, modules: int) -> NDArray[np.int64]:
    """The most links for a module of each size, from 0 middle nodes to the most that it may have.

    A module may take somewhat more than its share of either, but must leave the others the least they need.
    """
    middle, others = brief.problem.middle, modules - 1
    sizes = np.arange(min(middle - FEWEST_NODES * others, math.ceil(middle / modules) + 2, _MOST_NODES) + 1)
    share = np.maximum(sizes * brief.links / middle + 3, brief.links / modules)
    left = max(brief.links - _FEWEST_LINKS * others, _FEWEST_LINKS)
    useful = 4 * sizes[-1] + 2 * brief.problem.outputs + 4
    return np.minimum(share, min(left, useful)).astype(np.int64)


class Workshop:
    def __init__(self, brief: Brief, needs: Sequence[Need], modules: int) -> None:
        """`modules` is how many modules will share the nodes and links of the brief."""
        self._brief, self._allowance = brief, allowances(brief, modules)
        middle, links = len(self._allowance) - 1, int(self._allowance[-1])
        self._fair_size = min(brief.problem.middle // modules, middle)
        self.shelves = {need: Shelf(middle, links) for need in needs}

        mask, longest = layered(1, middle, 1), symbol(UP, brief.problem.target.delays.max())
        links = min(links, 4 * middle + 4, mask.sum())
        self._problem = brief.problem.replace(target=longest, middle=middle, links=links, mask=mask)
        self._delays = np.unique([need.delay for need in needs])
        self._breeder = Breeder(self._problem, self._delays)
        depths = np.repeat([_ONSET_DEPTH] * _ONSET_BINS + [_NEED_DEPTH] * len(needs), middle + 1)
        self._archive = Archive(depths, self._problem.nodes)
        self._generation = 0

    def breed(self) -> bool:
        """One generation. Says whether a shelf gained."""
        rng = self._brief.rng("workshop", self._generation)
        self._generation += 1
        offspring = self._breeder(self._parents(rng), rng)
        offspring = offspring.rows(offspring.links <= self._allowance[offspring.nodes])

        shapes = self._problem.weights[1] * offspring.shape
        entries, gained = [self._entries(offspring, self._onset_bin(offspring.onset), shapes)], False
        for row, need in enumerate(self.shelves, _ONSET_BINS):
            brood, errors = self._suited(need, offspring, rng)
            entries.append(self._entries(brood, row, errors))
            gained |= self._shelve(need, brood, errors, rng)
        self._archive.add(Entries(*map(np.concatenate, zip(*entries, strict=True))))
        return gained

    def forget(self) -> None:
        """Start the archive afresh, and keep the shelves."""
        self._archive.entries = self._archive.entries.rows(slice(0))

    def snapshot(self) -> Arrays:
        return {
            **self._archive.entries._asdict(),
            "errors": np.stack([shelf.errors for shelf in self.shelves.values()]),
            "matrices": np.stack([shelf.matrices for shelf in self.shelves.values()]),
            "generation": np.array(self._generation),
        }

    def restore(self, arrays: Arrays) -> None:
        self._archive.entries = Entries(*(arrays[name] for name in Entries._fields))
        for shelf, errors, matrices in zip(
            self.shelves.values(), arrays["errors"], arrays["matrices"], strict=True
        ):
            shelf.errors[...], shelf.matrices[...] = errors, matrices
        self._generation = int(arrays["generation"])

    def _parents(self, rng: np.random.Generator) -> NDArray[np.int8]:
        """Half are stepping stones, the later the more, and half are for the needs that are least met."""
        if not len(self._archive.entries.cell):
            sparse = self._problem.replace(links=min(self._problem.links or 1, 3 * self._problem.middle))
            return random_networks(sparse, self._breeder.size, rng)
        stones = 1 + np.minimum(np.arange(_ONSET_BINS), _ONSET_BINS - 3) / 4
        fair = self._fair_size, self._allowance[self._fair_size]
        unmet = np.minimum([shelf.front[fair] for shelf in self.shelves.values()], RESPONSE_LIMIT)
        unmet += self._brief.goal / 4 + 1e-6
        by_size = np.where(np.arange(len(self._allowance)) < FEWEST_NODES, 0.05, 1)
        shares = np.outer(np.r_[stones / stones.sum(), unmet / unmet.sum()], by_size).ravel()
        return self._archive.parents(self._breeder.size, shares, rng)

    def _entries(self, offspring: Offspring, row: Any, errors: NDArray[Any]) -> Entries:
        """Networks behave alike if their errors and onsets are, and a link costs a twentieth of the goal."""
        cell = row * len(self._allowance) + offspring.nodes.astype(int)
        trait = (errors * 1e4).round().astype(int) << 32 | (offspring.onset * 10).round().astype(int)
        return Entries(
            cell, errors.round(4) + self._brief.goal / 20 * offspring.links, trait, offspring.matrix
        )

    def _onset_bin(self, onset: NDArray[Any]) -> NDArray[np.int64]:
        """Bins that widen with time. The last one holds all that is later than any window."""
        latest = self._delays[-1] + 4 / 3 * self._problem.window
        return np.minimum(_ONSET_BINS * np.log1p(onset / 4) / np.log1p(latest / 4), _ONSET_BINS - 1).astype(
            int
        )

    def _suited(
        self, need: Need, offspring: Offspring, rng: np.random.Generator
    ) -> tuple[Offspring, NDArray[Any]]:
        """The offspring that might serve a need, with the links that they would take there, and their errors.

        For a robust design, a sample of the distinct good ones, with their fragility in their errors.
        """
        errors = offspring.errors[:, np.searchsorted(self._delays, need.delay)] + _bias_cost(need, offspring)
        brood = offspring._replace(links=offspring.links + (need.fan_out - 1) * offspring.outlets)
        limit = RESPONSE_LIMIT if self._brief.robust else 2 * RESPONSE_LIMIT
        rows = np.flatnonzero((errors < limit) & (brood.links <= self._allowance[brood.nodes]))
        if self._brief.robust:
            rows = rng.permutation(rows[np.unique(errors[rows].round(5), return_index=True)[1]])[
                :_STRESSED_PER_NEED
            ]
            errors[rows] += self._brief.fragility(self._problem_for(need), brood.matrix[rows])
        return brood.rows(rows), errors[rows]

    def _shelve(self, need: Need, brood: Offspring, errors: NDArray[Any], rng: np.random.Generator) -> bool:
        """Put some of the offspring that promise to beat the shelf through the certificate's trials."""
        shelf, limit = self.shelves[need], 2 * RESPONSE_LIMIT if self._brief.robust else RESPONSE_LIMIT
        rows = np.flatnonzero(
            errors < np.minimum(_GAIN * shelf.front[brood.nodes, brood.links] - 1e-5, limit)
        )
        if not len(rows):
            return False
        brood, problem = brood.rows(rng.permutation(rows)[:_CONFIRMED_PER_NEED]), self._problem_for(need)
        trials = run_trials(problem, brood.matrix, screening_step(problem))
        confirmed = np.where(trials.sound, trials.error + _bias_cost(need, brood), np.inf)
        confirmed += self._brief.fragility(problem, brood.matrix, _CONFIRMING_SAMPLES)
        options = zip(brood.nodes, brood.links, confirmed, brood.matrix, strict=True)
        return sum(shelf.offer(Option(*option)) for option in options) > 0

    def _problem_for(self, need: Need) -> Problem:
        return self._problem.replace(target=symbol(UP, need.delay))


def _bias_cost(need: Need, brood: Offspring) -> NDArray[Any]:
    """A module that is not silent at rest takes height from the pulses of the others on its outputs."""
    return 0.5 * need.silent * brood.bias
