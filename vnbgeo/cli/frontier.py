"""`vnbgeo frontier`."""

from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting
from vnbgeo.runtime import defaults


def frontier(
    study: options.Study,
    points: Annotated[int, Option(help="How many selections to aim for.")] = defaults.FRONTIER_POINTS,
    method: options.Method = None,
    assignments: options.Set = None,
    store: options.Store = None,
    prefect: options.Prefect = None,
    as_json: options.Json = False,
) -> None:
    """Trace validated satisfaction against lease cost, and plot it."""
    from vnbgeo.outputs.summaries import summarise_frontier

    with reporting(as_json):
        overrides = options.overrides(assignments)
        result = vnbgeo.frontier(
            study, points=points, method=method, store=store, overrides=overrides, prefect=prefect
        )
    show(result, as_json, summarise_frontier(result))
