"""Where each row of a table lies: by its geometry, by two columns of coordinates, or by WKT."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.ingest.coordinates import LON_LAT, crs_name, on_earth, parse_crs, project
from vnbgeo.ingest.layer_crs import choose_crs
from vnbgeo.ingest.tables import names
from vnbgeo.ingest.tables.numerals import parse_angle
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Floats
from vnbgeo.study.tables import PositionColumns

_SRID = r"(?i)^SRID=(\d+);"


@dataclass(frozen=True, eq=False)
class Positions:
    x: Floats  # NaN in rows whose position has a fault
    y: Floats
    crs: CRS
    columns: dict[str, str]  # the file's columns that they came from


def read_positions(
    table: Table, named: PositionColumns, stated_crs: str | None, usual_crs: CRS | None = None
) -> Positions:
    """`usual_crs` is for coordinates that neither the file nor the study places. Faults go to the table."""
    columns = _find_columns(table, named, stated_crs, usual_crs)
    nowhere = Positions(np.full(len(table), np.nan), np.full(len(table), np.nan), LON_LAT, columns or {})
    if columns is None:
        return nowhere
    crs = _crs(table, columns, stated_crs, usual_crs)
    if crs is None:
        table.faults.add(
            f"{table.path}: no CRS is known for {' and '.join(columns.values())}; "
            f'set {table.key}.crs, which is "EPSG:4326" for longitude and latitude'
        )
        return nowhere
    if "x" in columns:
        x, y = _coordinates(table, columns["x"], crs, "EW"), _coordinates(table, columns["y"], crs, "NS")
    else:
        x, y = _point_coordinates(table, columns.get("geometry"))
    if columns and crs.is_projected and _look_like_degrees(x, y):
        table.faults.add(
            f"{table.path}: the coordinates look like degrees, but would be read in {crs_name(crs)}; "
            + (f'set {table.key}.crs = "EPSG:4326"' if table.key else "give them as lon and lat")
        )
    return _on_the_map(table, Positions(x, y, crs, columns), origin_is_a_place=crs is usual_crs)


def _find_columns(
    table: Table, named: PositionColumns, stated_crs: str | None, usual_crs: CRS | None
) -> dict[str, str] | None:
    """Empty for the file's own geometry; None after a fault."""
    if wanted := {ours: theirs for ours in ("x", "y", "geometry") if (theirs := getattr(named, ours))}:
        found = {ours: column for ours, theirs in wanted.items() if (column := table.find(theirs))}
        if table.geometry is not None and "geometry" in wanted and not found:
            return {}  # a layer's geometry goes by any name
        for ours in wanted.keys() - found:
            table.note_missing(wanted[ours], f"fix {table.key}.columns.{ours}")
        return found if len(found) == len(wanted) else None
    if table.geometry is not None:
        return {}
    pairs = [
        (_degree_column(table, names.LONGITUDE_NAMES, "x"), _degree_column(table, names.LATITUDE_NAMES, "y")),
        (table.find(*names.X_NAMES), table.find(*names.Y_NAMES)),
    ]
    crs = parse_crs(stated_crs, f"{table.path}: crs") if stated_crs else usual_crs
    for x, y in reversed(pairs) if crs and crs.is_projected else pairs:
        if x and y:
            return {"x": x, "y": y}
    if column := table.find(*names.GEOMETRY_NAMES):
        return {"geometry": column}
    fix = f"name x and y, or geometry, in {table.key}.columns"
    if usual_crs:
        fix = f"give the columns x, y in {crs_name(usual_crs)}, or lon, lat"
    table.faults.add(f"{table.path}: no positions among the columns {', '.join(table.rows)}; {fix}")
    return None


def _degree_column(table: Table, usual: tuple[str, ...], axis: str) -> str | None:
    """One of the usual names, or else the only column with such a word in its name."""
    worded = [name for name in table.rows if names.axis_named(name) == axis]
    return table.find(*usual) or (worded[0] if len(worded) == 1 else None)


def _crs(table: Table, columns: dict[str, str], stated: str | None, usual: CRS | None) -> CRS | None:
    if not columns:
        return table.crs
    if "geometry" in columns:
        texts = table.strings(columns["geometry"])
        srids = texts[texts != ""].str.extract(_SRID, expand=False).unique()
        if len(srids) > 1:
            table.faults.add(f"{table.path}: its rows differ in their SRID; save them all in one CRS")
        elif len(srids) and isinstance(srids[0], str):
            return choose_crs(table.path, parse_crs(f"EPSG:{srids[0]}", str(table.path)), stated)
    axes = [names.axis_named(column) for column in columns.values()]
    if axes == ["y", "x"]:
        table.faults.add(f"{table.path}: the axes are swapped in {table.key}.columns; x is the longitude")
    if stated:
        return parse_crs(stated, f"{table.path}: crs")
    return LON_LAT if set(axes) == {"x", "y"} else usual


def _coordinates(table: Table, column: str, crs: CRS, hemispheres: str) -> Floats:
    values = table.numbers(column, decimal_marks_only=crs.is_geographic)
    cause = f"{column} must be a number"
    if crs.is_geographic:
        spelled = np.isnan(values)
        values[spelled] = [parse_angle(text, hemispheres) for text in table.take(spelled).strings(column)]
        cause += f" of degrees, or degrees, minutes and seconds with {' or '.join(hemispheres)}"
    table.note_rows(np.isnan(values), cause, column)
    return values


def _point_coordinates(table: Table, wkt_column: str | None) -> tuple[Floats, Floats]:
    shapes = table.geometry
    if wkt_column:
        texts = table.strings(wkt_column).str.replace(_SRID, "", regex=True)
        shapes = shapely.from_wkt(texts.to_numpy(object), on_invalid="ignore")
    assert shapes is not None
    kinds = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
    is_point = np.isin(shapely.get_type_id(shapes), kinds) & (shapely.get_num_coordinates(shapes) == 1)
    x, y = np.full((2, len(table)), np.nan)
    x[is_point], y[is_point] = shapely.get_coordinates(shapes[is_point]).T
    cause = "the geometry is missing or is not one point; give each row its position"
    table.note_rows(np.isnan(x + y), cause, wkt_column)
    return x, y


def _look_like_degrees(x: Floats, y: Floats) -> bool:
    """As metres, these would all lie within a few paces of each other and beside the CRS's origin."""
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    return bool((x % 1).any() and on_earth(x, y).all() and max(np.ptp(x), np.ptp(y)) < 10)


def _on_the_map(table: Table, at: Positions, origin_is_a_place: bool) -> Positions:
    astray = ~np.isnan(at.x + at.y) & ~on_earth(*project(at.x, at.y, at.crs, LON_LAT))
    cause = "the position is not on the Earth; check the CRS, and whether the axes are swapped"
    table.note_rows(astray, f"read as {crs_name(at.crs)}, {cause}")
    unknown = (at.x == 0) & (at.y == 0) & (not origin_is_a_place)
    table.note_rows(unknown, "the position is 0, 0, which stands for an unknown one; give the true one")
    x, y = np.where(astray | unknown, np.nan, [at.x, at.y])
    return Positions(x, y, at.crs, at.columns)
