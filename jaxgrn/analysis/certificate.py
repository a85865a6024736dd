"""The certificate: does a network work whenever the stimulus comes, and however rounding falls?"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.failures import Failure, failures
from jaxgrn.analysis.trials import TRIALS, Trials, run_trials
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network, checked_network

CAUTION = "Caution: this network is near a knife edge, and with other nudges or rounding it may fail."
_FAILURES_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """The verdict on one network.

    Attributes:
        error: the certified error, which is the worst network error of the trials.
        passed: every response scored under 0.1 in every trial, and no output moved by more than 0.01
            without a stimulus.
        responses: [outputs, inputs], the worst error of each response.
        trials: the network error in each trial, by name.
        drift: how far an output moved without a stimulus.
        failures: why it did not pass, the most basic reason first.
        tipped: a slightly wider nudge, repeated faintly at the stimulus, raises the error. Such a network
            may pass, but by luck.
    """

    error: float
    passed: bool
    responses: NDArray[np.float64]
    trials: dict[str, float]
    drift: float
    failures: tuple[Failure, ...]
    tipped: bool

    def to_dict(self) -> dict[str, Any]:
        """The certificate as values that JSON can hold."""
        plain = {"responses": self.responses.tolist(), "failures": [f._asdict() for f in self.failures]}
        return {**vars(self), **plain}

    def __str__(self) -> str:
        lines = [f"{'PASSED' if self.passed else 'FAILED'}, certified error {self.error:.5f}"]
        lines += [f"  {failure.message}" for failure in self.failures[:_FAILURES_SHOWN]]
        if len(self.failures) > _FAILURES_SHOWN:
            lines.append(f"  ... and {len(self.failures) - _FAILURES_SHOWN} more.")
        if self.passed and self.tipped:
            lines.append(f"  {CAUTION}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Certificate: {self}>"

    def _repr_html_(self) -> str:
        from jaxgrn.reporting.fragments import certificate_html

        return certificate_html(self)


@overload
def certify(network: Network) -> Certificate: ...
@overload
def certify(network: Iterable[Network]) -> list[Certificate]: ...
def certify(network: Network | Iterable[Network]) -> Certificate | list[Certificate]:
    """Certify one network, or many in a batch, by RK4 at a step of 0.001 in float64.

    The trials are five transients, three nudges of the initial state with their opposites, and a control
    with no stimulus. The nudges are always the same, so a network always gets the same certificate.
    """
    if isinstance(network, str | np.ndarray) or not isinstance(network, Iterable):
        return certify([checked_network(network)])[0]
    networks = [checked_network(one) for one in network]
    if any(one.provenance.get("target_known") is False for one in networks):
        raise InputError("The network's file states no target; give one with target= or --target.")
    certificates: dict[int, Certificate] = {}
    for problem in dict.fromkeys(one.problem for one in networks):
        members = [k for k, one in enumerate(networks) if one.problem == problem]
        trials = run_trials(problem, np.stack([networks[k].matrix for k in members]))
        certificates |= {k: certificate_of(networks[k], trials.row([row])) for row, k in enumerate(members)}
    return [certificates[k] for k in range(len(networks))]


def certificate_of(network: Network, trials: Trials) -> Certificate:
    """The certificate from a batch of trials that holds this network alone."""
    return Certificate(
        error=float(trials.error[0]),
        passed=bool(trials.passed[0]),
        responses=trials.errors[0].max(axis=0),
        trials=dict(zip(TRIALS, trials.errors[0].mean(axis=(1, 2)).tolist(), strict=True)),
        drift=float(trials.drift.max()),
        failures=failures(network, trials.row(0)),
        tipped=bool(trials.tipped[0]),
    )
