"""The constants of the rate equation."""

from dataclasses import dataclass

from jaxgrn.model.checks import number

_RANGES = {
    "beta": (0.001, 1000),
    "gamma": (0.001, 100),
    "alpha": (0, 100),
    "stimulus": (-1000, 1000),
    "initial": (0, 1000),
}


@dataclass(frozen=True, kw_only=True)
class Kinetics:
    """dx/dt = 1 / (1 + exp(-beta y)) - gamma x + alpha, the same for every node.

    `stimulus` is added to y of the stimulated input, and every node starts at `initial`.
    """

    beta: float = 10.0
    gamma: float = 1.0
    alpha: float = 0.01
    stimulus: float = 5.0
    initial: float = 0.5

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            object.__setattr__(self, name, number(name, getattr(self, name), low, high))
