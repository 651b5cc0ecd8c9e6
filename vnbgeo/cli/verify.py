"""`vnbgeo verify`."""

from typer import Exit

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def verify(store: options.Store = None, as_json: options.Json = False) -> None:
    """Check the store's integrity, and rebuild the published database if it needs it."""
    from vnbgeo.outputs.wording import Summary

    with reporting(as_json):
        result = vnbgeo.verify(store=store)
    facts = {"Runs": f"{result.runs:,}", "Published": "rebuilt" if result.rebuilt else "up to date"}
    title = "The store is damaged; restore it from a backup" if result.faults else "The store is sound"
    show(result, as_json, Summary(title, facts, warnings=result.faults))
    if result.faults:
        raise Exit(1)
