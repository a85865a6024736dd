"""Following a fixed point as the stimulus changes, round folds too, by pseudo-arclength continuation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxgrn.engine.flow import Floats, Flow

_MOST_STEPS = 4000
_LONGEST_MOVE = 0.02  # of a node's level in one step, as a share of its range
_SHORTEST_STEP = 1e-9
_STRAIGHT = 0.995  # the cosine of the sharpest turn in one step
_BISECTIONS = 30


class Bifurcation(NamedTuple):
    """Where an eigenvalue crosses the imaginary axis. `kind` is "fold", "Hopf" or "branch point"."""

    kind: str
    stimulus: float
    state: Floats


class Branch(NamedTuple):
    """A curve of K fixed points.

    Attributes:
        stimulus: [K]. It runs backwards after a fold.
        states: [K, N].
        growth: [K], the largest real part among the Jacobian's eigenvalues.
        bifurcations: in the order in which the curve meets them.
        complete: whether it was followed to an end of the range of stimuli.
    """

    stimulus: Floats
    states: Floats
    growth: Floats
    bifurcations: tuple[Bifurcation, ...]
    complete: bool

    @property
    def stable(self) -> NDArray[np.bool_]:
        return self.growth < 0


class _Point(NamedTuple):
    place: Floats  # [N + 1]: the state, then the stimulus
    tangent: Floats
    eigenvalues: NDArray[np.complex128]

    @property
    def unstable(self) -> int:
        return int((self.eigenvalues.real > 0).sum())


def follow(flow: Flow, node: int, state: Floats, begin: float, end: float) -> Branch | None:
    """The branch through the fixed point near `state`, while the stimulus on `node` stays in the range.

    It is None if there is no such fixed point at the stimulus `begin`.
    """
    across = np.r_[np.zeros_like(state), 1.0 if end >= begin else -1.0]
    low, high = sorted((begin, end))
    first = _corrected(flow, node, np.r_[state, begin], across)
    if first is None:
        return None
    points, found, complete = [first], [], begin == end
    reach = _LONGEST_MOVE / flow.gamma.max()
    length = reach

    while not complete and length > _SHORTEST_STEP and len(points) < _MOST_STEPS:
        last = points[-1]
        length = min(length, reach / max(np.abs(last.tangent[:-1]).max(), 1e-12), (high - low) / 20)
        guess = last.place + length * last.tangent
        point = _corrected(flow, node, guess, last.tangent)
        if point is None or point.tangent @ last.tangent < _STRAIGHT or _far(point, guess, length / 10):
            length /= 2
            continue
        if not low <= point.place[-1] <= high:
            edge = np.r_[point.place[:-1], np.clip(point.place[-1], low, high)]
            point = _corrected(flow, node, edge, across * np.sign(across @ last.tangent))
            if point is None or _far(point, last.place, 2 * length):
                length /= 2
                continue
            complete = True
        if point.unstable != last.unstable:
            found.append(_bifurcation(flow, node, last, point))
        points.append(point)
        length *= 1.5

    places = np.array([point.place for point in points])
    growth = np.array([point.eigenvalues.real.max() for point in points])
    return Branch(places[:, -1], places[:, :-1], growth, tuple(found), complete)


def _far(point: _Point, place: Floats, distance: float) -> bool:
    return bool(np.linalg.norm(point.place - place) > distance)


def _corrected(flow: Flow, node: int, place: Floats, normal: Floats) -> _Point | None:
    """Newton's method, in the plane through `place` across `normal`. The tangent points along `normal`."""
    last_row = np.arange(len(place)) == len(place) - 1
    for _ in range(12):
        rate, jacobian, by_drive = flow.stimulated(node, place[-1]).linearised(place[:-1])
        system = np.r_[np.c_[jacobian, by_drive * (np.arange(len(rate)) == node)], [normal]]
        try:
            change, tangent = np.linalg.solve(system, np.c_[np.r_[rate, 0], last_row]).T
        except np.linalg.LinAlgError:
            return None
        if np.abs(rate).max() < 1e-12:
            eigenvalues = np.linalg.eigvals(jacobian).astype(np.complex128)
            return _Point(place, tangent / np.linalg.norm(tangent), eigenvalues)
        place = place - change
    return None


def _bifurcation(flow: Flow, node: int, before: _Point, after: _Point) -> Bifurcation:
    """Bisect the step in which the number of unstable directions changed."""
    turns = before.tangent[-1] * after.tangent[-1] < 0
    for _ in range(_BISECTIONS):
        middle = _corrected(flow, node, (before.place + after.place) / 2, before.tangent)
        if middle is None:
            break
        before, after = (middle, after) if middle.unstable == before.unstable else (before, middle)
    critical = after.eigenvalues[np.abs(after.eigenvalues.real).argmin()]
    kind = "fold" if turns else "Hopf" if abs(critical.imag) > 1e-4 else "branch point"
    return Bifurcation(kind, float(after.place[-1]), after.place[:-1])
