"""`vnbgeo runs`."""

from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting
from vnbgeo.runtime import defaults


def runs(
    study: Annotated[str | None, Option(metavar="NAME", help="Only this study's.")] = None,
    failed: Annotated[bool, Option("--failed", help="Only those that failed or were interrupted.")] = False,
    limit: Annotated[int, Option(help="How many to list.")] = defaults.RUNS_LISTED,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """List the latest runs, newest first."""
    from vnbgeo.outputs.summaries import summarise_runs

    with reporting(as_json):
        result = vnbgeo.runs(study=study, failed=failed, limit=limit, store=store)
    show(result, as_json, summarise_runs(result))
