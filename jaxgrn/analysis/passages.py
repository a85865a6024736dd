"""Slow passages along a trace, and what holds the state back in each: a fold's ghost, or a saddle."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # loads its slow parts on first use

from jaxgrn.engine.flow import Floats, Flow

_SLOWING = 2  # the speed dips by this factor or more,
_LIFETIMES = 10  # for at least this many times 1 / gamma,
_NEAR = 0.1  # within this share of a node's range from a point where it is least
_STILL = 1e-10  # a lower speed is rounding


class SlowPassage(NamedTuple):
    """A stretch of the trace between two peaks of the speed.

    Attributes:
        kind: "ghost" if the speed has a positive minimum nearby, which is what a fold leaves behind, and
            "saddle" if an unstable fixed point is there.
        begin, slowest, end: times since the stimulus.
        state: [N], that minimum or fixed point.
        direction: [N], the unit vector along which the state gets away.
        growth: the eigenvalue's real part in that direction; zero for a ghost.
        predicted: for a ghost, the duration π / sqrt(a b) of its normal form ds/dt = a + b s².
    """

    kind: str
    begin: float
    slowest: float
    end: float
    state: Floats
    direction: Floats
    growth: float
    predicted: float | None

    @property
    def duration(self) -> float:
        return self.end - self.begin


def slow_passages(flow: Flow, time: Floats, states: Floats, speed: Floats) -> tuple[SlowPassage, ...]:
    """The passages of a trace of `flow` that the state has left by its end, in order of time."""
    slowness, gamma = -np.log(np.maximum(speed, _STILL)), flow.gamma.max()
    peaks = np.r_[0, scipy.signal.find_peaks(-slowness)[0], len(time) - 1]
    passages = []
    for dip in scipy.signal.find_peaks(slowness, prominence=math.log(_SLOWING))[0]:
        begin, end = float(time[peaks[peaks < dip][-1]]), float(time[peaks[peaks > dip][0]])
        if (end - begin) * gamma < _LIFETIMES:
            continue
        state = _slowest_near(flow, states[dip])
        cause = _cause(flow, state, states[dip + 1] - states[dip - 1], states[dip])
        if cause is not None and np.abs(state - states[dip]).max() * gamma < _NEAR:
            passages.append(SlowPassage(cause[0], begin, float(time[dip]), end, state, *cause[1:]))
    return tuple(passages)


def _slowest_near(flow: Flow, state: Floats) -> Floats:
    """A local minimum of the speed. The Jacobian is singular there, unless it is a fixed point."""
    tolerances = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15)
    return scipy.optimize.least_squares(
        lambda x: flow.linearised(x).rate, state, lambda x: flow.linearised(x).jacobian, **tolerances
    ).x


def _cause(
    flow: Flow, state: Floats, heading: Floats, passing: Floats
) -> tuple[str, Floats, float, float | None] | None:
    """The kind, direction, growth and predicted duration at a minimum of the speed."""
    rate, jacobian, _ = flow.linearised(state)
    if np.linalg.norm(rate) < _STILL:
        values, vectors = np.linalg.eig(jacobian)
        growth, away = float(values.real.max()), vectors[:, values.real.argmax()].real
        away = away * math.copysign(1 / np.linalg.norm(away), away @ (passing - state))
        return ("saddle", away, growth, None) if growth > 0 else None

    lefts, _, rights = np.linalg.svd(jacobian)
    along = rights[-1] * math.copysign(1, rights[-1] @ heading)
    overlap = lefts[:, -1] @ along
    product = (lefts[:, -1] @ rate) * (lefts[:, -1] @ flow.curvature(state, along)) / 2  # a b overlap²
    return ("ghost", along, 0.0, math.pi * abs(float(overlap)) / math.sqrt(product)) if product > 0 else None
