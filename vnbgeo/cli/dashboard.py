"""`vnbgeo dashboard`."""

import sys
from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def dashboard(
    port: Annotated[
        int | None, Option(help="On this machine's loopback. Default: 8501, or any if that is taken.")
    ] = None,
    store: options.Store = None,
    as_json: options.Json = False,
    basemap: options.Basemap = None,
    attribution: options.Attribution = None,
) -> None:
    """Show the store in a browser, until it is stopped."""
    from vnbgeo.outputs.wording import Summary

    def ready(url: str) -> None:
        show({"url": url}, as_json, Summary("The dashboard is up; Ctrl-C stops it", {"Open": url}))
        sys.stdout.flush()

    with reporting(as_json, as_log=True):
        vnbgeo.dashboard(port=port, store=store, ready=ready, basemap=basemap, attribution=attribution)
