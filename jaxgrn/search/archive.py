"""An archive of elites: the best few networks of each kind, kept as parents however bad the kind is.

Sorted by when its pulse comes, a network that is early by far is the ancestor of one that is less so.
This is MAP-Elites (Mouret and Clune), with several distinct networks in a cell.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Entries(NamedTuple):
    cell: Any
    cost: Any  # lower is better, within a cell
    trait: Any  # networks of one cell with the same trait behave alike, and only one is kept
    matrix: Any

    def rows(self, which: Any) -> "Entries":
        return Entries(*(field[which] for field in self))


class Archive:
    """`depths[cell]` is the most networks that a cell keeps."""

    def __init__(self, depths: NDArray[np.int64], nodes: int) -> None:
        self._depths = depths
        self.entries = Entries(
            np.zeros(0, int), np.zeros(0), np.zeros(0, int), np.zeros((0, nodes, nodes), np.int8)
        )

    def admits(self, cell: NDArray[np.int64], cost: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether each cost is good enough for its cell as it now stands."""
        counts = np.bincount(self.entries.cell, minlength=len(self._depths))
        worst = np.append(self.entries.cost, np.inf)[np.cumsum(counts) - 1]
        return cost <= np.where(counts < self._depths, np.inf, worst)[cell]

    def add(self, new: Entries) -> None:
        """A newcomer displaces its equal, so the networks of a cell drift while their behaviour stays."""
        new = new.rows(self.admits(new.cell, new.cost))
        cell, cost, trait = (np.concatenate(pair) for pair in zip(new[:3], self.entries[:3], strict=True))
        rows = np.lexsort((cost, trait, cell))
        rows = rows[(np.diff(cell[rows], prepend=-1) != 0) | (np.diff(trait[rows], prepend=0) != 0)]
        rows = rows[np.lexsort((cost[rows], cell[rows]))]
        place = np.arange(len(rows)) - np.searchsorted(cell[rows], cell[rows])
        rows = rows[place < self._depths[cell[rows]]]
        self.entries = Entries(cell, cost, trait, np.concatenate([new.matrix, self.entries.matrix])).rows(
            rows
        )

    def parents(self, count: int, shares: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.int8]:
        """Draw occupied cells in proportion to their shares, and a network from each."""
        cells = self.entries.cell
        chances = shares[cells] / np.bincount(cells)[cells]
        return np.repeat(self.entries.matrix, rng.multinomial(count, chances / chances.sum()), axis=0)
