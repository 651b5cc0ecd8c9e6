"""`vnbgeo plan`."""

from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def plan(
    study: options.Study,
    method: Annotated[str | None, Option(help="ga, ga-thesis, sdep or greedy. Default: the study's.")] = None,
    adopt: options.Adopt = False,
    assignments: options.Set = None,
    store: options.Store = None,
    prefect: options.Prefect = None,
    as_json: options.Json = False,
) -> None:
    """Choose the stations to lease, validate the choice, store it and export it."""
    from vnbgeo.export.summaries import summarise_plan

    with reporting(as_json):
        overrides = options.overrides(assignments)
        result = vnbgeo.plan(
            study, method=method, adopt=adopt, store=store, overrides=overrides, prefect=prefect
        )
    show(result, as_json, summarise_plan(result))
