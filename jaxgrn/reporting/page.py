"""`report`: one HTML page that needs no other file, no script and no connection."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxgrn.analysis.certificate import Certificate, certify
from jaxgrn.analysis.perturbation import Perturbation
from jaxgrn.analysis.robustness import (
    DEFAULT_SAMPLES,
    LADDERS,
    Outcome,
    Robustness,
    checked_options,
    robustness,
    too_large,
)
from jaxgrn.formats.atomic import write_atomically
from jaxgrn.model.checks import InputError, shown
from jaxgrn.model.network import Network, checked_network
from jaxgrn.model.target import symbols
from jaxgrn.reporting.fragments import certificate_html, element, folded, image, network_summary, table

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 50rem;
       margin: 2rem auto; padding: 0 1rem; }
h1, p, li { overflow-wrap: anywhere; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
img { display: block; margin: 1rem auto; }
summary { cursor: pointer; color: #0072B2; margin: 0.4rem 0; }
.table { overflow-x: auto; margin: 0.8rem 0; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 1.4rem 0.2rem 0; text-align: left; border-bottom: 1px solid #ebebeb; }
thead th { border-color: #888; }
tbody th { font-weight: normal; }
.passed, .failed { border-left: 5px solid; padding: 0.1rem 1rem; }
.passed { border-color: #0072B2; background: #eef6fb; }
.failed { border-color: #D55E00; background: #fdf1e8; }
</style>"""


def report(
    network: Network,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    perturbation: Perturbation | str | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
) -> Certificate:
    """Write a page with the pictures, the certificate and the robustness, and return the certificate.

    `perturbation`, `samples` and `seed` are those of `robustness`.
    """
    checked_network(network)
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".html", ".htm"):
        named = os.fspath(path) if isinstance(path, os.PathLike) else path
        raise InputError(f"The report's path is {shown(named)}; give a file name that ends in .html.")
    if not isinstance(title, str | None):
        raise InputError(f"title is {shown(title)}; give text.")
    perturbation, samples, seed = checked_options(perturbation, samples, seed)
    certificate, title = certify(network), title or "Network report"
    refusal = too_large(network, samples)

    from jaxgrn import __version__, plots

    parts = [
        f"{_HEAD}\n{element('title', title)}\n</head>\n<body>",
        element("h1", title),
        network_summary(network),
        f'<div class="{"passed" if certificate.passed else "failed"}">{certificate_html(certificate)}</div>',
        element("h2", "Responses"),
        image(plots.responses(network), "Each output's level as each input is stimulated"),
        folded("The worst error of each response", _responses(network, certificate)),
        element("h2", "Wiring"),
        image(plots.wiring(network), "The wiring; the table below lists the same links"),
        folded("The regulators of each node", _regulators(network)),
        element("h2", "Robustness"),
        element("p", refusal)
        if refusal
        else _robustness(robustness(network, perturbation, samples=samples, seed=seed), seed),
        element("h2", "Model and origin"),
        _origin(network),
        element("p", f"Made by jaxgrn {__version__}."),
        "</body>\n</html>\n",
    ]
    write_atomically(path, "\n".join(parts).encode(errors="replace"))
    return certificate


def _responses(network: Network, certificate: Certificate) -> str:
    problem = network.problem
    rows = zip(network.names[-problem.outputs :], symbols(problem.target), certificate.responses, strict=True)
    return table(
        ["Output", *network.names[: problem.inputs]],
        ([name, *map("{}: {:.5f}".format, wanted, errors)] for name, wanted, errors in rows),
    )


def _regulators(network: Network) -> str:
    def named(flags: Any) -> str:
        return ", ".join(network.names[source] for source in np.flatnonzero(flags))

    rows = zip(network.names, network.matrix, strict=True)
    return table(
        ["Node", "Activated by", "Inhibited by"],
        ([name, named(row > 0), named(row < 0)] for name, row in rows),
    )


def _robustness(result: Robustness, seed: int) -> str:
    from jaxgrn import plots

    def listed(heading: str, outcomes: dict[Any, Outcome], label: Any = str) -> str:
        rows = (
            [label(key), f"{x.error:.5f}", "holds" if x.holds else "fails"] for key, x in outcomes.items()
        )
        return table([heading, "Error", "Verdict"], rows)

    def knockouts(kind: str, outcomes: dict[Any, Outcome], label: Any = str) -> str:
        survived = sum(outcome.holds for outcome in outcomes.values())
        worst_first = dict(sorted(outcomes.items(), key=lambda entry: -entry[1].error))
        summary = f"Knock-outs of one {kind}: the network survives {survived:.0f} of {len(outcomes)}"
        return folded(summary, listed(f"Removed {kind}", worst_first, label))

    ladders = (
        [kind, f"{spread:g}", f"{outcome.error:.5f}", f"{outcome.holds:.0%}"]
        for kind in LADDERS
        for spread, outcome in getattr(result, kind).items()
    )
    spreads = str(result.perturbation).replace(",", ", ").replace("=", " ")
    text = (
        f"A trial holds when every response scores under 0.1. With all perturbations at once ({spreads}), "
        f"{result.perturbed.holds:.0%} of {result.samples:,} samples hold, and the mean error is "
        f"{result.perturbed.error:.3f}. The seed is {seed}."
    )
    parts = [
        element("p", text),
        image(plots.robustness(result), "The numbers of the tables below"),
        knockouts("link", result.links, "from {0[0]} to {0[1]}".format),
        knockouts("node", result.nodes),
        folded("Other stimuli", listed("Stimulus", result.stimulus, "{:g}".format)),
        folded("Each perturbation alone", table(["Perturbed", "By", "Mean error", "Holds"], ladders)),
    ]
    return "\n".join(parts)


def _origin(network: Network) -> str:
    problem = network.problem
    model = {**vars(problem.kinetics), "window": problem.window, "weights": problem.weights}
    rows = (
        [str(name), value if isinstance(value, str) else json.dumps(value, default=str, skipkeys=True)]
        for name, value in (*model.items(), *network.provenance.items())
    )
    return table(["Setting", "Value"], rows)
