"""Random changes to a network's conditions, and its errors under them."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxgrn.engine.variants import Variants, variant_errors
from jaxgrn.model import checks
from jaxgrn.model.checks import InputError
from jaxgrn.model.problem import Problem

MAX_SAMPLES = 100_000
_LARGEST_SPREADS = {"kinetics": 0.5, "strengths": 1, "stimulus": 1, "noise": 1}
_CUT = 3  # standard deviations; it bounds the fastest rate, and so the step


@dataclasses.dataclass(frozen=True, kw_only=True)
class Perturbation:
    """How far conditions stray. A spread s multiplies a number by exp(s z), with z normal and cut at ±3.

    Attributes:
        kinetics: the spread of beta, gamma and alpha, drawn for each node.
        strengths: the spread of each link's strength.
        stimulus: the spread of the stimulus.
        noise: the amplitude of Langevin noise, dx = f(x) dt + noise dW, on every node.
    """

    kinetics: float = 0.05
    strengths: float = 0.05
    stimulus: float = 0.2
    noise: float = 0.0

    def __post_init__(self) -> None:
        for name, most in _LARGEST_SPREADS.items():
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0, most))

    @classmethod
    def parse(cls, text: str) -> "Perturbation":
        """Read 'kinetics=0.05,strengths=0.1'. What the text does not name is not perturbed."""
        spreads: dict[str, float] = {}
        for pair in text.split(","):
            name, _, value = pair.partition("=")
            name = checks.choice("A name in the perturbation", name.strip().lower(), _LARGEST_SPREADS)
            if name in spreads:
                raise InputError(f"The perturbation names {name} twice; give it once.")
            try:
                spreads[name] = float(value)
            except ValueError:
                raise InputError(f"The perturbation gives no number for {name}; write {name}=0.05.") from None
        return cls(**dict.fromkeys(_LARGEST_SPREADS, 0.0) | spreads)

    def __str__(self) -> str:
        return ",".join(f"{name}={spread:g}" for name, spread in vars(self).items())


def checked_perturbation(value: Any) -> Perturbation:
    """A `Perturbation` from itself or from its typed form."""
    if not isinstance(value, Perturbation | str):
        raise InputError(
            f"The perturbation is {checks.shown(value)}; give a Perturbation(...) or text such as "
            "'kinetics=0.05,strengths=0.1'."
        )
    return Perturbation.parse(value) if isinstance(value, str) else value


def perturbed_errors(
    problem: Problem, matrices: NDArray[np.int8], perturbation: Perturbation, samples: int, seed: int
) -> NDArray[np.float32]:
    """[B, N, N] -> [B, samples, outputs, inputs]. Every network meets the same draws, noise included."""
    return variant_errors(problem, matrices, drawn(problem, perturbation, samples, seed))


def drawn(problem: Problem, perturbation: Perturbation, samples: int, seed: int) -> Variants:
    """Random conditions, each with a transient of its own. More samples extend the same sequence."""
    samples, n = checks.whole("samples", samples, 1, MAX_SAMPLES), problem.nodes
    checks.fits_in_memory(f"{samples:,} samples", 32 * samples * n * n, "use fewer samples")
    streams = iter(np.random.default_rng(checks.whole("seed", seed, 0, checks.MAX_SEED)).spawn(7))

    def factors(spread: float, *shape: int) -> NDArray[np.float64]:
        return np.exp(spread * next(streams).standard_normal((samples, *shape)).clip(-_CUT, _CUT))

    usual = Variants.usual(problem, samples)
    return usual._replace(
        beta=usual.beta * factors(perturbation.kinetics, n),
        gamma=usual.gamma * factors(perturbation.kinetics, n),
        alpha=usual.alpha * factors(perturbation.kinetics, n),
        strengths=factors(perturbation.strengths, n, n),
        stimulus=usual.stimulus * factors(perturbation.stimulus),
        noise=np.full(samples, perturbation.noise),
        transient=problem.transient + problem.window * next(streams).random(samples),
        key=next(streams).integers(0, 2**32, (samples, 2), np.uint32),
    )
