"""`vnbgeo backup`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def backup(
    path: Annotated[Path, Argument(metavar="FILE", help="The file to write, or to replace.")],
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Copy the store's database to a file, and check the copy. Jobs may be running."""
    from vnbgeo.outputs.wording import Summary

    with reporting(as_json):
        result = vnbgeo.backup(path, store=store)
    facts = {"Runs": f"{result.runs:,}", "Size": f"{result.size_bytes / 2**20:,.1f} MiB"}
    show(result, as_json, Summary(f"Wrote {result.path}", facts))
