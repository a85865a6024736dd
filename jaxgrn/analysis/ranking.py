"""Choosing among many networks by their certificates, without paying for every one in full."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.certificate import Certificate, certificate_of
from jaxgrn.analysis.failures import Failure
from jaxgrn.analysis.trials import RESPONSE_LIMIT, run_trials, screening_step
from jaxgrn.model.network import Network
from jaxgrn.model.problem import Problem

_BATCH = 64
_MOST_CONFIRMED = 8
_TIE = 1e-4  # errors this close are not worth another certificate

Rank = tuple[int, float]  # sound, tipped or failed (0, 1, 2), then the certified error: the least is the best


def rank(certificate: Certificate) -> Rank:
    return _standing(certificate.passed, certificate.tipped), certificate.error


def _standing(passed: bool, tipped: bool) -> int:
    return int(tipped) if passed else 2


def best_by_certificate(
    problem: Problem, matrices: NDArray[np.int8], scores: NDArray[np.floating]
) -> tuple[Network, Certificate]:
    """The network that passes with the lowest certified error, or with the lowest if none passes.

    One that is `tipped` ranks after all others that pass.

    `scores` are the errors that a search saw. A certified error is the worst of many trials, so a score
    bounds it from below, and candidates are screened in order of score until none can win.
    """
    order = np.argsort(scores, kind="stable")
    screened: dict[bytes, tuple[Rank, int]] = {}
    for rows in np.split(order, range(_BATCH, len(order), _BATCH)):
        hope = _standing(scores[rows[0]] < RESPONSE_LIMIT, False), float(scores[rows[0]]) + _TIE
        if screened and hope >= min(screened.values())[0]:
            break
        trials = run_trials(problem, matrices[rows], screening_step(problem))
        for row, passed, tipped, error in zip(rows, trials.passed, trials.tipped, trials.error, strict=True):
            screened.setdefault(matrices[row].tobytes(), ((_standing(passed, tipped), error), row))

    confirmed: list[tuple[Network, Certificate]] = []
    for (standing, error), row in sorted(screened.values())[:_MOST_CONFIRMED]:
        if any(rank(certificate) <= (standing, error + _TIE) for _, certificate in confirmed):
            break
        network = Network(problem, matrices[row])
        confirmed.append((network, certificate_of(network, run_trials(problem, matrices[[row]]))))
    return min(confirmed, key=lambda pair: rank(pair[1]))


def with_record(network: Network, certificate: Certificate, **search: Any) -> Network:
    """The network with its certificate, and how it was found, as its provenance."""
    return network.replace(provenance={**search, "certificate": certificate.to_dict()})


def recorded_certificate(network: Network) -> Certificate:
    """The certificate that `with_record` has just stored."""
    fields = network.provenance["certificate"]
    failures = tuple(Failure(**failure) for failure in fields["failures"])
    return Certificate(**{**fields, "responses": np.array(fields["responses"]), "failures": failures})
