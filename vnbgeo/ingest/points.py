"""Point files: one moment of demand, or several scenarios."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import crs_name, project
from vnbgeo.ingest.inputs import Source
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.tables.formats import read_table
from vnbgeo.ingest.tables.positions import Positions, read_positions
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Floats, Ints, Points, Region, Scenarios
from vnbgeo.runtime import limits
from vnbgeo.study.tables import PositionColumns, TableSource

_COLUMNS = ("service", "demand_mbps", "scenario", "probability")
FEWER_POINTS = "join points that lie close together, adding up their demand_mbps"
_PROBABILITY_TOLERANCE = 0.005  # allows for rounding, such as three times 0.333


def read_point_rows(
    path: Path, crs: CRS, service_names: Sequence[str], service: int | None, notes: Notes
) -> tuple[Table, Points]:
    """The file and its points, row for row, in `crs`. `service` is for a file with no such column."""
    table = read_point_table(path)
    limits.SCENARIO_POINTS.require(len(table), path, FEWER_POINTS)
    points = _points(table, read_positions(table, PositionColumns(), None, crs), crs, service_names, service)
    if (column := table.find("scenario")) and (count := len(set(table.texts(column)))) > 1:
        table.faults.add(f"{path}: it holds {count:,} scenarios, but one moment is wanted; keep one of them")
    table.faults.raise_any()
    notes.warnings.extend(table.warnings)
    return table, points


def sorted_points(points: Points) -> Points:
    """So that the order of the rows plays no part."""
    return points.take(_order(points, np.zeros(len(points), np.int64)))


def place_scenarios(
    table: Table, crs: CRS, service_names: Sequence[str], region: Region, notes: Notes
) -> Scenarios:
    """Scenarios in the order of their labels, equally likely unless the file says otherwise."""
    path = table.path
    limits.SCENARIO_POINTS.require(len(table), path, f"keep fewer scenarios, or {FEWER_POINTS}")
    positions = read_positions(table, PositionColumns(), None, crs)
    points, scenario = _points(table, positions, crs, service_names), _scenario_numbers(table)
    probability = _probabilities(table, scenario)
    table.faults.raise_any()
    limits.POINTS.require(np.bincount(scenario).max(), path, FEWER_POINTS)
    notes.warnings.extend(table.warnings)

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
    notes.sources.append(Source("scenarios", path, understood))
    return scenarios


def note_outside(path: Path, points: Points, region: Region, crs: CRS, notes: Notes) -> None:
    """Some points may lie outside the region. If all do, their coordinates are misread."""
    outside = int((~shapely.intersects_xy(region.buffer(1.0), points.x, points.y)).sum())
    if outside == len(points):
        raise InputError(
            f"{path}: no point lies in the region; x and y must be in {crs_name(crs)}, or give lon, lat"
        )
    if outside:
        notes.warnings.append(f"{path}: {outside:,} of its points lie outside the region; they still count")


def read_point_table(path: Path) -> Table:
    return read_table(TableSource.model_construct(path=path), _COLUMNS)


def _order(points: Points, scenario: Ints) -> Ints:
    return np.lexsort((points.demand_mbps, points.y, points.x, points.service, scenario))


def _points(
    table: Table, at: Positions, crs: CRS, service_names: Sequence[str], service: int | None = None
) -> Points:
    x, y = project(at.x, at.y, at.crs, crs)
    unplaced = np.isfinite(at.x + at.y) & ~np.isfinite(x + y)
    table.note_rows(unplaced, f"the position has no place in {crs_name(crs)}; check it")
    return Points(x, y, _demand_mbps(table), _services(table, service_names, service))


def _numbers(table: Table, name: str) -> Floats:
    column = table.find(name)
    if column is None:
        table.note_missing(name, "add it")
        return np.full(len(table), np.nan)
    numbers = table.numbers(column)
    table.note_rows(np.isnan(numbers), f"{column} must be a number", column)
    return numbers


def _demand_mbps(table: Table) -> Floats:
    demand_mbps = _numbers(table, "demand_mbps")
    table.note_rows(demand_mbps < 0, "demand_mbps must not be negative", table.find("demand_mbps"))
    if (demand_mbps == 0).all():
        table.faults.add(f"{table.path}: no demand: demand_mbps is zero in every row")
    return demand_mbps


def _services(table: Table, names: Sequence[str], default: int | None) -> Ints:
    column = table.find("service")
    if column is None:
        if len(names) > 1 and default is None:
            table.note_missing("service", f"add it, with one of {listed(names)} in each row")
        return np.full(len(table), default or 0, np.int64)
    positions = pd.Index(names).str.normalize("NFC").get_indexer(table.texts(column)).astype(np.int64)
    table.note_rows(positions < 0, f"{column} must be one of the study's: {listed(names)}", column)
    return positions


def _scenario_numbers(table: Table) -> Ints:
    """From 0, in the order of the labels. Shorter labels come first, which puts 9 before 10."""
    column = table.find("scenario")
    if column is None:
        table.note_missing("scenario", "add it, to say which scenario each point belongs to")
        return np.zeros(len(table), np.int64)
    labels = table.texts(column)
    table.note_rows(labels == "", f"{column} is empty; say which scenario the point belongs to")
    ordered = sorted(np.unique(labels).tolist(), key=len)
    return pd.Index(ordered).get_indexer(labels).astype(np.int64)


def _probabilities(table: Table, scenario: Ints) -> Floats:
    first_row = np.unique(scenario, return_index=True)[1]
    column = table.find("probability")
    if column is None:
        return np.full(len(first_row), 1 / len(first_row))
    stated = _numbers(table, column)
    probability = stated[first_row]
    differs = np.abs(stated - probability[scenario]) > 0
    table.note_rows(stated <= 0, f"{column} must be positive", column)
    table.note_rows(differs, f"{column} must be the same in every row of a scenario", column)
    if not differs.any() and abs(probability.sum() - 1) > _PROBABILITY_TOLERANCE:
        table.faults.add(
            f"{table.path}: the scenarios' probabilities sum to {probability.sum():g}; make it 1"
        )
    return probability / (probability.sum() or 1.0)
