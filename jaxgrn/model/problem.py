"""A design problem: the target, the room that a network has, and how it is scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxgrn.model import checks
from jaxgrn.model.architecture import checked_mask, layered
from jaxgrn.model.checks import MAX_NODES, MAX_TIME, InputError
from jaxgrn.model.kinetics import Kinetics
from jaxgrn.model.target import Target, distinct_pulses

MIDDLE_PER_PULSE = 9


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A target and the networks that may be tried on it. Nodes are ordered inputs, middle, outputs.

    Args:
        target: the typed form, nested lists or a `Target`.
        middle: the number of middle nodes. By default it is what `mask` implies, or else nine for each
            distinct pair of input and delay.
        links: `anneal` keeps exactly this many links by rewiring, and with None it adds and removes
            them. For `design` it is a ceiling.
        mask: [N, N], true where the link from node j to node i is allowed. Layered by default.
        kinetics: the constants of the rate equation.
        window: the length of the response window.
        weights: the shares of the error before, in and after the response window. They sum to 1.
    """

    target: Target
    middle: int
    links: int | None
    mask: NDArray[np.bool_]
    kinetics: Kinetics
    window: float
    weights: tuple[float, ...]

    def __init__(
        self,
        target: str | Sequence[Any] | Target,
        middle: int | None = None,
        links: int | None = None,
        *,
        mask: ArrayLike | None = None,
        kinetics: Kinetics | None = None,
        window: float = 30.0,
        weights: Sequence[float] = (0.1, 0.8, 0.1),
    ) -> None:
        target = Target(target)
        middle, allowed = _architecture(target, middle, mask)
        if not isinstance(kinetics, Kinetics | None):
            raise InputError(f"kinetics is {checks.shown(kinetics)}; give a Kinetics(beta=..., ...).")
        fields = {
            "target": target,
            "middle": middle,
            "links": _checked_links(links, int(allowed.sum())),
            "mask": allowed,
            "kinetics": kinetics or Kinetics(),
            "window": checks.number("window", window, 0.1, MAX_TIME),
            "weights": _checked_weights(weights),
        }
        self.__setstate__(fields)

    @property
    def inputs(self) -> int:
        return self.target.inputs

    @property
    def outputs(self) -> int:
        return self.target.outputs

    @property
    def nodes(self) -> int:
        return len(self.mask)

    @property
    def slots(self) -> int:
        """The number of allowed links."""
        return int(self.mask.sum())

    @property
    def transient(self) -> float:
        """τ_T, the shortest time before the stimulus."""
        return float(self.target.delays.max()) + 2 * self.window

    @property
    def span(self) -> float:
        """τ_A, the time observed after the stimulus."""
        return 2 * self.transient

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed. A layered mask follows the new numbers of nodes."""
        return Problem(**{**vars(self), "mask": None if is_layered(self) else self.mask, **changes})

    def __setstate__(self, fields: dict[str, Any]) -> None:
        fields["mask"].flags.writeable = False
        vars(self).update(fields)

    def _identity(self) -> tuple[Any, ...]:
        return self.target, self.links, self.mask.tobytes(), self.kinetics, self.window, self.weights

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        usual = Problem(self.target, self.middle)
        parts = [repr(str(self.target)), f"middle={self.middle}", f"links={self.links}"]
        parts += [] if is_layered(self) else [f"mask=<{self.slots} slots>"]
        for name in ("kinetics", "window", "weights"):
            if getattr(self, name) != getattr(usual, name):
                parts.append(f"{name}={getattr(self, name)}")
        return f"Problem({', '.join(parts)})"


def is_layered(problem: Problem) -> bool:
    return np.array_equal(problem.mask, layered(problem.inputs, problem.middle, problem.outputs))


def checked_problem(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"The problem is {checks.shown(problem)}; give a Problem('A30', middle=5) or a preset('small')."
        )
    return problem


def _architecture(target: Target, middle: int | None, mask: Any) -> tuple[int, NDArray[np.bool_]]:
    ends = target.inputs + target.outputs
    allowed = None if mask is None else checked_mask(mask)
    if middle is None and allowed is None:
        middle = min(MIDDLE_PER_PULSE * max(len(distinct_pulses(target)), 1), MAX_NODES - ends)
    elif middle is None and allowed is not None:
        middle = max(len(allowed) - ends, 0)
    middle = checks.whole("middle", middle, 0)
    if ends + middle > MAX_NODES:
        raise InputError(
            f"{ends + middle:,} nodes are past the limit of {MAX_NODES}; "
            f"use at most {MAX_NODES - ends} middle nodes."
        )
    if allowed is None:
        return middle, layered(target.inputs, middle, target.outputs)
    if len(allowed) != ends + middle:
        raise InputError(
            f"The mask has shape {allowed.shape}, and the problem has {ends + middle} nodes; "
            "give a row and a column for each input, middle node and output."
        )
    return middle, allowed


def _checked_links(links: int | None, slots: int) -> int | None:
    if links is None:
        return None
    links = checks.whole("links", links, 1)
    if links > slots:
        raise InputError(
            f"{links:,} links do not fit in the architecture's {slots:,} slots; "
            "ask for fewer links or more middle nodes."
        )
    return links


def _checked_weights(weights: Sequence[float]) -> tuple[float, ...]:
    shares = checks.numeric_array("weights", weights)
    if shares.shape != (3,) or not (shares >= 0).all() or not abs(shares.sum() - 1) < 1e-6:
        raise InputError(
            f"weights is {checks.shown(weights)}; give three shares (before, in and after the response "
            "window), none negative, that sum to 1."
        )
    return tuple(float(share) for share in shares)
