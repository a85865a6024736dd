"""The error for bad input, the stated limits, and the checks that every entry point shares."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

MAX_NODES = 512
MAX_TIME = 10_000.0  # for a delay, the window and an extra transient
MAX_ITERATIONS = 2_000_000_000  # a chain counts in 32 bits
MAX_SEED = 2**63 - 1


class InputError(ValueError):
    """Input that jaxgrn cannot use. The message names the cause and the remedy."""


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Return `value` as a finite float in [low, high], or refuse it."""
    value = _unwrap(value)
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (real and low <= value <= high and abs(value) < 1e308):
        raise InputError(f"{name} is {shown(value)}; give a number {_between(low, high)}.")
    return float(value)


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int in [low, high], or refuse it. A float such as 1e4 will do."""
    value = _unwrap(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise InputError(f"{name} is {shown(value)}; give a whole number {_between(low, high)}.")
    return value


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`, or refuse it."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} is {shown(value)}; choose one of {', '.join(options)}.")
    return value


def numeric_array(name: str, value: Any) -> NDArray[Any]:
    """Return `value` as a rectangular array of real numbers, or refuse it."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; make every row as long.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} is {shown(value)}; give numbers only.")
    return array


def numbers_for(name: str, value: Any, count: int, low: float, high: float = math.inf) -> NDArray[np.float64]:
    """Return `count` floats in [low, high], from one number or from `count` of them."""
    array = numeric_array(name, value).astype(np.float64)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} has shape {array.shape}; give one number, or {count:,} of them.")
    for index in np.flatnonzero(~(np.isfinite(array) & (low <= array) & (array <= high)))[:1]:
        number(f"{name}[{index}]" if array.ndim else name, array.flat[index], low, high)
    return np.broadcast_to(array, (count,))


def fits_in_memory(what: str, size: float, remedy: str) -> None:
    """Refuse work whose arrays, of `size` bytes, need more than half of this machine's memory."""
    limit = psutil.virtual_memory().total / 2
    if size > limit:
        raise InputError(
            f"{what} would need {size / 1e9:,.1f} GB, and the limit is half of this machine's memory, "
            f"{limit / 1e9:,.1f} GB; {remedy}."
        )


def shown(value: Any) -> str:
    """A value as it appears in a message: quoted, and cut if it is long."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _unwrap(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value


def _between(low: float, high: float) -> str:
    return f"of {_plain(low)} or more" if high == math.inf else f"from {_plain(low)} to {_plain(high)}"


def _plain(bound: float) -> str:
    return f"{int(bound):,}" if bound == int(bound) else f"{bound:g}"
