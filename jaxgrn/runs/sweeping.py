"""`sweep`: an ensemble of chains for each σ, and for each point of any further axes."""

import contextlib
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from jaxgrn.model import checks
from jaxgrn.model.problem import Problem, checked_problem
from jaxgrn.runs import axes, sweep_table
from jaxgrn.runs.annealing import MAX_SIGMA, checked_searchable
from jaxgrn.runs.checkpoint import Arrays, Folder, problem_settings
from jaxgrn.runs.driver import Progress, Report, drive
from jaxgrn.runs.ensemble import Ensemble
from jaxgrn.runs.executors import Dispatcher, Task
from jaxgrn.search.judges import SCHEMES

if TYPE_CHECKING:
    import xarray

DEFAULT_CHAINS = 200


def sweep(
    problem: Problem,
    sigma: ArrayLike,
    *,
    chains: int = DEFAULT_CHAINS,
    iterations: int = 10_000,
    seed: int = 0,
    delay: ArrayLike | None = None,
    middle: ArrayLike | None = None,
    links: ArrayLike | None = None,
    kinetics: Mapping[str, ArrayLike] | None = None,
    scheme: str = "fast",
    checkpoint: Folder | None = None,
    progress: Report | None = None,
    executor: Any = None,
) -> "xarray.Dataset":
    """Anneal `chains` chains at each σ, and certify where each one ends.

    Args:
        problem: the target and the architecture.
        sigma: the values of σ. They share one batch and one compilation.
        chains: how many for each σ and each point of the further axes.
        iterations: the proposals of each chain.
        seed: the same seed gives the same table. Every point of the further axes starts from it.
        delay: an axis; the target is moved in time so that its earliest pulse has each delay.
        middle: an axis of numbers of middle nodes.
        links: an axis of numbers of links, kept by rewiring. Its dimension is `fixed_links`.
        kinetics: an axis for each name, such as `{"beta": [5, 10, 20]}`.
        scheme: "fast", or "paper" for Euler at 0.01 to the end of every trace.
        checkpoint: a folder to save the sweep in as it goes. The same call resumes it.
        progress: called about twice a second with the `fraction` done and the lowest `error`.
        executor: a `concurrent.futures.Executor` or a Dask client to do the work. The table is the same.

    Returns:
        A Dataset over (further axes..., sigma, chain) with `error`, `certified_error`, `passed`,
        `confirmed`, `links`, `acceptance`, `iterations` and `matrix`; the settings are its attributes.
        Every network has the certificate's trials at a long step, and those that come within 1.5 times
        its limits are `confirmed` at its own step. So `passed` is always the full certificate's verdict.
    """
    further = axes.checked_axes(delay, middle, links, kinetics)
    sigmas = [checks.number("sigma", value, 0, MAX_SIGMA) for value in axes.checked_values("sigma", sigma)]
    settings = {
        "method": "sweep",
        "chains": checks.whole("chains", chains, 1),
        "iterations": checks.whole("iterations", iterations, 0, checks.MAX_ITERATIONS),
        "seed": checks.whole("seed", seed, 0, checks.MAX_SEED),
        "scheme": checks.choice("scheme", scheme, SCHEMES),
    }
    with contextlib.closing(Dispatcher(executor)) as dispatcher:
        work = Sweeping(checked_problem(problem), further, sigmas, settings, dispatcher)
        named = {f"{name} axis": values for name, values in further.items()}
        identity = {**settings, "sigma": sigmas, **named, **problem_settings(problem)}
        return drive(work, identity, checkpoint, progress)


class Sweeping:
    """The work behind `sweep`."""

    def __init__(
        self,
        problem: Problem,
        further: axes.Axes,
        sigmas: list[float],
        settings: dict[str, Any],
        dispatcher: Dispatcher,
    ) -> None:
        problems = [checked_searchable(one) for one in axes.problems(problem, further)]
        count = len(problems) * len(sigmas) * settings["chains"]
        size = min(count, 10**30) * (8 * max(one.nodes for one in problems) ** 2 + 300)
        checks.fits_in_memory(f"{count:,} chains", size, "use fewer chains, or split the sweep")
        rules = settings["iterations"], settings["seed"], settings["scheme"]
        self._ensembles = [Ensemble(one, np.repeat(sigmas, settings["chains"]), *rules) for one in problems]
        self._unfinished = self._ensembles
        self._problem, self._settings, self._dispatcher = problem, settings, dispatcher
        self._coordinates = {**further, "sigma": sigmas, "chain": list(range(settings["chains"]))}

    def advance(self, seconds: float) -> bool:
        self._dispatcher.work(self._task, seconds)
        self._unfinished = [ensemble for ensemble in self._unfinished if not ensemble.done]
        return not self._unfinished

    def _task(self, workers: int | None) -> Task | None:
        """Ensembles share the workers, so that each is cut into as few slices as keep all at work."""
        each = workers and math.ceil(workers / len(self._unfinished))
        return next(filter(None, (ensemble.task(each) for ensemble in self._unfinished)), None)

    def progress(self) -> Progress:
        fraction = np.mean([ensemble.fraction for ensemble in self._ensembles])
        return Progress(float(fraction), min(float(one.chains.best_error.min()) for one in self._ensembles))

    def snapshot(self) -> Arrays:
        """Each field of all ensembles, flat and end to end."""
        states = [ensemble.state for ensemble in self._ensembles]
        return {name: np.concatenate([state[name].ravel() for state in states]) for name in states[0]}

    def restore(self, arrays: Arrays) -> None:
        states = [ensemble.state for ensemble in self._ensembles]
        for name in states[0]:
            fields = [state[name] for state in states]
            parts = np.split(arrays[name], np.cumsum([field.size for field in fields])[:-1])
            for field, part in zip(fields, parts, strict=True):
                field[...] = part.reshape(field.shape)

    def result(self) -> "xarray.Dataset":
        return sweep_table.assemble(self._problem, self._ensembles, self._coordinates, self._settings)
