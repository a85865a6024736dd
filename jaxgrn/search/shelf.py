"""The confirmed modules for one need: the best of every size."""

import numpy as np
from numpy.typing import NDArray

from jaxgrn.search.assembly import Option


class Shelf:
    """`errors` and `matrices` are tables by the middle nodes and the links that a module takes."""

    def __init__(self, middle: int, links: int) -> None:
        self.errors = np.full((middle + 1, links + 1), np.inf)
        self.matrices = np.zeros((*self.errors.shape, middle + 2, middle + 2), np.int8)

    @property
    def front(self) -> NDArray[np.float64]:
        """[nodes, links]: the least error at that size or less."""
        return np.minimum.accumulate(np.minimum.accumulate(self.errors, axis=0), axis=1)

    def offer(self, option: Option) -> bool:
        """Keep the module if none as small is as good, and say so."""
        place = option.nodes, option.links
        if not option.error < self.front[place]:
            return False
        self.errors[place], self.matrices[place] = option.error, option.matrix
        return True

    def options(self) -> list[Option]:
        """The modules that no smaller one matches."""
        front = np.pad(self.front, (1, 0), constant_values=np.inf)
        places = np.argwhere(self.errors < np.minimum(front[:-1, 1:], front[1:, :-1])).tolist()
        return [Option(n, links, self.errors[n, links], self.matrices[n, links]) for n, links in places]
