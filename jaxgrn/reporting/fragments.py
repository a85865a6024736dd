"""Pieces of HTML. Each function takes plain text and escapes it, so no name can become markup."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from jaxgrn.analysis.certificate import CAUTION, Certificate
from jaxgrn.analysis.trials import DRIFT_LIMIT, RESPONSE_LIMIT
from jaxgrn.model.network import Network

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FAILURES_LISTED = 20
_PIXELS_PER_INCH = 96


def element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table in which the first cell of a row is its heading."""
    head = "".join(element("th", cell) for cell in header)
    body = "\n".join(
        f"<tr>{element('th', first)}{''.join(element('td', cell) for cell in rest)}</tr>"
        for first, *rest in rows
    )
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table></div>'


def folded(summary: str, markup: str) -> str:
    """Markup from these functions, hidden until the summary is clicked."""
    return f"<details>{element('summary', summary)}{markup}</details>"


def image(figure: "Figure", description: str) -> str:
    """The figure inside the page, with twice the pixels that an ordinary screen needs."""
    from jaxgrn.plots.style import rendered

    data = base64.b64encode(rendered(figure, dpi=2 * _PIXELS_PER_INCH)).decode()
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return (
        f'<img alt="{escape(description)}" width="{width}" style="max-width: 100%" '
        f'src="data:image/png;base64,{data}">'
    )


def network_summary(network: Network) -> str:
    problem = network.problem
    known = network.provenance.get("target_known") is not False
    purpose = f"Target {problem.target}" if known else "No target"
    layers = f"{problem.inputs}-{problem.middle}-{problem.outputs}"
    return element("p", f"{purpose}: {problem.nodes} nodes ({layers}) and {network.links} links.")


def network_html(network: Network) -> str:
    """The summary and the wiring, which needs no simulation."""
    from jaxgrn import plots

    return network_summary(network) + image(plots.wiring(network), "The wiring")


def certificate_html(certificate: Certificate) -> str:
    """The verdict, the reasons for a failure, and the trials."""
    verdict = element("strong", "PASSED" if certificate.passed else "FAILED")
    parts = [f"<p>{verdict}, certified error {certificate.error:.5f}</p>"]
    messages = [failure.message for failure in certificate.failures]
    if len(messages) > _FAILURES_LISTED:
        messages[_FAILURES_LISTED:] = [f"... and {len(messages) - _FAILURES_LISTED} more."]
    if certificate.passed and certificate.tipped:
        messages.append(CAUTION)
    if messages:
        parts.append(f"<ul>{''.join(element('li', message) for message in messages)}</ul>")
    limits = (
        f"The worst response scores {certificate.responses.max():.5f} (limit {RESPONSE_LIMIT}), and with no "
        f"stimulus the outputs move by at most {certificate.drift:.5f} (limit {DRIFT_LIMIT})."
    )
    trials = table(["Trial", "Error"], ([name, f"{x:.5f}"] for name, x in certificate.trials.items()))
    return "\n".join([*parts, element("p", limits), folded("The error in each trial", trials)])
