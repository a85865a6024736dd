"""Why a network responds when it does: its fixed points, and the slow passages after the stimulus."""

from dataclasses import dataclass

import numpy as np

from jaxgrn.analysis.continuation import Branch, follow
from jaxgrn.analysis.passages import SlowPassage, slow_passages
from jaxgrn.engine.flow import Floats, Flow
from jaxgrn.model import checks
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network, checked_network

MAX_MECHANISM_NODES = 128
_SETTLED = 1e-6  # a speed
_TRANSIENTS = 10  # the time allowed for coming to rest
_NODES_NAMED = 3


@dataclass(frozen=True, eq=False, repr=False)
class Mechanism:
    """What `mechanism` found for one stimulated input.

    Attributes:
        input: the index of that input.
        time, states, speed: the trace from the stimulus on; [T], [T, N] and [T], the length of dx/dt.
        rest: the branch of fixed points from the resting state, as the stimulus grows from zero. None if
            the network does not come to rest.
        final: the branch from the state in which the trace ends, as the stimulus falls again. None if the
            trace does not come to rest, or if that is the first branch again.
        passages: the slow passages of the trace.
    """

    network: Network
    input: int
    time: Floats
    states: Floats
    speed: Floats
    rest: Branch | None
    final: Branch | None
    passages: tuple[SlowPassage, ...]

    def __str__(self) -> str:
        lines = [f"With {self.network.names[self.input]} stimulated:", self._fate_of_rest()]
        lines += [self._described(passage) for passage in self.passages] or ["There is no slow passage."]
        return "\n  ".join(lines)

    def __repr__(self) -> str:
        return f"<Mechanism: {self}>"

    def _fate_of_rest(self) -> str:
        if self.rest is None:
            return "The network does not come to rest before the stimulus."
        if not self.rest.stable[0]:
            return "The resting state is unstable: only exact balance holds the network there."
        if self.rest.bifurcations:
            kind, stimulus, state = self.rest.bifurcations[0]
            place = f"at a stimulus of {stimulus:.4g}, with the input's level at {state[self.input]:.4g}"
            return f"The resting state {'vanishes' if kind == 'fold' else 'turns unstable'} ({kind}) {place}."
        return f"The resting state stays stable up to a stimulus of {self.rest.stimulus[-1]:.4g}."

    def _described(self, passage: SlowPassage) -> str:
        leading = np.argsort(-np.abs(passage.direction))[:_NODES_NAMED]
        nodes = ", ".join(self.network.names[k] for k in leading if abs(passage.direction[k]) > 0.1)
        cause = (
            f"a saddle, which it leaves at the rate {passage.growth:.3g}"
            if passage.predicted is None
            else f"the ghost of a fold, whose normal form predicts a duration of {passage.predicted:.1f}"
        )
        return f"From {passage.begin:.1f} to {passage.end:.1f} the state passes {cause}; it moves in {nodes}."


def mechanism(network: Network, input: int | str = 0) -> Mechanism:
    """Follow the fixed points as the stimulus on one input grows, and find the slow passages of its trace.

    Args:
        network: of at most 128 nodes. Its target sets only how long the trace is.
        input: the stimulated input's name, or its index from 0.
    """
    problem = checked_network(network).problem
    if problem.nodes > MAX_MECHANISM_NODES:
        raise InputError(
            f"{problem.nodes} nodes are past the limit of {MAX_MECHANISM_NODES} for a mechanism; "
            "study a part of the network."
        )
    if isinstance(input, str):
        input = network.names.index(checks.choice("input", input, network.names[: problem.inputs]))
    node = checks.whole("input", input, 0, problem.inputs - 1)
    quiet, strength = Flow.of(network), problem.kinetics.stimulus
    driven, intervals = quiet.stimulated(node, strength), quiet.intervals(problem.span)

    def settled(flow: Flow, state: Floats) -> tuple[Floats, bool]:
        states, rates = flow.trace(state, _TRANSIENTS * problem.transient, intervals)
        return states[-1], bool(np.linalg.norm(rates[-1]) < _SETTLED)

    start, rests = settled(quiet, np.full(problem.nodes, problem.kinetics.initial))
    states, rates = driven.trace(start, problem.span, intervals)
    time, speed = np.linspace(0, problem.span, intervals + 1), np.linalg.norm(rates, axis=1)
    end, ends = settled(driven, states[-1])

    rest = follow(quiet, node, start, 0, strength) if rests else None
    joined = rest is not None and np.allclose(
        [*rest.states[-1], rest.stimulus[-1]], [*end, strength], atol=1e-4
    )
    final = follow(quiet, node, end, strength, 0) if ends and not joined else None
    passages = slow_passages(driven, time, states, speed)
    return Mechanism(network, node, time, states, speed, rest, final, passages)
