"""`vnbgeo serve`."""

import sys
from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def serve(
    study: options.Study,
    port: Annotated[
        int | None, Option(help="Of the local Prefect server. Default: 4200, or any if that is taken.")
    ] = None,
    assignments: options.Set = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Run the study's schedule as Prefect deployments, until it is stopped."""
    from vnbgeo.outputs.wording import Summary

    def ready(serving: "vnbgeo.Serving") -> None:
        facts = {"Prefect UI": serving.ui_url, "Deployments": ", ".join(serving.deployments)}
        show(serving, as_json, Summary(f"Serving {serving.study}; Ctrl-C stops it", facts))
        sys.stdout.flush()

    with reporting(as_json, as_log=True):
        vnbgeo.serve(study, port=port, store=store, overrides=options.overrides(assignments), ready=ready)
