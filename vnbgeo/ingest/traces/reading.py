"""Reads every file of a trace into one tally."""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import duckdb

from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.times import US_PER_S
from vnbgeo.ingest.traces.columns import Columns, choose_columns, expected_names
from vnbgeo.ingest.traces.files import TraceFile, open_file, open_tab_separated
from vnbgeo.ingest.traces.places import Places, positions_like
from vnbgeo.ingest.traces.row_times import RowTimes
from vnbgeo.ingest.traces.rows import RowFaults, Rows, read_rows
from vnbgeo.ingest.traces.tally import Tally
from vnbgeo.ingest.traces.value_unit import unit_warnings
from vnbgeo.ingest.traces.zones import milan_squares, read_zones
from vnbgeo.runtime.progress import track
from vnbgeo.study.traces import Activity, RateUnit, TraceDemand, TraceSource

_MILAN_COLUMNS = ("square_id", "time", "country_code", *get_args(Activity))
_MILAN_INTERVAL_S = 600


@dataclass(frozen=True, eq=False)
class Reading:
    tally: Tally
    places: Places
    is_timed: bool
    understood: dict[str, str]


def interval_s(source: TraceSource) -> int:
    """A rate with no time needs no interval, and any will do."""
    return (source.interval_s or 1) if source.kind == "trace" else _MILAN_INTERVAL_S


def is_rate(source: TraceSource) -> bool:
    return source.kind != "trace" or source.unit in get_args(RateUnit)


def read_files(
    paths: list[Path],
    source: TraceSource,
    region: Area | None,
    connection: duckdb.DuckDBPyConnection,
    notes: Notes,
    times: RowTimes | None = None,
) -> Reading:
    """The faults of all the files are raised together."""
    faults, tally = ErrorCollector(), Tally(connection, interval_s(source) * US_PER_S)
    places, times = _zones(source, region, notes), times or RowTimes(source)
    opened: list[tuple[TraceFile, Columns]] = []
    with track("Reading traces", len(paths)) as report:
        for done, path in enumerate(paths):
            with faults.gather():
                file, columns = _open(path, source, notes)
                opened.append((file, columns))
                row_faults = RowFaults(file, columns)
                for rows in read_rows(file, columns, row_faults, empty_is_zero=source.kind != "trace"):
                    if places is None:
                        assert columns.crs is not None
                        places = positions_like(rows, columns.crs, region, source.pixel_m, str(source.path))
                    _add(tally, rows, times, places, columns)
                    report(done, f"{tally.rows:,} rows")
                row_faults.settle(notes)
    if times.must_read_again():
        return read_files(paths, source, region, connection, notes, times)
    times.require_known_order()
    untimed = [file.path for file, columns in opened if "time" not in columns.at]
    if 0 < len(untimed) < len(opened):
        faults.add(f"{untimed[0]}: it has no time column, though other files do; give all the same columns")
    faults.raise_any()
    if places is None or not tally.rows:
        raise InputError(f"{source.path}: it has no rows")
    return Reading(tally, places, not untimed, _understood(opened))


def _zones(source: TraceSource, region: Area | None, notes: Notes) -> Places | None:
    if source.kind == "telecom-italia":
        return milan_squares(region, source.pixel_m)
    return read_zones(source.zones, region, source.pixel_m, notes) if source.zones else None


def _open(path: Path, source: TraceSource, notes: Notes) -> tuple[TraceFile, Columns]:
    if source.kind == "telecom-italia":
        file = open_tab_separated(path, _MILAN_COLUMNS)
        return file, Columns({"zone": 0, "time": 1, "value": _MILAN_COLUMNS.index(source.activity)})
    file = open_file(path, source, expected_names(source))
    columns = choose_columns(file, source)
    notes.warnings.extend(unit_warnings(file.head, file.header[columns.at["value"]], source))
    _check_interval(path, source, "time" in columns.at)
    return file, columns


def _check_interval(path: Path, source: TraceDemand, is_timed: bool) -> None:
    if source.interval_s is None and (is_timed or not is_rate(source)):
        meaning = "between samples of the rate" if is_rate(source) else "over which the volumes add up"
        raise InputError(
            f"{path}: how long a row stands for is not stated; set interval_s to the time {meaning}"
        )
    meant_times = source.timezone or source.step_s or source.time_format not in (None, "iso")
    if not is_timed and (meant_times or (source.interval_s and is_rate(source))):
        raise InputError(f"{path}: the study speaks of times, but no time column was found; set columns.time")


def _add(tally: Tally, rows: Rows, times: RowTimes, places: Places, columns: Columns) -> None:
    value = rows.numbers("value")
    rows.note(value < 0, "is negative; fix or remove the row", "value")
    time_us = times.starts_us(rows)
    i, j, inside = places.locate(rows, columns.crs)
    if (usable := rows.usable(inside)).any():
        tally.add(time_us[usable], i[usable], j[usable], value[usable], inside[usable])


def _understood(opened: list[tuple[TraceFile, Columns]]) -> dict[str, str]:
    forms = dict.fromkeys(file.form for file, _ in opened)
    used = dict.fromkeys(
        f"{ours} = {file.header[at]}" for file, columns in opened for ours, at in columns.at.items()
    )
    return {"files": f"{len(opened):,} ({'; '.join(forms)})", "columns": ", ".join(used)}
