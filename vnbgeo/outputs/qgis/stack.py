"""The layers of the project, from the top down."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from pyproj import CRS

from vnbgeo.files.writing import FileNames
from vnbgeo.outputs.basemap import MOST_ZOOM, Basemap
from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.ground import signal_scale
from vnbgeo.outputs.palette import DEMAND_COLOURS, UNSERVED_COLOURS
from vnbgeo.outputs.qgis.markup import Style
from vnbgeo.outputs.qgis.rasters import MULTIPLY, basemap_style, classed_style, ground_style
from vnbgeo.outputs.qgis.styles import utilisation_style
from vnbgeo.outputs.scales import DENSITY, Scale, density_limits
from vnbgeo.outputs.surfaces import Surface


@dataclass(frozen=True)
class MapLayer:
    id: str  # QGIS ignores one of under 11 letters
    name: str
    title: str  # QGIS shows it as HTML, so it never holds users' text
    provider: str
    source: str
    crs: CRS
    style: Style
    shown: bool = True


def overlays(contents: Contents, names: FileNames, styles: Mapping[str, Style]) -> list[MapLayer]:
    tables = {
        "slicings": "Slicings",
        "stations": "Stations, by provider",
        "station_slicings": "Station load in the slicing",
        "sectors": "Sectors, by provider",
        "overloaded": "Overloaded stations",
        "points": "Demand points",
        "region": "Region",
        "holes": "Edge of coverage",
        "coverage": "Reach, in the region and beyond",
        "cells": "Cells",
    }
    return [
        _table(contents, names, f"layer_{table}", table, name, styles[table], shown=table != "coverage")
        for table, name in tables.items()
        if table in styles
    ]


def grounds(contents: Contents, names: FileNames) -> list[MapLayer]:
    """Their colours would mix, so only one shows at a time: at first, the first."""

    def raster(id: str, file: str, name: str, style: Style, shown: bool = False) -> MapLayer:
        return MapLayer(f"layer_{id}", name, file, "gdal", f"./{file}", contents.crs, style, shown)

    def density(file: str, name: str, surface: Surface, ramp: tuple[str, ...] = DEMAND_COLOURS) -> MapLayer:
        scale = Scale.along(ramp, name, DENSITY, density_limits(surface.mbps_per_km2))
        return raster(Path(file).stem, file, f"{name} ({DENSITY})", classed_style(scale))

    signals = []
    if signal := contents.antennas.signal:
        name, style = f"Best server's signal ({signal.unit})", classed_style(signal_scale(signal))
        signals.append(raster("best_signal", names.signal, name, style))
    by_use = [*utilisation_style(contents), MULTIPLY]
    return [
        raster(
            "ground", names.ground, "Demand, and where it goes unserved", ground_style(contents.ground), True
        ),
        _table(contents, names, "layer_utilisation", "cells", "Cells, by utilisation", by_use, shown=False),
        *signals,
        density(names.unserved, "Expected unserved demand", contents.shortage, UNSERVED_COLOURS),
        density(names.total_demand, "Planning demand", contents.total_demand),
        *(density(names.demands[name], f"Demand: {name}", each) for name, each in contents.demands.items()),
    ]


def basemap_layer(basemap: Basemap) -> MapLayer:
    source = f"type=xyz&url={quote(basemap.url, safe=':/')}&zmax={MOST_ZOOM}&zmin=0"
    name, crs = f"Basemap: {basemap.attribution}", CRS.from_epsg(3857)
    return MapLayer("layer_basemap", name, "Basemap", "wms", source, crs, basemap_style())


def _table(
    contents: Contents, names: FileNames, id: str, table: str, name: str, style: Style, shown: bool
) -> MapLayer:
    source = f"./{names.geopackage}|layername={table}"
    return MapLayer(id, name, table, "ogr", source, contents.crs, style, shown)
