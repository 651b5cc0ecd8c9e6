"""Geometries that a table holds in a column: as WKT, WKB, GeoJSON, or a latitude with its longitude."""

import json
import re
from contextlib import suppress

import numpy as np
import shapely
from shapely.errors import ShapelyError

from vnbgeo.ingest.tables.names import GEOMETRY_NAMES
from vnbgeo.ingest.tables.pairs import holds_pairs, read_pairs
from vnbgeo.ingest.tables.table import Table
from vnbgeo.runtime import limits

SRID = r"(?i)^SRID=(\d+);"
_WKT = re.compile(r"(?i)\s*(SRID=\d+;)?(MULTI)?(POINT|POLYGON)\s*(Z|M|ZM)?\s*\(")
_GEOJSON = re.compile(r'\s*\{.{0,40}"(type|coordinates)"')
_HEXADECIMAL = r"0[01][0-9A-Fa-f]{40,}"


def wkt_column(table: Table) -> str | None:
    """The one that has a usual name, or else the only one that starts with WKT."""
    found = [name for name in table.rows if _starts_with(table, name, _WKT)]
    found = found or [name for name in table.rows if _starts_with(table, name, _GEOJSON)]
    return table.find(*GEOMETRY_NAMES) or (found[0] if len(found) == 1 else None)


def is_in_degrees(table: Table, column: str) -> bool:
    """Whether its form says so. WKT does not."""
    return holds_pairs(table, column) or _starts_with(table, column, _GEOJSON)


def read_wkt(table: Table, column: str) -> np.ndarray:
    """None where a cell holds no geometry."""
    cells = table.rows[column]
    if cells.dtype == object and any(isinstance(cell, bytes) for cell in cells):
        return _from_wkb([cell if isinstance(cell, bytes) else b"" for cell in cells])
    if holds_pairs(table, column):
        return read_pairs(table, column)
    texts = table.strings(column).str.replace(SRID, "", regex=True)
    is_binary = texts.str.fullmatch(_HEXADECIMAL).to_numpy(bool) & (texts.str.len() % 2 == 0).to_numpy(bool)
    # GEOS follows collections within collections until its stack overflows.
    is_flat = texts.str.count("(?i)COLLECTION") <= limits.NESTING.most
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(texts.where(is_flat & ~is_binary, "").to_numpy(object), on_invalid="ignore")
    shapes[is_binary] = _from_wkb([bytes.fromhex(text) for text in texts[is_binary]])
    is_json = texts.str.startswith("{").to_numpy(bool)
    shapes[is_json] = [_from_geojson(text) for text in texts[is_json]]
    return shapely.force_2d(shapes)


def _starts_with(table: Table, column: str, pattern: re.Pattern[str]) -> bool:
    return any(isinstance(cell, str) and pattern.match(cell) for cell in table.rows[column][:20])


def _from_geojson(text: str) -> shapely.Geometry | None:
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError, ShapelyError):
        return shapely.geometry.shape(json.loads(text))
    return None


def _from_wkb(cells: list[bytes]) -> np.ndarray:
    return shapely.force_2d(shapely.from_wkb(np.array(cells, object), on_invalid="ignore"))
