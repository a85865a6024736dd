"""One generation for the archive: mutate one-output networks, and describe the pulses of the offspring."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxgrn.engine import hardware
from jaxgrn.engine.objective import PaperError
from jaxgrn.engine.stream import Jobs, upstream
from jaxgrn.model.problem import Problem
from jaxgrn.search.guides import VISIBLE, AnyPulse
from jaxgrn.search.judges import Judge, strict_scheme
from jaxgrn.search.mutations import DRAWS, Room, free_mutation

_BETTER_THAN_FLAT = 0.325  # a flat line's shape error is 1/3
_SAME = 0.002  # a network whose two nudges differ by more is balanced on a knife edge
_TASKS = 8


class Offspring(NamedTuple):
    """Networks whose output responds, a row for each."""

    matrix: Any  # with the links into the output negated, if that makes the pulse go up
    shape: Any  # the error of the pulse's shape, whenever it comes
    onset: Any
    errors: Any  # [delays]: the paper's error at each
    bias: Any  # how far the output rests from where an unregulated node does
    nodes: Any  # the middle nodes that reach the output
    links: Any  # the links into those nodes and the output
    outlets: Any  # the links into the output

    def rows(self, which: Any) -> "Offspring":
        return Offspring(*(field[which] for field in self))


class Breeder:
    """Breeds networks for `problem`, which has one input and one output, and scores them at `delays`."""

    def __init__(self, problem: Problem, delays: NDArray[np.float64]) -> None:
        self.size = _TASKS * (1024 if hardware.on_cpu() else 16384)
        opens = delays.astype(np.float32)[:, None]
        paper = PaperError.of(problem, np.float32)._replace(
            kinds=np.ones_like(opens), opens=opens, closes=opens + np.float32(problem.window)
        )
        scheme = strict_scheme(problem, AnyPulse(paper), self.size // _TASKS, keep=True)
        self._kernel = hardware.compiled(_breed, scheme.judge)
        room = Room(problem.mask, np.int32(problem.links or problem.slots))
        self._shared = scheme.numbers, room, np.float32(scheme.transient), np.float32(scheme.nudge)

    def __call__(self, parents: NDArray[np.int8], rng: np.random.Generator) -> Offspring:
        """Mutate `size` parents, and return the offspring that rest and respond."""
        draws = rng.random((len(parents), DRAWS + parents.shape[1]), np.float32)
        tasks = list(zip(np.split(parents, _TASKS), np.split(draws, _TASKS), strict=True))
        broods = hardware.spread(lambda task: self._kernel(*self._shared, *task), tasks)
        offspring, viable = jax.tree.map(lambda *fields: np.concatenate(fields), *broods)
        return offspring.rows(viable)


def _breed(
    judge: Judge, setting: Any, room: Room, transient: Array, nudge: Array, parents: Array, draws: Array
) -> tuple[Offspring, Array]:
    size = len(parents)
    matrices = jax.vmap(free_mutation, (0, None, 0))(parents, room, draws[:, :DRAWS])
    transients, ceilings = jnp.full(size, transient), jnp.full(size, _BETTER_THAN_FLAT, jnp.float32)
    nudges = nudge * (2 * draws[:, DRAWS:] - 1)
    results = judge(setting, Jobs(matrices, transients, ceilings, jnp.int32(size), jnp.int32(size), nudges))

    course = jax.tree.map(lambda feature: feature[:, 0].T, results.features)
    wanted, forever = setting.objective.column(jnp.zeros(size, jnp.int32)), jnp.full(size, jnp.inf)
    upward = course.shape_error(True, True) <= course.shape_error(False, True)
    paper = wanted.paper._replace(kinds=jnp.where(upward, 1, -1))
    unregulated = (0.5 + setting.constants.alpha) / setting.constants.gamma
    matters = upstream(matrices, 1)
    in_degree = (matrices != 0).sum(axis=2, dtype=jnp.int32) * matters
    offspring = Offspring(
        matrix=matrices.at[:, -1].multiply(jnp.where(upward, 1, -1).astype(jnp.int8).T),
        shape=results.errors,
        onset=course.onset[0],
        errors=paper.errors(course.windows, forever).T,
        bias=jnp.abs(course.base[0] - unregulated),
        nodes=matters[:, 1:-1].sum(axis=1, dtype=jnp.int32),
        links=in_degree.sum(axis=1),
        outlets=in_degree[:, -1],
    )
    steady = results.errors - wanted.errors(course, forever)[0] < _SAME
    return offspring, jnp.isfinite(results.errors) & steady & (course.high - course.low >= VISIBLE)[0]
