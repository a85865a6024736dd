"""Objectives that see a pulse at the wrong time.

The paper's error scores a missing pulse 0.2667 however near it is to appearing, and a search wanders
on that plateau. These steer searches; no reported error comes from them.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxgrn.engine.integrators import Passage
from jaxgrn.engine.objective import Features, PaperError, pulse_error

VISIBLE = 0.1  # an output has responded once its range is this large
_MOVING = 0.03  # and is still responding while it moves this far in a stretch
_OFF_TIME = 0.05  # what a perfect pulse costs just outside its window,
_EARLY, _LATE = 0.17, 0.1  # and what its distance from there adds


class Course(NamedTuple):
    """The paper's features, and those of the whole trace, windows apart."""

    windows: Features
    base: Array
    high: Array
    low: Array
    now: Array
    onset: Array  # when the output began to respond, or else the time so far
    end: Array  # when it last moved

    def shape_error(self, upward: Any, closed: Any) -> Array:
        """The error that the trace would have if one response window held all of it."""
        up, down = self.high - self.base, self.base - self.low
        along, against = jnp.where(upward, up, down), jnp.where(upward, down, up)
        return pulse_error(along, against, self.now - self.base, closed)


class TimingGuide(NamedTuple):
    """The paper's error or, if that is less, a pulse's shape plus its distance from its window."""

    paper: PaperError

    def column(self, index: Array) -> "TimingGuide":
        return self._replace(paper=self.paper.column(index))

    def edges(self) -> Array:
        return self.paper.edges()

    def start(self, outputs: Array) -> Course:
        windows, zero = (
            self.paper.start(jnp.broadcast_to(outputs, self.paper.opens.shape)),
            jnp.zeros_like(outputs),
        )
        return Course(windows, outputs, outputs, outputs, outputs, zero, zero)

    def absorb(self, features: Course, begin: Array, end: Array, passage: Passage) -> Course:
        high, low = jnp.maximum(features.high, passage.high), jnp.minimum(features.low, passage.low)
        before, after = features.high - features.low, high - low
        part = jnp.clip((VISIBLE - before) / jnp.maximum(after - before, 1e-9), 0, 1)
        return features._replace(
            windows=self.paper.absorb(features.windows, begin, end, passage),
            high=high,
            low=low,
            now=passage.state[-1],
            onset=jnp.where(before < VISIBLE, begin[None] + (end - begin)[None] * part, features.onset),
            end=jnp.where(passage.high - passage.low > _MOVING, end[None], features.end),
        )

    def errors(self, features: Course, time: Array) -> Array:
        paper, closed = self.paper, jnp.isinf(time)[None]
        onset_known = closed | (features.high - features.low >= VISIBLE)
        early = jnp.log((paper.opens + 8) / (features.onset + 4)) / jnp.log((paper.opens + 8) / 4)
        late = jnp.log((features.end + 1) / paper.closes)
        distance = _EARLY * jnp.where(onset_known, jnp.maximum(early, 0), 0) + _LATE * jnp.maximum(late, 0)
        misplaced = _OFF_TIME + distance + paper.weights[1] * features.shape_error(paper.kinds > 0, closed)
        errors = paper.errors(features.windows, time)
        return jnp.where(paper.kinds == 0, errors, jnp.minimum(errors, misplaced))


class AnyPulse(TimingGuide):
    """For one output: the shape of its pulse, up or down, whenever it comes.

    `paper` has a row for each delay of interest, so the features give the paper's error for them all.
    """

    def errors(self, features: Course, time: Array) -> Array:
        closed = jnp.isinf(time)[None]
        return jnp.minimum(features.shape_error(True, closed), features.shape_error(False, closed))
