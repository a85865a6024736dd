"""The entry point. Status 0 is success, 1 a goal missed or a certificate failed, and 2 bad input."""

import sys
import warnings
from typing import Annotated

import typer

import jaxgrn
from jaxgrn.cli.anneal import anneal
from jaxgrn.cli.census import census
from jaxgrn.cli.certify import certify
from jaxgrn.cli.convert import convert
from jaxgrn.cli.design import design
from jaxgrn.cli.gallery import gallery
from jaxgrn.cli.prune import prune, tradeoff
from jaxgrn.cli.report import report
from jaxgrn.cli.sweep import sweep

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (design, anneal, sweep, census, certify, prune, tradeoff, gallery, report, convert):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxgrn {jaxgrn.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Design gene regulatory networks with prescribed, delayed adaptive responses."""


def main(arguments: list[str] | None = None) -> None:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
        try:
            app(arguments, prog_name="jaxgrn")
        except (jaxgrn.InputError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
