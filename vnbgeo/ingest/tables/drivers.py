"""Hands GDAL a vector file in such a way that only a driver of our choosing can take it.

Left to itself, GDAL also opens files that merely point to others, such as VRT, and fetches what they name.
"""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.parsers import expat

from vnbgeo.errors import InputError
from vnbgeo.files.decoding import Text, decode
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.archives import SIDECARS, Content
from vnbgeo.runtime import limits

KINDS = "CSV, xlsx, Parquet, GeoPackage, GeoJSON, Shapefile, FlatGeobuf, MapInfo, KML, GML or GPX"
# Their signatures hold a zero byte, past which no driver of a text format looks.
_BINARY_SUFFIXES = {
    "sqlite": (".gpkg", ".sqlite"),
    "shapefile": (".shp",),
    "dbf": (".dbf",),
    "flatgeobuf": (".fgb",),
}
_XML_SUFFIXES = {"kml": ".kml", "gpx": ".gpx", "FeatureCollection": ".gml"}
_GEOJSON_TYPE = r"Feature(Collection)?|(Multi)?(Point|LineString|Polygon)|GeometryCollection"
_AS_GEOPACKAGE = "save it as a GeoPackage"


@dataclass(frozen=True)
class Dataset:
    name: str  # for GDAL
    text: Text | None = None  # how a JSON file was decoded, less its content


def dataset_of(content: Content, encoding: str | None, has_crs: bool, scratch: Path) -> Dataset:
    """`scratch` is a folder for copies. `has_crs` says whether the study states a CRS."""
    if content.kind == "json":
        return _json_dataset(content, encoding, has_crs, scratch / "layer.json")
    if content.kind == "xml":
        return _xml_dataset(content, scratch)
    if content.kind == "folder":
        return _folder_dataset(content)
    if content.kind == "mapinfo":
        return _mapinfo_dataset(content, scratch)
    file, suffixes = content.file, _BINARY_SUFFIXES[content.kind]
    # To pyogrio, an exclamation mark parts an archive from a file within it.
    if file.suffix.lower() in suffixes and "!" not in str(file):
        return Dataset(str(file))
    stem = file.stem.replace("!", "")
    if content.kind == "shapefile":
        _copy_sidecars(file, scratch / stem)
    return Dataset(str(shutil.copyfile(file, scratch / f"{stem}{suffixes[0]}")))


def unknown_kind(path: Path) -> InputError:
    return InputError(f"{path}: cannot be read, as it is of no kind that vnbgeo reads; save it as {KINDS}")


def _copy_sidecars(file: Path, stem: Path) -> None:
    for each in file.parent.iterdir():
        if each.stem == file.stem and each.suffix.lower() in SIDECARS and each.is_file():
            shutil.copyfile(each, f"{stem}{each.suffix.lower()}")


def _mapinfo_dataset(content: Content, scratch: Path) -> Dataset:
    """Only a table that holds its own rows. A view or a seamless table names other files."""
    data = content.read(limits.DOCUMENT_BYTES, _AS_GEOPACKAGE)
    if re.search(rb'(?i)<|open\s+table|seamless|\bfile\s+"', data):
        raise InputError(f"{content.path}: this MapInfo table points to other files; {_AS_GEOPACKAGE}")
    _copy_sidecars(content.file, scratch / "layer")
    copy = scratch / ("layer.tab" if data.startswith(b"!") else "layer.mif")
    copy.write_bytes(data)
    return Dataset(str(copy))


def _folder_dataset(content: Content) -> Dataset:
    folder = content.file
    if folder.suffix.lower() == ".gdb" and (folder / "a00000001.gdbtable").is_file():
        return Dataset(str(folder))
    raise InputError(f"{content.path}: cannot be read, as it is a folder; name a file within it")


def _json_dataset(content: Content, encoding: str | None, has_crs: bool, copy: Path) -> Dataset:
    path = content.path
    text = decode(content.read(limits.DOCUMENT_BYTES, _AS_GEOPACKAGE), path, encoding, fix="set encoding")

    def unlinked(entries: dict[str, Any]) -> dict[str, Any]:
        """GDAL would fetch a CRS that is given as a link. It takes keys in any letter case."""
        for key in [key for key in entries if key.lower().startswith("crs") and _is_link(entries[key])]:
            if not has_crs:
                raise InputError(
                    f'{path}: its CRS is a link, which is not followed; state it as crs = "EPSG:…"'
                )
            del entries[key]
        return entries

    try:
        document = _json_document(text.content, unlinked)
        driver = _json_driver(path, document)
        # With `<` escaped, nothing in it can pass for the start of a VRT file.
        copy.write_text(json.dumps(document).replace("<", "\\u003c"), "ascii")
    except RecursionError:
        raise InputError(f"{path}: {limits.NESTING.exceeded()}; export it as GeoJSON again") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: {error}; export it as GeoJSON again") from None
    return Dataset(f"{driver}:{copy}", Text("", text.encoding, text.warning))


def _is_link(crs: Any) -> bool:
    kinds = (
        [value for key, value in crs.items() if key.lower()[:4] == "type"] if isinstance(crs, dict) else []
    )
    return any(str(kind).lower().startswith(("link", "url")) for kind in kinds)


def _json_document(text: str, hook: Any) -> Any:
    """One document, or else one on each line. A list of plain records becomes features with no geometry."""
    try:
        document = json.loads(text.strip(), object_hook=hook)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        document = [json.loads(line, object_hook=hook) for line in map(str.strip, text.split("\n")) if line]
    if isinstance(document, list) and all(isinstance(each, dict) for each in document):
        if not any("properties" in each for each in document):
            document = [{"type": "Feature", "geometry": None, "properties": each} for each in document]
        document = {"type": "FeatureCollection", "features": document}
    if limits.is_too_deep(document):
        raise RecursionError
    return document


def _json_driver(path: Path, document: Any) -> str:
    kind, features = (
        document.get(key) if isinstance(document, dict) else None for key in ("type", "features")
    )
    if kind == "FeatureCollection" and isinstance(features, list):
        # GDAL would pass over a feature that is not labelled as one.
        kinds = (each.get("type") if isinstance(each, dict) else None for each in features)
        if odd := [at for at, each in enumerate(kinds) if each != "Feature"]:
            raise InputError(f'{path}: features {listed(odd)} lack "type": "Feature"; add it')
    if isinstance(kind, str) and re.fullmatch(_GEOJSON_TYPE, kind):
        return "GeoJSON"
    if kind == "Topology":
        return "TopoJSON"
    if kind is None and isinstance(features, list):
        document.pop("exceededTransferLimit", None)
        return "ESRIJSON"
    raise InputError(f"{path}: cannot be read, as it is JSON but not GeoJSON; export it as GeoJSON")


def _xml_dataset(content: Content, scratch: Path) -> Dataset:
    """The copy has no neighbours, such as a schema, that could point elsewhere."""
    data, parser = content.read(limits.DOCUMENT_BYTES, _AS_GEOPACKAGE), expat.ParserCreate()
    open_tags: list[str] = []
    roots: list[str] = []

    def start(tag: str, _: object) -> None:
        if not open_tags:
            roots.append(tag.rpartition(":")[2])
        open_tags.append(tag)
        limits.NESTING.require_so_far(len(open_tags), content.path, _AS_GEOPACKAGE)

    def refuse(*_: object) -> None:
        raise unknown_kind(content.path)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: open_tags.pop()
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"{content.path}: cannot be read as XML ({error}); export it again") from None
    if roots[0] not in _XML_SUFFIXES or re.search(
        rb"(?i)<(OGR\w+DataSource|GDAL|VRT)|WFS_Capabilities", data
    ):
        raise unknown_kind(content.path)
    copy = scratch / f"layer{_XML_SUFFIXES[roots[0]]}"
    if copy.suffix == ".gml":
        # Without its address, GDAL cannot fetch the schema, and learns the columns from the features.
        data = re.sub(rb"(?i)schemaLocation", b"schemaIgnored", data)
    copy.write_bytes(data)
    return Dataset(str(copy))
