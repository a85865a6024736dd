"""Why a network fails its certificate, in plain words."""

from typing import NamedTuple

import numpy as np

from jaxgrn.analysis.trials import DRIFT_LIMIT, RESPONSE_LIMIT, TIMED, TRIALS, Trials
from jaxgrn.model.network import Network
from jaxgrn.model.target import FLAT, UP, symbols

_MOVING = 1e-4  # a speed at the stimulus that can change a response
_STILL_SETTLING = 0.01


class Failure(NamedTuple):
    """One reason for a failed certificate.

    Attributes:
        reason: "not at rest", "fires with no stimulus", "knife edge", "response missing" or
            "unwanted response".
        output: the row of the target.
        input: its column; None in the control.
        trial: the trial in which it was worst.
        message: all of that as a sentence.
    """

    reason: str
    output: int
    input: int | None
    trial: str
    message: str


def failures(network: Network, trials: Trials) -> tuple[Failure, ...]:
    """Every failure in one network's trials: those of the control first, then the worst response first."""
    worst = trials.errors.max(axis=0)
    responses = sorted(np.argwhere(~(worst < RESPONSE_LIMIT)).tolist(), key=lambda at: -worst[tuple(at)])
    return (
        *(
            _control(network, trials, int(output))
            for output in np.flatnonzero(~(trials.drift <= DRIFT_LIMIT))
        ),
        *(_response(network, trials, output, column) for output, column in responses),
    )


def response_name(network: Network, output: int, column: int) -> str:
    wanted = symbols(network.problem.target)[output][column]
    return f"the response {wanted} of {_output_name(network, output)} to {network.names[column]}"


def _control(network: Network, trials: Trials, output: int) -> Failure:
    moves = f"{_output_name(network, output)} moves by {trials.drift[output]:.3f} in the control"
    if trials.unrest[len(TIMED) - 1] > _MOVING:
        reason, text = "not at rest", f"{moves}, and the network never settles"
    elif trials.unrest[0] > _STILL_SETTLING:
        reason, text = "not at rest", f"{moves}; the network is still settling when the stimulus is due"
    else:
        reason, text = "fires with no stimulus", f"{moves}, with no input stimulated"
    return Failure(reason, output, None, "the control", f"{reason.capitalize()}: {text}.")


def _response(network: Network, trials: Trials, output: int, column: int) -> Failure:
    errors = trials.errors[:, output, column]
    trial, timed = int(errors.argmax()), errors[: len(TIMED)]
    text = f"{response_name(network, output, column)} scores {errors[trial]:.3f} with {TRIALS[trial]}"
    kind = network.problem.target.kinds[output, column]
    if errors.min() >= RESPONSE_LIMIT or np.ptp(errors) < 0.01:
        reason = "unwanted response" if kind == FLAT else "response missing"
        text += f"; {_fault(trials, (trial, output, column), kind)}"
    elif np.ptp(timed) >= 0.01 and trials.unrest[: len(TIMED)].max() > _MOVING:
        reason = "not at rest"
        text += f", and {errors.min():.3f} at best; it depends on when the stimulus comes"
    else:
        reason = "knife edge"
        text += f", and {errors.min():.3f} at best; the network is so balanced that a tiny change tips it"
    return Failure(reason, output, column, TRIALS[trial], f"{reason.capitalize()}: {text}.")


def _fault(trials: Trials, at: tuple[int, int, int], kind: int) -> str:
    """The largest part of a response's error."""
    up, down, outside = trials.up[at], trials.down[at], trials.outside[at]
    if kind == FLAT:
        return f"the output moves by {max(up + down, outside):.2f} and should stay flat"
    along, against = (up, down) if kind == UP else (down, up)
    if along < 0.05 and against < 0.05:
        return "the output moves outside its window only" if outside > 0.05 else "the output stays flat"
    parts = {
        f"the pulse is {along:.2f} high instead of 0.5": abs(1 - 2 * along) if along > against else 0,
        f"the output ends its window {trials.offset[at]:.2f} from where it began": trials.offset[at],
        f"the output moves {against:.2f} the wrong way": 1.01 * against,
        f"the output moves by {outside:.2f} outside its window": 0.375 * outside,
    }
    return max(parts, key=lambda part: parts[part])


def _output_name(network: Network, output: int) -> str:
    return network.names[output - network.problem.outputs]
