"""`vnbgeo certify`."""

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def certify(
    study: options.Study,
    assignments: options.Set = None,
    store: options.Store = None,
    prefect: options.Prefect = None,
    as_json: options.Json = False,
) -> None:
    """Put a 95% interval on how far the selection in force is from optimal."""
    from vnbgeo.outputs.summaries import summarise_certificate

    with reporting(as_json):
        result = vnbgeo.certify(study, store=store, overrides=options.overrides(assignments), prefect=prefect)
    show(result, as_json, summarise_certificate(result))
