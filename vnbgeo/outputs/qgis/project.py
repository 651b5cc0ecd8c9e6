"""The .qgz project. Its paths are relative, so the folder can be moved."""

import zipfile
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

from pyproj import CRS

from vnbgeo.files.writing import FileNames
from vnbgeo.outputs.basemap import Basemap
from vnbgeo.outputs.contents import Contents, Timeline
from vnbgeo.outputs.qgis.markup import Style, document, legend_text, tag
from vnbgeo.outputs.qgis.stack import MapLayer, basemap_layer, grounds, overlays

_MARGIN = 0.06
_SECONDS_IN = {"d": 86_400, "h": 3600, "min": 60, "s": 1}


def write_project(
    path: Path, contents: Contents, names: FileNames, styles: Mapping[str, Style], basemap: Basemap | None
) -> None:
    above, beneath = overlays(contents, names, styles), grounds(contents, names)
    streets = [basemap_layer(basemap)] if basemap else []
    crs, view = _crs(contents.crs), _view(contents)
    xml = document(
        tag("title", contents.title),
        tag("projectCrs", crs),
        tag("layer-tree-group", *map(_legend_entry, above), _one_of(beneath), *map(_legend_entry, streets)),
        tag(
            "mapcanvas",
            tag("units", "meters"),
            tag("extent", *(tag(edge, str(at)) for edge, at in view.items())),
            tag("destinationsrs", crs),
            name="theMapCanvas",
        ),
        tag("projectlayers", *map(_definition, [*above, *beneath, *streets])),
        tag(
            "properties",
            tag("Paths", tag("Absolute", "false", type="bool")),
            tag("SpatialRefSys", tag("ProjectionsEnabled", "1", type="int")),
            *([_credit(basemap)] if basemap else []),
        ),
        tag("ProjectViewSettings", tag("DefaultViewExtent", crs, **view)),
        *([_time_settings(contents.timeline)] if contents.timeline else []),
        projectname=contents.title,
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(path.with_suffix(".qgs").name, xml)


def _one_of(layers: Sequence[MapLayer]) -> Element:
    """A group in which turning one layer on turns the others off."""
    exclusive = {"mutually-exclusive": 1, "mutually-exclusive-child": 0}
    entries = map(_legend_entry, layers)
    return tag("layer-tree-group", *entries, name="Ground", checked="Qt::Checked", expanded=1, **exclusive)


def _credit(basemap: Basemap) -> Element:
    """The decoration in the map's lower right corner."""
    return tag(
        "CopyrightLabel",
        tag("Enabled", "true", type="bool"),
        tag("Label", legend_text(basemap.attribution), type="QString"),
        tag("Placement", "3", type="int"),
    )


def _legend_entry(layer: MapLayer) -> Element:
    checked = "Qt::Checked" if layer.shown else "Qt::Unchecked"
    name = legend_text(layer.name)
    return tag("layer-tree-layer", id=layer.id, name=name, checked=checked, expanded=int(layer.shown))


def _definition(layer: MapLayer) -> Element:
    return tag(
        "maplayer",
        tag("id", layer.id),
        tag("datasource", layer.source),
        tag("layername", legend_text(layer.name)),
        # Without a title, QGIS would show the name, with a service's in it, as HTML in a tooltip.
        tag("title", layer.title),
        tag("srs", _crs(layer.crs)),
        tag("provider", layer.provider),
        *layer.style,
        type="vector" if layer.provider == "ogr" else "raster",
        labelsEnabled=1,
    )


@lru_cache(maxsize=4)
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
