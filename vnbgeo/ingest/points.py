"""Point files: one snapshot of demand, or several scenarios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import crs_name, project
from vnbgeo.ingest.inputs import Source
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.tables.formats import read_table
from vnbgeo.ingest.tables.positions import Positions, read_positions, whole_degrees_warning
from vnbgeo.ingest.tables.skipping import usable_rows
from vnbgeo.ingest.tables.table import Request, Table
from vnbgeo.model import Floats, Ints, Points, Region, Scenarios
from vnbgeo.runtime import limits
from vnbgeo.study.in_memory import Origin
from vnbgeo.study.tables import PointColumns, PointOptions

_COLUMNS = ("service", "demand_mbps", "scenario", "probability")
FEWER_POINTS = "join points that lie close together, adding up their demand_mbps"
_PROBABILITY_TOLERANCE = 0.005  # allows for rounding, such as three times 0.333


def read_point_rows(
    path: Origin,
    crs: CRS,
    service_names: Sequence[str],
    service: int | None,
    notes: Notes,
    feed: PointOptions | None = None,
) -> tuple[Table, Points]:
    """The file's usable rows and their points, in `crs`. `service` is for a file with no such column."""
    options = feed or PointOptions()
    table = read_point_table(path, options, "feed" if feed else None)
    at = read_positions(table, options.columns, options.crs, crs)
    points = _points(table, options.columns, at, crs, service_names, service, notes)
    column = _column(table, options.columns, "scenario")
    if column and (count := table.strings(column).nunique()) > 1:
        table.errors.add(f"{path}: it holds {count:,} scenarios, but one moment is wanted; keep one of them")
    usable = usable_rows(table, options.skip_bad_rows, notes)
    return table.take(usable), _with_demand(path, points.take(usable))


def sorted_points(points: Points) -> Points:
    """So that the order of the rows plays no part."""
    return points.take(_order(points, np.zeros(len(points), np.int64)))


def place_scenarios(
    table: Table, options: PointOptions, crs: CRS, service_names: Sequence[str], region: Region, notes: Notes
) -> Scenarios:
    """Scenarios in the order of their labels, equally likely unless the file says otherwise."""
    path, named = table.path, options.columns
    positions = read_positions(table, named, options.crs, crs)
    points, labels = _points(table, named, positions, crs, service_names, None, notes), _labels(table, named)
    stated = _stated_probabilities(table, named, labels)
    usable = usable_rows(table, options.skip_bad_rows, notes)
    points, scenario = _with_demand(path, points.take(usable)), _scenario_numbers(labels[usable])
    probability = _probabilities(path, None if stated is None else stated[usable], scenario)
    limits.POINTS.require(np.bincount(scenario).max(), path, FEWER_POINTS)

    note_outside(path, points, region, crs, notes)
    if absent := [name for at, name in enumerate(service_names) if at not in points.service]:
        notes.warnings.append(f"{path}: no points for {listed(absent)}, so the selection ignores that demand")

    start = np.cumsum([0, *np.bincount(scenario)], dtype=np.int64)
    scenarios = Scenarios(points.take(_order(points, scenario)), start, probability)
    understood = table.understood | {
        "crs": crs_name(positions.crs),
        "position": ", ".join(positions.columns.values()) or "geometry",
        "scenarios": f"{len(scenarios):,}",
        "points": f"{len(points):,}",
        "expected total": f"{scenarios.expected_mbps:,.6g} Mbit/s",
    }
    if not usable.all():
        understood["bad rows left out"] = f"{(~usable).sum():,}"
    notes.sources.append(Source("scenarios", path, understood))
    return scenarios


def note_outside(path: Origin, points: Points, region: Region, crs: CRS, notes: Notes) -> None:
    """Some points may lie outside the region. If all do, their coordinates are misread."""
    outside = int((~shapely.intersects_xy(region.buffer(1.0), points.x, points.y)).sum())
    if outside == len(points):
        raise InputError(
            f"{path}: no point lies in the region; x and y must be in {crs_name(crs)}, or give lon, lat"
        )
    if outside:
        notes.warnings.append(f"{path}: {outside:,} of its points lie outside the region; they still count")


def read_point_table(path: Origin, options: PointOptions, key: str | None) -> Table:
    """`key` is where the study keeps the `options`, if it does."""
    request = Request([*_COLUMNS, *options.columns.names], key)
    return read_table(
        path, options, request, limits.SCENARIO_POINTS, f"keep fewer scenarios, or {FEWER_POINTS}"
    )


def _order(points: Points, scenario: Ints) -> Ints:
    return np.lexsort((points.demand_mbps, points.y, points.x, points.service, scenario))


def _points(
    table: Table,
    named: PointColumns,
    at: Positions,
    crs: CRS,
    service_names: Sequence[str],
    service: int | None,
    notes: Notes,
) -> Points:
    notes.warnings.extend([*table.warnings, *whole_degrees_warning(table, at.x, at.y, at.crs)])
    x, y = project(at.x, at.y, at.crs, crs)
    unplaced = np.isfinite(at.x + at.y) & ~np.isfinite(x + y)
    table.note_rows(unplaced, f"the position has no place in {crs_name(crs)}; check it")
    return Points(x, y, _demand_mbps(table, named), _services(table, named, service_names, service))


def _column(table: Table, named: PointColumns, ours: str, needed: str | None = None) -> str | None:
    """`needed` says what to do about a column that must be there."""
    theirs = getattr(named, ours)
    column, setting = table.find(theirs or ours), table.setting(f"columns.{ours}")
    if column is None and theirs:
        table.note_missing(theirs, f"fix {setting}")
    elif column is None and needed:
        table.note_missing(ours, needed + ("" if table.request.key is None else f", or set {setting}"))
    return column


def _numbers(table: Table, column: str) -> Floats:
    numbers = table.numbers(column)
    table.note_rows(np.isnan(numbers), f"{column} must be a number", column)
    return numbers


def _demand_mbps(table: Table, named: PointColumns) -> Floats:
    column = _column(table, named, "demand_mbps", "add it")
    if column is None:
        return np.full(len(table), np.nan)
    unit = table.unit(column)
    factor = unit.factor("rate") if unit else 1.0
    if unit and factor is None:
        table.errors.add(
            f"{table.path}: {column} is in {unit.text}, which is not plainly a multiple of Mbit/s; "
            "give the demand in Mbit/s, in a column named demand_mbps"
        )
    demand_mbps = _numbers(table, column) * (factor or 1.0)
    table.note_rows(demand_mbps < 0, "demand_mbps must not be negative", column)
    return demand_mbps


def _with_demand(path: Origin, points: Points) -> Points:
    if not points.demand_mbps.any():
        raise InputError(f"{path}: no demand: demand_mbps is zero in every row")
    return points


def _services(table: Table, named: PointColumns, names: Sequence[str], default: int | None) -> Ints:
    is_needed = len(names) > 1 and default is None
    column = _column(
        table, named, "service", f"add it, with one of {listed(names)} in each row" if is_needed else None
    )
    if column is None:
        return np.full(len(table), default or 0, np.int64)
    positions = pd.Index(names).str.normalize("NFC").get_indexer(table.strings(column)).astype(np.int64)
    table.note_rows(positions < 0, f"{column} must be one of the study's: {listed(names)}", column)
    return positions


def _labels(table: Table, named: PointColumns) -> pd.Series:
    column = _column(table, named, "scenario", "add it, to say which scenario each point belongs to")
    if column is None:
        return pd.Series("", table.rows.index)
    labels = table.strings(column)
    table.note_rows((labels == "").to_numpy(), f"{column} is empty; say which scenario the point belongs to")
    return labels


def _scenario_numbers(labels: pd.Series) -> Ints:
    """From 0, in the order of the labels. Shorter labels come first, which puts 9 before 10."""
    ordered = sorted(sorted(labels.unique()), key=len)
    return pd.Index(ordered).get_indexer(labels).astype(np.int64)


def _stated_probabilities(table: Table, named: PointColumns, labels: pd.Series) -> Floats | None:
    column = _column(table, named, "probability")
    if column is None:
        return None
    stated = _numbers(table, column)
    table.note_rows(stated <= 0, f"{column} must be positive", column)
    first = pd.Series(stated, labels.index).where(stated > 0).groupby(labels).transform("first").to_numpy()
    # Not an error of single rows: the first may be the wrong one.
    if (differs := (stated > 0) & (stated != first)).any():
        cause = f"{column} must be the same in every row of a scenario"
        table.errors.add(str(table.bad_rows(differs, cause, column)))
    return stated


def _probabilities(path: Origin, stated: Floats | None, scenario: Ints) -> Floats:
    first_row = np.unique(scenario, return_index=True)[1]
    if stated is None:
        return np.full(len(first_row), 1 / len(first_row))
    probability = stated[first_row]
    if abs(probability.sum() - 1) > _PROBABILITY_TOLERANCE:
        raise InputError(f"{path}: the scenarios' probabilities sum to {probability.sum():g}; make it 1")
    return probability / probability.sum()
