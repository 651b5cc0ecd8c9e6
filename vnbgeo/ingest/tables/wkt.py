"""Geometries that a table holds in a column: as WKT, or as WKB in bytes or in hexadecimal."""

import re

import numpy as np
import shapely

from vnbgeo.ingest.tables.names import GEOMETRY_NAMES
from vnbgeo.ingest.tables.table import Table
from vnbgeo.runtime import limits

SRID = r"(?i)^SRID=(\d+);"
_WKT = re.compile(r"(?i)\s*(SRID=\d+;)?(MULTI)?(POINT|POLYGON)\s*(Z|M|ZM)?\s*\(")
_HEXADECIMAL = r"0[01][0-9A-Fa-f]{40,}"


def wkt_column(table: Table) -> str | None:
    """The one that has a usual name, or else the only one that starts with WKT."""
    first = table.rows[:20]
    found = [
        name for name in first if any(isinstance(cell, str) and _WKT.match(cell) for cell in first[name])
    ]
    return table.find(*GEOMETRY_NAMES) or (found[0] if len(found) == 1 else None)


def read_wkt(table: Table, column: str) -> np.ndarray:
    """None where a cell holds no geometry."""
    cells = table.rows[column]
    if cells.dtype == object and any(isinstance(cell, bytes) for cell in cells):
        return _from_wkb([cell if isinstance(cell, bytes) else b"" for cell in cells])
    texts = table.strings(column).str.replace(SRID, "", regex=True)
    is_binary = texts.str.fullmatch(_HEXADECIMAL).to_numpy(bool) & (texts.str.len() % 2 == 0).to_numpy(bool)
    # GEOS follows collections within collections until its stack overflows.
    is_flat = texts.str.count("(?i)COLLECTION") <= limits.NESTING.most
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(texts.where(is_flat & ~is_binary, "").to_numpy(object), on_invalid="ignore")
    shapes[is_binary] = _from_wkb([bytes.fromhex(text) for text in texts[is_binary]])
    return shapely.force_2d(shapes)


def _from_wkb(cells: list[bytes]) -> np.ndarray:
    return shapely.force_2d(shapely.from_wkb(np.array(cells, object), on_invalid="ignore"))
