"""The .qgz project. Its paths are relative, so the folder can be moved."""

import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from pyproj import CRS

from vnbgeo.files.writing import FileNames
from vnbgeo.outputs.contents import Contents, Timeline
from vnbgeo.outputs.palette import DEMAND_COLOURS, SHORTAGE_COLOURS, SIGNAL_COLOURS
from vnbgeo.outputs.qgis.markup import document, legend_text, tag
from vnbgeo.outputs.qgis.styles import Style, mask_style, raster_style
from vnbgeo.outputs.surfaces import Surface, demand_levels, shortage_levels

_MARGIN = 0.06
_SECONDS_IN = {"d": 86_400, "h": 3600, "min": 60, "s": 1}


@dataclass(frozen=True)
class _MapLayer:
    id: str  # QGIS ignores one of under 11 letters
    name: str
    source: str
    style: Style
    shown: bool = True

    @property
    def is_raster(self) -> bool:
        return self.source.endswith(".tif")


def write_project(path: Path, contents: Contents, names: FileNames, styles: Mapping[str, Style]) -> None:
    layers = _stack(contents, names, styles)
    crs, view = _crs(contents.crs), _view(contents)
    xml = document(
        tag("title", contents.title),
        tag("projectCrs", crs),
        tag("layer-tree-group", *map(_legend_entry, layers)),
        tag(
            "mapcanvas",
            tag("units", "meters"),
            tag("extent", *(tag(edge, str(at)) for edge, at in view.items())),
            tag("destinationsrs", crs),
            name="theMapCanvas",
        ),
        tag("projectlayers", *(_definition(layer, crs) for layer in layers)),
        tag(
            "properties",
            tag("Paths", tag("Absolute", "false", type="bool")),
            tag("SpatialRefSys", tag("ProjectionsEnabled", "1", type="int")),
        ),
        tag("ProjectViewSettings", tag("DefaultViewExtent", crs, **view)),
        *([_time_settings(contents.timeline)] if contents.timeline else []),
        projectname=contents.title,
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(path.with_suffix(".qgs").name, xml)


def _stack(contents: Contents, names: FileNames, styles: Mapping[str, Style]) -> Sequence[_MapLayer]:
    """From the top down."""

    def vector(table: str, name: str, shown: bool = True) -> list[_MapLayer]:
        source = f"./{names.geopackage}|layername={table}"
        return [_MapLayer(f"layer_{table}", name, source, styles[table], shown)] if table in styles else []

    def demand(file: str, name: str, surface: Surface, shown: bool) -> _MapLayer:
        style = raster_style(demand_levels(surface), DEMAND_COLOURS)
        return _MapLayer(f"layer_{Path(file).stem}", f"{name} (Mbit/s per km²)", f"./{file}", style, shown)

    shortage = raster_style(shortage_levels(contents.shortage, contents.total_demand), SHORTAGE_COLOURS)
    signals = []
    if signal := contents.antennas.signal:
        name, style = f"Best server's signal ({signal.unit})", raster_style(signal.levels, SIGNAL_COLOURS)
        signals.append(_MapLayer("layer_best_signal", name, f"./{names.signal}", style, shown=False))
    return [
        *vector("slicings", "Slicings"),
        *vector("stations", "Stations, by provider"),
        *vector("station_slicings", "Station load in the slicing"),
        *vector("sectors", "Sectors, by provider"),
        *vector("points", "Demand points"),
        *vector("region", "Region"),
        # Merging many rasters' ragged outlines would slow every redraw.
        *vector("coverage", "Edge of coverage", shown=not contents.antennas.leased.has_signal.any()),
        _MapLayer(
            "layer_outside", "Outside the region", f"./{names.geopackage}|layername=region", mask_style()
        ),
        _MapLayer(
            "layer_unserved",
            "Expected unserved demand (Mbit/s per km²)",
            f"./{names.unserved}",
            shortage,
            shown=not contents.moment,
        ),
        *vector("cells", "Cells, by utilisation"),
        *signals,
        *(
            demand(names.demands[service], f"Demand: {service}", surface, shown=False)
            for service, surface in contents.demands.items()
        ),
        demand(names.total_demand, "Planning demand", contents.total_demand, shown=True),
    ]


def _legend_entry(layer: _MapLayer) -> Element:
    checked = "Qt::Checked" if layer.shown else "Qt::Unchecked"
    name = legend_text(layer.name)
    return tag("layer-tree-layer", id=layer.id, name=name, checked=checked, expanded=int(layer.shown))


def _definition(layer: _MapLayer, crs: Element) -> Element:
    return tag(
        "maplayer",
        tag("id", layer.id),
        tag("datasource", layer.source),
        tag("layername", legend_text(layer.name)),
        # Without a title, QGIS would show the name, with a service's in it, as HTML in a tooltip.
        tag("title", layer.source.removeprefix("./").rpartition("=")[2]),
        tag("srs", crs),
        tag("provider", "gdal" if layer.is_raster else "ogr"),
        *layer.style,
        type="raster" if layer.is_raster else "vector",
        labelsEnabled=1,
    )


def _crs(crs: CRS) -> Element:
    known = crs.to_json_dict().get("id")
    code = f"{known['authority']}:{known['code']}" if known else ""
    return tag("spatialrefsys", tag("wkt", crs.to_wkt()), tag("authid", code))


def _view(contents: Contents) -> dict[str, float]:
    west, south, east, north = contents.extent
    margin = _MARGIN * max(east - west, north - south)
    return {"xmin": west - margin, "ymin": south - margin, "xmax": east + margin, "ymax": north + margin}


def _time_settings(timeline: Timeline) -> Element:
    start, end = (f"{moment:%Y-%m-%dT%H:%M:%S}Z" for moment in timeline.span)
    seconds = round(timeline.step.total_seconds())
    unit = next(unit for unit, length in _SECONDS_IN.items() if seconds % length == 0)
    return tag(
        "ProjectTimeSettings",
        tag("TemporalRange", tag("start", start), tag("end", end)),
        timeStep=seconds // _SECONDS_IN[unit],
        timeStepUnit=unit,
        frameRate=2,
    )
