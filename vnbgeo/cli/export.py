"""`vnbgeo export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def export(
    result_id: Annotated[int, Argument(metavar="ID", help="A selection's or a slicing's id.")],
    folder: Annotated[
        Path, Argument(metavar="DIR", help="Where to. If it holds anything, a new folder is made inside it.")
    ],
    store: options.Store = None,
    as_json: options.Json = False,
    basemap: options.Basemap = None,
    attribution: options.Attribution = None,
) -> None:
    """Write a selection or a slicing as a QGIS project, a GeoPackage, GeoTIFFs, a map and a report."""
    from vnbgeo.outputs.summaries import summarise_export

    with reporting(as_json):
        result = vnbgeo.export(result_id, folder, store=store, basemap=basemap, attribution=attribution)
    show(result, as_json, summarise_export(result))
