"""`vnbgeo rasterize`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def rasterize(
    study: options.Study,
    out: Annotated[Path, Argument(metavar="OUT.tif", help="The GeoTIFF to write.")],
    service: Annotated[str | None, Option(help="Whose demand, if the study has several services.")] = None,
    assignments: options.Set = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Write a service's demand as a GeoTIFF; for a trace, with a band per time step."""
    from vnbgeo.outputs.summaries import summarise_raster

    with reporting(as_json):
        result = vnbgeo.rasterize(study, out, service=service, overrides=options.overrides(assignments))
    show(result, as_json, summarise_raster(result))
