"""Masks of allowed links. `mask[i, j]` allows the link from node j to node i."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.checks import InputError, numeric_array


def layered(inputs: int, middle: int, outputs: int) -> NDArray[np.bool_]:
    """The paper's architecture: input to middle, middle to middle (self-links too), middle to output."""
    inner = inputs + middle
    mask = np.zeros((inner + outputs, inner + outputs), bool)
    mask[inputs:inner, :inner] = True
    mask[inner:, inputs:inner] = True
    return mask


def checked_mask(mask: Any) -> NDArray[np.bool_]:
    """Return a user's mask as a square boolean array of its own, or refuse it."""
    array = numeric_array("The mask", mask)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"The mask has shape {array.shape}; give a row and a column for each node.")
    for i, j in np.argwhere((array != 0) & (array != 1))[:1]:
        raise InputError(f"mask[{i}, {j}] is {array[i, j]}; use 1 to allow a link and 0 to forbid it.")
    return array.astype(bool)


def upstream(matrices: NDArray[Any], outputs: int) -> NDArray[np.bool_]:
    """[..., N, N] -> [..., N]: the outputs, and the nodes with a path to one."""
    linked = matrices != 0
    reached = np.zeros(linked.shape[:-1], bool)
    reached[..., -outputs:] = True
    while True:
        wider = reached | (linked & reached[..., None]).any(axis=-2)
        if (wider == reached).all():
            return reached
        reached = wider
