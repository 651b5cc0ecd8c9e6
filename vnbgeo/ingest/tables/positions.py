"""Where each row of a table lies: by its geometry, by columns of coordinates, or by WKT."""

import json
from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.ingest.coordinates import LON_LAT, crs_name, metres_per_unit, on_earth, parse_crs, project
from vnbgeo.ingest.layer_crs import choose_crs
from vnbgeo.ingest.tables import names
from vnbgeo.ingest.tables.degrees import HEMISPHERES, likely_parts, parts_beside, parts_listed, read_degrees
from vnbgeo.ingest.tables.pairs import pair_columns, states_order
from vnbgeo.ingest.tables.table import Table
from vnbgeo.ingest.tables.wkt import SRID, is_in_degrees, read_wkt, wkt_column
from vnbgeo.model import Floats
from vnbgeo.study.tables import PositionColumns

_SAMPLED_ROWS = 1000
_USUAL_NAMES = {"x": (names.LONGITUDE_NAMES, names.X_NAMES), "y": (names.LATITUDE_NAMES, names.Y_NAMES)}


@dataclass(frozen=True)
class Placement:
    """How a table's rows are placed."""

    # The file's columns for "x" and "y", with any for "x minutes" and the like; or for "geometry".
    # There are none for a layer's own geometry.
    columns: dict[str, str]
    crs: CRS


@dataclass(frozen=True, eq=False)
class Positions:
    x: Floats  # NaN in rows whose position has an error
    y: Floats
    crs: CRS
    columns: dict[str, str]  # as in a Placement


def read_positions(
    table: Table, named: PositionColumns, stated_crs: str | None, usual_crs: CRS | None = None
) -> Positions:
    """`usual_crs` is for coordinates that neither the file nor the study places. Errors go to the table."""
    placement = find_placement(table, named, stated_crs, usual_crs)
    if placement is None:
        return Positions(np.full(len(table), np.nan), np.full(len(table), np.nan), LON_LAT, {})
    columns, crs = placement.columns, placement.crs
    x, y = coordinates(table, placement)
    if "x" in columns:
        for axis, values in (("x", x), ("y", y)):
            table.note_rows(np.isnan(values), _wanted(placement, axis), columns[axis])
    else:
        cause = "the geometry is missing or is not one point; give each row its position"
        table.note_rows(np.isnan(x + y), cause, columns.get("geometry"))
    if columns and crs.is_projected and _look_like_degrees(x, y):
        has_keys = table.request.key is not None
        table.errors.add(
            f"{table.path}: the coordinates look like degrees, but would be read in {crs_name(crs)}; "
            + (f'set {table.setting("crs")} = "EPSG:4326"' if has_keys else "give them as lon and lat")
        )
    return _on_the_map(table, Positions(x, y, crs, columns), origin_is_a_place=crs is usual_crs)


def find_placement(
    table: Table, named: PositionColumns, stated_crs: str | None, usual_crs: CRS | None = None
) -> Placement | None:
    """None after an error, which goes to the table."""
    crs = parse_crs(stated_crs, f"{table.path}: crs") if stated_crs else usual_crs
    columns = _find_columns(table, named, crs)
    if columns is None:
        if not (named.x or named.y or named.geometry):
            _note_no_positions(table, usual_crs)
        return None
    crs = _crs(table, columns, stated_crs, usual_crs)
    if crs is None:
        table.errors.add(
            f"{table.path}: no CRS is known for {' and '.join(columns.values())}; "
            f'set {table.setting("crs")}, which is "EPSG:4326" for longitude and latitude'
        )
        return None
    for axis in [axis for axis in "xy" if axis in columns and crs.is_geographic]:
        if not isinstance(getattr(named, axis), list):
            columns |= {
                f"{axis} {part}": name for part, name in parts_beside(table, columns[axis], axis).items()
            }
    if (
        crs.is_geographic
        and "x" in columns
        and not any(isinstance(each, list) for each in (named.x, named.y))
    ):
        _note_unread_parts(table, columns)
    return Placement(columns, crs)


def coordinates(table: Table, placement: Placement) -> tuple[Floats, Floats]:
    """NaN where a row has none. No row is noted as bad."""
    columns = placement.columns
    if "x" in columns:
        return _axis(table, placement, "x"), _axis(table, placement, "y")
    shapes = read_wkt(table, columns["geometry"]) if columns else table.geometry
    assert shapes is not None
    kinds = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
    is_point = np.isin(shapely.get_type_id(shapes), kinds) & (shapely.get_num_coordinates(shapes) == 1)
    x, y = np.full((2, len(table)), np.nan)
    x[is_point], y[is_point] = shapely.get_coordinates(shapes[is_point]).T
    return x, y


def whole_degrees_warning(table: Table, x: Floats, y: Floats, crs: CRS) -> list[str]:
    """For positions whose minutes are probably in columns that were not recognised."""
    if not crs.is_geographic or np.isfinite(x + y).sum() < 2 or ((x % 1 > 0) | (y % 1 > 0)).any():
        return []
    return [
        f"{table.path}: every position is in whole degrees; if other columns hold the minutes and seconds, "
        f'list them, as in {table.setting("columns.y")} = ["deg", "min", "sec", "N/S"]'
    ]


def _note_unread_parts(table: Table, columns: dict[str, str]) -> None:
    """Whole degrees on both axes, each followed by numbers up to 60 that would go unread."""
    first = table.take(np.arange(len(table)) < _SAMPLED_ROWS)
    parts = {axis: likely_parts(first, columns[axis]) for axis in "xy" if f"{axis} minutes" not in columns}
    if len(parts) == 2 and all(parts.values()):
        lists = (
            f"{table.setting(f'columns.{axis}')} = {json.dumps([columns[axis], *each], ensure_ascii=False)}"
            for axis, each in parts.items()
        )
        table.errors.add(
            f"{table.path}: every position is in whole degrees, and the next columns look like minutes; set "
            f"{' and '.join(lists)}, adding any column of hemispheres, or else list the degrees alone"
        )


def _find_columns(table: Table, named: PositionColumns, crs: CRS | None) -> dict[str, str] | None:
    if named.geometry:
        if column := table.find(named.geometry):
            return {"geometry": column}
        if table.geometry is not None:
            return {}  # a layer's geometry goes by any name
        table.note_missing(named.geometry, f"fix {table.setting('columns.geometry')}")
        return None
    if named.x or named.y:
        x, y = _named_axis(table, "x", named.x), _named_axis(table, "y", named.y)
        return x | y if x and y else None
    if table.geometry is not None:
        return {}
    pairs = [
        (_degree_column(table, "x"), _degree_column(table, "y")),
        (table.find(*names.X_NAMES), table.find(*names.Y_NAMES)),
    ]
    for east, north in reversed(pairs) if crs and crs.is_projected else pairs:
        if east and north:
            return {"x": east, "y": north}
    ordered = [name for name in pair_columns(table) if states_order(table, name)]
    column = wkt_column(table) or (ordered[0] if len(ordered) == 1 else None)
    return {"geometry": column} if column else None


def _named_axis(table: Table, axis: str, theirs: str | list[str] | None) -> dict[str, str]:
    """Empty after an error."""
    if not theirs:
        if column := _degree_column(table, axis) or table.find(*_USUAL_NAMES[axis][1]):
            return {axis: column}
        table.note_missing(axis, f"set {table.setting(f'columns.{axis}')} as well")
        return {}
    found = {name: table.find(name) for name in ([theirs] if isinstance(theirs, str) else theirs)}
    for name in [name for name, column in found.items() if column is None]:
        table.note_missing(name, f"fix {table.setting(f'columns.{axis}')}")
    if None in found.values():
        return {}
    parts = parts_listed(table, [column for column in found.values() if column], axis)
    return {axis if part == "degrees" else f"{axis} {part}": name for part, name in parts.items()}


def _degree_column(table: Table, axis: str) -> str | None:
    """One of the usual names, or else the only column of degrees with such a word in its name."""
    worded = [name for name in table.rows if names.axis_named(name) == axis]
    if len(worded) > 1:
        parts = {name: names.angle_part(name)[1] for name in worded}
        worded = [name for name in worded if parts[name] == "degrees"] or [n for n in worded if not parts[n]]
    # Only its sign tells `Lat °` from `Lat '`.
    if len(worded) == 1 and "°" in worded[0] and names.angle_part(worded[0])[0] == axis:
        return worded[0]
    return table.find(*_USUAL_NAMES[axis][0]) or (worded[0] if len(worded) == 1 else None)


def _note_no_positions(table: Table, usual_crs: CRS | None) -> None:
    fix = f"name x and y, or geometry, in {table.setting('columns')}"
    if usual_crs:
        named = "" if table.request.key is None else f", or {fix}"
        fix = f"give the columns x, y in {crs_name(usual_crs)}, or lon, lat{named}"
    if (paired := pair_columns(table)) and table.request.key is not None:
        setting = table.setting("columns.geometry")
        fix += f'; if {paired[0]} holds a latitude and then a longitude, set {setting} = "{paired[0]}"'
    if table.request.is_log:
        table.errors.add(f"{table.path}: no positions among its columns; {fix}, or give zones for zone ids")
    else:
        table.errors.add(f"{table.path}: no positions among the columns {', '.join(table.rows)}; {fix}")


def _crs(table: Table, columns: dict[str, str], stated: str | None, usual: CRS | None) -> CRS | None:
    if not columns:
        return table.crs
    if "geometry" in columns:
        if not stated and is_in_degrees(table, columns["geometry"]):
            return LON_LAT
        texts = table.strings(columns["geometry"])
        srids = texts[texts != ""].str[:20].str.extract(SRID, expand=False).unique()
        if len(srids) > 1:
            table.errors.add(f"{table.path}: its rows differ in their SRID; save them all in one CRS")
        elif len(srids) and isinstance(srids[0], str):
            return choose_crs(table.path, parse_crs(f"EPSG:{srids[0]}", str(table.path)), stated)
    axes = [names.axis_named(columns[axis]) for axis in "xy" if axis in columns]
    if axes == ["y", "x"]:
        table.errors.add(
            f"{table.path}: the axes are swapped in {table.setting('columns')}; x is the longitude"
        )
    if stated:
        return parse_crs(stated, f"{table.path}: crs")
    return LON_LAT if set(axes) == {"x", "y"} or len(columns) > 2 else usual


def _axis(table: Table, placement: Placement, axis: str) -> Floats:
    """In the CRS's unit, if the column states another, as `Easting (km)` and `lat_rad` do."""
    columns, crs = placement.columns, placement.crs
    unit = table.unit(columns[axis])
    if crs.is_geographic:
        parts = {name[2:]: column for name, column in columns.items() if name.startswith(f"{axis} ")}
        return read_degrees(table, columns[axis], parts, axis) * ((unit and unit.factor("angle")) or 1.0)
    factor = ((unit and unit.factor("length")) or metres_per_unit(crs)) / metres_per_unit(crs)
    # The US survey foot goes by the same name as the international one.
    return table.numbers(columns[axis]) * (1.0 if abs(factor - 1) < 1e-5 else factor)


def _wanted(placement: Placement, axis: str) -> str:
    parts = [column for name, column in placement.columns.items() if name.startswith(axis)]
    angle = f"degrees, minutes and seconds with {' or '.join(HEMISPHERES[axis])}"
    if len(parts) > 1:
        return f"{', '.join(parts)} must together be {angle}"
    return f"{parts[0]} must be a number" + (
        f" of degrees, or {angle}" if placement.crs.is_geographic else ""
    )


def _look_like_degrees(x: Floats, y: Floats) -> bool:
    """As metres, these would all lie within a few paces of each other and beside the CRS's origin."""
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    return bool((x % 1).any() and on_earth(x, y).all() and max(np.ptp(x), np.ptp(y)) < 10)


def _on_the_map(table: Table, at: Positions, origin_is_a_place: bool) -> Positions:
    astray = ~np.isnan(at.x + at.y) & ~on_earth(*project(at.x, at.y, at.crs, LON_LAT))
    if astray.any():
        cause = "the position is not on the Earth; check the CRS, and whether the axes are swapped"
        table.note_rows(astray, f"read as {crs_name(at.crs)}, {cause}")
    unknown = (at.x == 0) & (at.y == 0) & (not origin_is_a_place)
    table.note_rows(unknown, "the position is 0, 0, which stands for an unknown one; give the true one")
    x, y = np.where(astray | unknown, np.nan, [at.x, at.y])
    return replace(at, x=x, y=y)
