"""The `vnbgeo` command. Each file here is one subcommand, and loads what it needs only when it runs."""

import os
from importlib import metadata
from typing import Annotated

import typer

from vnbgeo.cli import (
    certify,
    check,
    demo,
    evaluate,
    frontier,
    init,
    plan,
    rasterize,
    serve,
    slice,
    sql,
    synth,
    verify,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _module in (
    demo,
    init,
    check,
    plan,
    evaluate,
    frontier,
    certify,
    slice,
    serve,
    sql,
    verify,
    synth,
    rasterize,
):
    app.command()(getattr(_module, _module.__name__.rpartition(".")[2]))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vnbgeo {metadata.version('vnbgeo')}")
        raise typer.Exit


@app.callback()
def vnbgeo(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Choose which base stations to lease, prove the choice, and slice them among services."""


def main() -> None:
    # The commands report for themselves. A flow's log still goes to Prefect's server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    app()
