"""`vnbgeo plan`."""

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import exit_by_outcome, reporting


def plan(
    study: options.Study,
    method: options.Method = None,
    adopt: options.Adopt = False,
    assignments: options.Set = None,
    store: options.Store = None,
    prefect: options.Prefect = None,
    as_json: options.Json = False,
) -> None:
    """Choose the stations to lease, validate the choice, store it and export it."""
    from vnbgeo.outputs.summaries import summarise_plan

    with reporting(as_json):
        overrides = options.overrides(assignments)
        result = vnbgeo.plan(
            study, method=method, adopt=adopt, store=store, overrides=overrides, prefect=prefect
        )
    show(result, as_json, summarise_plan(result))
    exit_by_outcome(result.status, missed_targets=bool(result.shortfalls))
