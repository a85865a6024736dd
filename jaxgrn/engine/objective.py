"""The interval-feature reducer and the paper's error, behind the interface that every objective has."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxgrn.engine.integrators import Passage
from jaxgrn.model.problem import Problem


class Objective(Protocol):
    """Reduces the outputs' traces to errors, a stretch at a time. It is a pytree of traced numbers.

    The engine first calls `column`, and then the other methods on what that returns. Times count from
    the stimulus and are [*lanes]; values and errors are [outputs, *lanes].
    """

    def column(self, index: Array) -> "Objective":
        """The part that concerns the input stimulated in each lane."""

    def edges(self) -> Array:
        """[edges, *lanes]: the times that no stretch may straddle. The latest ends the observation."""

    def start(self, outputs: Array) -> Any:
        """The features at the stimulus."""

    def absorb(self, features: Any, begin: Array, end: Array, passage: Passage) -> Any:
        """The features after one more stretch, as they would be if the outputs then stayed flat."""

    def errors(self, features: Any, time: Array) -> Array:
        """The least error that each response can still reach at `time`; its error when that is infinite."""


class Features(NamedTuple):
    """Running extremes before, in and after the response window, and the values at its two ends."""

    high: tuple[Array, ...]
    low: tuple[Array, ...]
    first: Array
    last: Array

    @property
    def up(self) -> Array:
        return self.high[1] - self.first

    @property
    def down(self) -> Array:
        return self.first - self.low[1]

    @property
    def ranges(self) -> tuple[Array, ...]:
        return tuple(high - low for high, low in zip(self.high, self.low, strict=True))


class PaperError(NamedTuple):
    """Kaluza and Inoue's error. The tables are [outputs, inputs], and [outputs, *lanes] after `column`."""

    kinds: Any
    opens: Any
    closes: Any
    span: Any
    weights: Any

    @classmethod
    def of(cls, problem: Problem, dtype: Any) -> "PaperError":
        delays = problem.target.delays
        tables = problem.target.kinds, delays, delays + problem.window, problem.span, problem.weights
        return cls(*(np.asarray(table, dtype) for table in tables))

    def column(self, index: Array) -> "PaperError":
        kinds, opens, closes = (pick_column(table, index) for table in (self.kinds, self.opens, self.closes))
        return self._replace(kinds=kinds, opens=opens, closes=closes)

    def edges(self) -> Array:
        return jnp.concatenate([self.opens, self.closes, jnp.full_like(self.opens[:1], self.span)])

    def start(self, outputs: Array) -> Features:
        return Features((outputs,) * 3, (outputs,) * 3, outputs, outputs)

    def absorb(self, features: Features, begin: Array, end: Array, passage: Passage) -> Features:
        middle, now = (begin + end)[None] / 2, passage.state[-1]
        window = (middle > self.opens).astype(jnp.int32) + (middle > self.closes).astype(jnp.int32)

        def updated(extremes: tuple[Array, ...], widen: Any, seen: Array) -> tuple[Array, ...]:
            return tuple(
                jnp.where(window < k, now, jnp.where(window == k, widen(extreme, seen), extreme))
                for k, extreme in enumerate(extremes)
            )

        return Features(
            high=updated(features.high, jnp.maximum, passage.high),
            low=updated(features.low, jnp.minimum, passage.low),
            first=jnp.where(window < 1, now, features.first),
            last=jnp.where(window < 2, now, features.last),
        )

    def errors(self, features: Features, time: Array) -> Array:
        before, inside, after = features.ranges
        pulse = pulse_error(
            along=jnp.where(self.kinds > 0, features.up, features.down),
            against=jnp.where(self.kinds > 0, features.down, features.up),
            offset=features.first - features.last,
            closed=time[None] >= self.closes,
        )
        inside = jnp.where(self.kinds == 0, inside, pulse)
        return self.weights[0] * before + self.weights[1] * inside + self.weights[2] * after


def pulse_error(along: Array, against: Array, offset: Array, closed: Any) -> Array:
    """The error of a pulse's shape. Until it is `closed` it may still grow, and still come back."""
    excess = 2 * along - 1
    height = jnp.where(closed, jnp.abs(excess), jnp.maximum(excess, 0))
    return (height + jnp.where(closed, jnp.abs(offset), 0) + against) / 3


def pick_column(table: Array, index: Array) -> Array:
    """[outputs, inputs] -> [outputs, *lanes]."""
    return jnp.asarray(table).at[:, index].get(mode="promise_in_bounds", wrap_negative_indices=False)
