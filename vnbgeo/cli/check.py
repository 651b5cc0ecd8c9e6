"""`vnbgeo check`."""

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def check(
    study: options.Study,
    assignments: options.Set = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Read everything, store nothing, and say what was understood."""
    from vnbgeo.outputs.summaries import summarise_check

    with reporting(as_json):
        result = vnbgeo.check(study, overrides=options.overrides(assignments))
    show(result, as_json, summarise_check(result))
