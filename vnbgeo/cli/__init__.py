"""The `vnbgeo` command. Each file here is one subcommand, and loads what it needs only when it runs."""

from importlib import metadata
from typing import Annotated

import typer

from vnbgeo.cli import (
    backtest,
    backup,
    certify,
    check,
    compare,
    compile,
    dashboard,
    demo,
    evaluate,
    export,
    frontier,
    init,
    plan,
    rasterize,
    runs,
    serve,
    slice,
    sql,
    synth,
    verify,
)
from vnbgeo.cli.reporting import Commands

app = typer.Typer(cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_PANELS = {
    "Start": (demo, init, check),
    "Plan": (plan, evaluate, frontier, certify, backtest),
    "Operate": (slice, serve, verify, backup, compile),
    "Look at the store": (runs, compare, export, sql, dashboard),
    "Make demand rasters": (synth, rasterize),
}
for _panel, _modules in _PANELS.items():
    for _module in _modules:
        app.command(rich_help_panel=_panel)(getattr(_module, _module.__name__.rpartition(".")[2]))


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
    app()
