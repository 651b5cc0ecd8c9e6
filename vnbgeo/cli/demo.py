"""`vnbgeo demo`."""

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def demo(store: options.Store = None, as_json: options.Json = False) -> None:
    """Take a synthetic town through the Prefect flows: ingest, select, validate, export, slice, certify."""
    from vnbgeo.outputs.summaries import Summary, slicings_table, summarise_certificate, summarise_plan

    with reporting(as_json):
        result = vnbgeo.demo(store=store)
    sliced = Summary(
        "A simulated day (every third hour), and then a match night",
        tables=[slicings_table(result.slicings[::-3][::-1])],
    )
    show(result, as_json, summarise_plan(result), summarise_certificate(result.certificate), sliced)
