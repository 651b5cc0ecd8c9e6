"""`vnbgeo init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")],
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Write a commented study to start from."""
    from vnbgeo.outputs.wording import Summary

    with reporting(as_json):
        result = vnbgeo.init(folder)
    study = shlex.quote(str(folder / result.study.name))
    facts = {"Next": f"vnbgeo check {study}", "Then": f"vnbgeo plan {study}"}
    show(result, as_json, Summary(f"Wrote {result.study}, with made-up stations and demand", facts))
