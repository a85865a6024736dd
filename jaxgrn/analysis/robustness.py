"""How far to trust a network: knock-outs, other stimuli, perturbed constants and noise."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.perturbation import MAX_SAMPLES, Perturbation, checked_perturbation, perturbed_errors
from jaxgrn.analysis.trials import RESPONSE_LIMIT
from jaxgrn.engine.variants import Variants, variant_errors, variant_step
from jaxgrn.model import checks
from jaxgrn.model.checks import InputError
from jaxgrn.model.network import Network, checked_network

DEFAULT_SAMPLES = 100
LADDERS = {
    "kinetics": (0.001, 0.003, 0.01, 0.03, 0.1),
    "strengths": (0.001, 0.003, 0.01, 0.03, 0.1),
    "noise": (0.0003, 0.001, 0.003, 0.01, 0.03),
}
STIMULI = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.5, 1, 2)  # times the problem's
_MOST_WORK = 1e13  # multiplications


class Outcome(NamedTuple):
    """The mean error of some trials, and the share of them in which every response scored under 0.1."""

    error: float
    holds: float

    @classmethod
    def of(cls, errors: NDArray[Any]) -> "Outcome":
        """From [..., outputs, inputs]."""
        return cls(float(errors.mean()), float((errors.max(axis=(-2, -1)) < RESPONSE_LIMIT).mean()))


@dataclass(frozen=True, repr=False)
class Robustness:
    """What `robustness` found. Each entry is an `Outcome`, with an `error` and the share that `holds`.

    Attributes:
        intact: the network as it is.
        links: with one link removed, by the names of its source and target.
        nodes: with one node removed, by its name.
        stimulus: by the strength of the stimulus.
        kinetics, strengths, noise: by the spread, with that kind of perturbation alone.
        perturbed: under `perturbation`.
        samples: the number of random trials behind each outcome of the last four.
    """

    intact: Outcome
    links: dict[tuple[str, str], Outcome]
    nodes: dict[str, Outcome]
    stimulus: dict[float, Outcome]
    kinetics: dict[float, Outcome]
    strengths: dict[float, Outcome]
    noise: dict[float, Outcome]
    perturbed: Outcome
    perturbation: Perturbation
    samples: int

    def __str__(self) -> str:
        def survived(outcomes: dict[Any, Outcome]) -> str:
            return f"{sum(outcome.holds for outcome in outcomes.values()):.0f} of {len(outcomes)}"

        working = ", ".join(f"{level:g}" for level, outcome in self.stimulus.items() if outcome.holds)
        ladders = {
            kind: ", ".join(f"{one.holds:.0%} at {spread:g}" for spread, one in getattr(self, kind).items())
            for kind in LADDERS
        }
        lines = [
            f"Intact: {'holds' if self.intact.holds else 'fails'}, error {self.intact.error:.5f}",
            f"Knock-outs survived: {survived(self.links)} links, {survived(self.nodes)} nodes",
            f"Stimulus: holds at {working or 'none of those tried'}",
            *(f"{kind.capitalize()}: holds in {shares}" for kind, shares in ladders.items()),
            f"Under {self.perturbation}: holds in {self.perturbed.holds:.0%} of {self.samples:,} samples",
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Robustness\n{self}>"


def robustness(
    network: Network,
    perturbation: Perturbation | str | None = None,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
) -> Robustness:
    """Knock out each link and node, vary the stimulus, and perturb the network more and more.

    Args:
        network: a network with a target.
        perturbation: one more to try, of several kinds at once; `Perturbation()` by default.
        samples: the random trials of each perturbation.
        seed: the same seed gives the same result.
    """
    problem, names = checked_network(network).problem, network.names
    if network.provenance.get("target_known") is False:
        raise InputError("Robustness is measured against a target; load the network with target=.")
    perturbation, samples, seed = checked_options(perturbation, samples, seed)
    if reason := too_large(network, samples):
        raise InputError(reason)

    def under(change: Perturbation) -> Outcome:
        return Outcome.of(perturbed_errors(problem, network.matrix[None], change, samples, seed))

    knocked = variant_errors(problem, _knockouts(network.matrix), Variants.usual(problem))
    intact, *removed = map(Outcome.of, knocked)
    pairs = [(names[source], names[target]) for target, source in np.argwhere(network.matrix)]
    levels = [float(f"{share * problem.kinetics.stimulus:.12g}") for share in STIMULI]
    stimuli = Variants.usual(problem, len(levels))._replace(stimulus=np.array(levels))
    (stimulated,) = variant_errors(problem, network.matrix[None], stimuli)
    return Robustness(
        intact=intact,
        links=dict(zip(pairs, removed[: len(pairs)], strict=True)),
        nodes=dict(zip(names, removed[len(pairs) :], strict=True)),
        stimulus=dict(zip(levels, map(Outcome.of, stimulated), strict=True)),
        perturbed=under(perturbation),
        perturbation=perturbation,
        samples=samples,
        **{
            kind: {spread: under(Perturbation.parse(f"{kind}={spread}")) for spread in spreads}
            for kind, spreads in LADDERS.items()
        },
    )


def checked_options(perturbation: Any, samples: Any, seed: Any) -> tuple[Perturbation, int, int]:
    return (
        Perturbation() if perturbation is None else checked_perturbation(perturbation),
        checks.whole("samples", samples, 1, MAX_SAMPLES),
        checks.whole("seed", seed, 0, checks.MAX_SEED),
    )


def too_large(network: Network, samples: int) -> str | None:
    """Why the work is past the limit, if it is."""
    problem = network.problem
    trials = network.links + problem.nodes + samples * (1 + sum(map(len, LADDERS.values())))
    time = problem.transient + problem.window + problem.inputs * problem.span
    work = trials * 4 * time / variant_step(problem, Variants.usual(problem)) * problem.nodes**2
    if work <= _MOST_WORK:
        return None
    return (
        f"The robustness would take {work:.1e} multiplications, and the limit is {_MOST_WORK:.0e}; "
        "use fewer samples, or a smaller network."
    )


def _knockouts(matrix: NDArray[np.int8]) -> NDArray[np.int8]:
    """The matrix itself, then without each link, then without each node's links."""
    targets, sources = np.nonzero(matrix)
    nodes, count = np.arange(len(matrix)), 1 + len(targets) + len(matrix)
    checks.fits_in_memory(f"{count:,} knock-outs", count * matrix.size, "use a smaller network")
    matrices = np.repeat(matrix[None], count, axis=0)
    matrices[1 + np.arange(len(targets)), targets, sources] = 0
    matrices[1 + len(targets) + nodes, nodes, :] = matrices[1 + len(targets) + nodes, :, nodes] = 0
    return matrices
