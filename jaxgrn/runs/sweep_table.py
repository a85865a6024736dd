"""A sweep's table: how it is put together, summarised and asked for its best network."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxgrn.analysis.certificate import Certificate, certify
from jaxgrn.analysis.ranking import best_by_certificate, rank, with_record
from jaxgrn.formats import native
from jaxgrn.model.checks import InputError, shown
from jaxgrn.model.network import Network, default_names
from jaxgrn.model.problem import Problem
from jaxgrn.runs import axes
from jaxgrn.runs.certifying import CONFIRMED
from jaxgrn.runs.ensemble import Ensemble

if TYPE_CHECKING:
    import xarray

FORMAT = "jaxgrn-sweep"
VERSION = 1

VARIABLES = {
    "error": "final error, as the chain saw it",
    "certified_error": "worst error of the certificate's trials",
    "passed": "passes the full certificate",
    "confirmed": "tried at the certificate's step, and not only at the screening step",
    "links": "links of the final network",
    "acceptance": "share of proposals accepted",
    "iterations": "iterations made",
    "matrix": "final network",
}
_ENDS = ("to_node", "from_node")


def assemble(
    problem: Problem, ensembles: Sequence[Ensemble], coordinates: axes.Axes, settings: Mapping[str, Any]
) -> "xarray.Dataset":
    """The Dataset. Every matrix has the nodes of the largest problem; those that it lacks are unlinked."""
    import xarray

    from jaxgrn import __version__

    nodes = default_names(max((one.problem for one in ensembles), key=lambda one: one.nodes))
    parts = [_columns(ensemble, nodes) for ensemble in ensembles]
    shape = [len(values) for values in coordinates.values()]
    variables = {}
    for name, meaning in VARIABLES.items():
        values, ends = np.concatenate([part[name] for part in parts]), _ENDS if name == "matrix" else ()
        shaped = values.reshape(*shape, *values.shape[1:])
        variables[name] = (*coordinates, *ends), shaped, {"long_name": meaning}
    blank = Network(problem, np.zeros_like(problem.mask, np.int8))
    attributes = {
        "format": FORMAT,
        "version": VERSION,
        "jaxgrn": __version__,
        "target": str(problem.target),
        **settings,
        "problem": json.dumps(json.loads(native.dumps(blank))),
    }
    return xarray.Dataset(variables, {**coordinates, **{end: list(nodes) for end in _ENDS}}, attributes)


def _columns(ensemble: Ensemble, nodes: Sequence[str]) -> dict[str, NDArray[Any]]:
    chains, verdicts = ensemble.chains, ensemble.verdicts
    made = np.maximum(chains.iteration, 0)
    matrices = np.zeros((len(made), len(nodes), len(nodes)), np.int8)
    matrices[:, *_places(ensemble.problem, nodes)] = chains.matrix
    return {
        "error": np.where(chains.iteration < 0, np.nan, chains.error),
        "certified_error": np.where(verdicts.settled, verdicts.certified_error, np.nan),
        "passed": verdicts.passed,
        "confirmed": verdicts.stage == CONFIRMED,
        "links": np.count_nonzero(matrices, axis=(1, 2)).astype(np.int32),
        "acceptance": chains.accepted / np.maximum(made, 1),
        "iterations": made,
        "matrix": matrices,
    }


def _places(problem: Problem, nodes: Sequence[str]) -> tuple[Any, ...]:
    """The index of a problem's own rows and columns in a matrix over `nodes`."""
    own = np.isin(nodes, default_names(problem))
    return np.ix_(own, own)


def checked_table(table: Any) -> "xarray.Dataset":
    import xarray

    ours = isinstance(table, xarray.Dataset) and table.attrs.get("format") == FORMAT
    if not (ours and "problem" in table.attrs and all(name in table for name in VARIABLES)):
        raise InputError(
            f"The table is {shown(type(table).__name__)} and not a sweep's, or lacks some of its variables; "
            "give what sweep or load_sweep returned, or a selection from it."
        )
    if not table["error"].size:
        raise InputError("The table holds no chain; select less narrowly.")
    return table


def summary(table: "xarray.Dataset") -> "xarray.Dataset":
    """The statistics of each ensemble. A standard error is that of the mean over its chains."""
    import xarray

    def standard_error(name: str) -> Any:
        spread = ((table[name] - table[name].mean("chain")) ** 2).mean("chain")
        return np.sqrt(spread / (table[name].count("chain") - 1).where(lambda count: count > 0))

    passing = table["certified_error"].where(table["passed"], np.inf).min("chain")
    return xarray.Dataset(
        {
            "mean_error": table["error"].mean("chain"),
            "error_sem": standard_error("error"),
            "mean_links": table["links"].mean("chain"),
            "links_sem": standard_error("links"),
            "acceptance": table["acceptance"].mean("chain"),
            "mean_certified": table["certified_error"].mean("chain"),
            "passed": table["passed"].mean("chain"),
            "best_passing": passing.where(np.isfinite(passing)),
        }
    )


def best_network(table: "xarray.Dataset") -> Network:
    """The best network of a sweep, or of any selection from it, with its certificate as provenance.

    It is the one that passes with the lowest certified error, or the lowest if none passes.
    """
    return champion(table)[0]


def champion(table: "xarray.Dataset") -> tuple[Network, Certificate]:
    table = checked_table(table)
    unsure = table["certified_error"].isnull()
    scores = table["certified_error"].where(~unsure, table["error"]).fillna(np.inf)
    keys = scores.values.ravel(), ~table["passed"].values.ravel()
    place = dict(zip(scores.dims, np.unravel_index(np.lexsort(keys)[0], scores.shape), strict=True))
    one = table.isel(place)
    point = {name: one[name].item() for name in axes.NAMES if name in one.coords}
    problem = axes.problem_at(native.loads(table.attrs["problem"]).problem, point)
    own = _places(problem, table[_ENDS[0]].values.tolist())
    network = Network(problem, one["matrix"].transpose(*_ENDS).values[own])
    found = [(network, certify(network))]
    if unsure.any() or found[0][1].tipped:  # the lowest error may well be an accident
        peers = table.isel({name: index for name, index in place.items() if name in axes.NAMES})
        matrices = peers["matrix"].transpose(..., *_ENDS).values[..., *own].reshape(-1, *problem.mask.shape)
        found.append(best_by_certificate(problem, matrices, peers["error"].fillna(np.inf).values.ravel()))
    best, certificate = min(found, key=lambda pair: rank(pair[1]))
    search = {
        name: np.asarray(table.attrs[name]).item() for name in ("method", "iterations", "seed", "scheme")
    }
    if best is network:
        search |= {name: one[name].item() for name in ("sigma", "chain") if name in one.coords}
    return with_record(best, certificate, **search), certificate
