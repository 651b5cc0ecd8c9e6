"""`vnbgeo slice`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def slice(
    study: options.Study,
    points: Annotated[
        Path | None, Option(metavar="FILE", help="A point file. Default: the new frames of the feeds.")
    ] = None,
    assignments: options.Set = None,
    store: options.Store = None,
    prefect: options.Prefect = None,
    as_json: options.Json = False,
) -> None:
    """Slice the selection in force among the services, for observed demand."""
    from vnbgeo.outputs.summaries import summarise_slicings

    with reporting(as_json):
        result = vnbgeo.slice(
            study, points, store=store, overrides=options.overrides(assignments), prefect=prefect
        )
    show(result, as_json, *summarise_slicings(result))
