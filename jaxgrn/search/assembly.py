"""Splitting a target into one-pulse modules, sharing nodes and links among them, and joining them.

A module listens to one input and drives every output that pulses after the same delay. Negating its
links into an output turns the pulse over. Where modules share an output, each must add nothing to it
at rest; such a module is called silent.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxgrn.model.architecture import upstream
from jaxgrn.model.problem import Problem
from jaxgrn.model.target import FLAT, distinct_pulses


class Need(NamedTuple):
    """What a module must do. Modules with the same need can be copies of one network."""

    delay: float
    fan_out: int
    silent: bool


class Socket(NamedTuple):
    """A module's place: its input, and for each output 1 or -1 for a pulse up or down, or 0."""

    input: int
    signs: NDArray[np.int8]
    need: Need


class Option(NamedTuple):
    """A network with one input and one output that pulses up, and what it takes and gives in a socket."""

    nodes: int
    links: int
    error: float
    matrix: NDArray[np.int8]


def split(problem: Problem) -> list[Socket]:
    kinds, delays = problem.target.kinds, problem.target.delays
    shared = (kinds != FLAT).sum(axis=1) > 1
    sockets = []
    for column, delay in distinct_pulses(problem.target):
        signs = kinds[:, column] * (delays[:, column] == delay)
        need = Need(delay, int(np.count_nonzero(signs)), bool(shared[signs != 0].any()))
        sockets.append(Socket(column, signs, need))
    return sockets


def share(menus: Sequence[Sequence[Option]], nodes: int, links: int, enough: float) -> list[Option]:
    """One option from each menu, within the nodes and links: a knapsack in two dimensions.

    It gives the fewest links whose errors sum to `enough` or less, or else the least sum. Every menu
    must have an option that takes nothing.
    """
    nodes = min(nodes, sum(max(option.nodes for option in menu) for menu in menus))
    links = min(links, sum(max(option.links for option in menu) for menu in menus))
    least, choices = np.zeros((nodes + 1, links + 1)), []
    for menu in menus:
        sums = np.full((len(menu), *least.shape), np.inf)
        for table, option in zip(sums, menu, strict=True):
            room = table[option.nodes :, option.links :]
            room[...] = least[: room.shape[0], : room.shape[1]] + option.error
        least = sums.min(axis=0)
        choices.append(sums.argmin(axis=0).astype(np.int16))

    links = int(np.argmax(least[nodes] <= max(enough, least[nodes, links])))
    chosen: list[Option] = []
    for menu, choice in zip(menus[::-1], choices[::-1], strict=True):
        chosen.insert(0, menu[choice[nodes, links]])
        nodes, links = nodes - chosen[0].nodes, links - chosen[0].links
    return chosen


def join(
    problem: Problem, sockets: Sequence[Socket], modules: Sequence[NDArray[np.int8]]
) -> NDArray[np.int8]:
    """The matrix for `problem` in which each module has middle nodes of its own."""
    matrix = np.zeros((problem.nodes, problem.nodes), np.int8)
    first = problem.inputs
    for socket, module in zip(sockets, modules, strict=True):
        inner = 1 + np.flatnonzero(upstream(module, 1)[1:-1])
        block = slice(first, first + len(inner))
        matrix[block, socket.input] = module[inner, 0]
        matrix[block, block] = module[np.ix_(inner, inner)]
        matrix[-problem.outputs :, block] = np.outer(socket.signs, module[-1, inner])
        first = block.stop
    return matrix
