"""`vnbgeo backtest`."""

from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def backtest(
    study: options.Study,
    selection: Annotated[
        int | None, Option(metavar="ID", help="A stored selection. Default: the one in force.")
    ] = None,
    assignments: options.Set = None,
    store: options.Store = None,
    prefect: options.Prefect = None,
    as_json: options.Json = False,
) -> None:
    """Slice every step of the study's demand, as observed, on a stored selection. No lease changes."""
    from vnbgeo.outputs.backtests import summarise_backtest

    with reporting(as_json):
        result = vnbgeo.backtest(
            study, selection=selection, store=store, overrides=options.overrides(assignments), prefect=prefect
        )
    show(result, as_json, summarise_backtest(result))
