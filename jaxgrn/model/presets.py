"""The cases of Kaluza and Inoue (arXiv:1606.00928)."""

from jaxgrn.model.checks import choice
from jaxgrn.model.problem import Problem

PRESETS: dict[str, tuple[str, int, int | None]] = {  # target, middle nodes, links
    "example": ("A0; R0; 0", 10, None),
    "small": ("A0", 3, None),
    "3x3": ("R0 0 A0; 0 A0 R0; A0 R0 0", 15, 50),
    "delayed": ("A60", 5, 15),
    "1x3-delayed": ("A0; A30; A60", 12, 36),
    "3x1-delayed": ("A0 A30 A60", 12, 36),
    "3x3-delayed": ("R0 0 A60; 0 A30 R60; A0 R30 0", 25, 80),
}


def preset(name: str) -> Problem:
    """One of the paper's problems: example, small, 3x3, delayed, 1x3-delayed, 3x1-delayed, 3x3-delayed."""
    return Problem(*PRESETS[choice("The preset", name, PRESETS)])
