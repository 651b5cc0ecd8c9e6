"""Tables whose rows are shapes, such as zones or the parts of a region."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import shapely

from vnbgeo.ingest.tables.formats import read_table
from vnbgeo.ingest.tables.positions import find_placement, read_positions
from vnbgeo.ingest.tables.table import Request, Table
from vnbgeo.ingest.tables.wkt import read_wkt, wkt_column
from vnbgeo.runtime import limits
from vnbgeo.study.tables import PositionColumns, TableSource


def read_shapes(
    source: TableSource, named: PositionColumns, key: str, expected: Collection[str] = ()
) -> Table:
    """A table with a geometry for each row: a layer's own, one from WKT, or a point from coordinates.

    A row that has none gets None, and is left for the caller to note.

    Parameters
    ----------
    named
        The columns that the study names for the shapes.
    key
        Where the study keeps the `source`.
    expected
        Other names that the header may hold.
    """
    request = Request([*expected, *named.names], key)
    table = read_table(source.path, source, request, limits.SHAPES, f"set {key}.where")
    if not named.names:
        if table.geometry is not None:
            return table
        named = PositionColumns(geometry=wkt_column(table))  # polygons often come with their centres
    placement = find_placement(table, named, source.crs)
    if placement is None:
        table.errors.raise_any()
    assert placement is not None
    if "x" in placement.columns:
        at = read_positions(table, named, source.crs)
        shapes = np.where(np.isnan(at.x + at.y), np.array(None), shapely.points(at.x, at.y))
    else:
        shapes = (
            read_wkt(table, placement.columns["geometry"])
            if placement.columns
            else np.asarray(table.geometry)
        )
    return replace(table, geometry=shapes, crs=placement.crs)
