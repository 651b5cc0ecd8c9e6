"""Reads every file of a trace into one tally."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

import duckdb
import numpy as np

from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.traces.clues import Clue, StatedPeriod, find_clues, other_keys, stated_period
from vnbgeo.ingest.traces.columns import Columns, choose_columns, expected_names
from vnbgeo.ingest.traces.counters import StationsNear
from vnbgeo.ingest.traces.files import TraceFile, open_file, open_tab_separated
from vnbgeo.ingest.traces.places import Places, positions_like
from vnbgeo.ingest.traces.polygons import OwnPolygons
from vnbgeo.ingest.traces.row_times import RowTimes
from vnbgeo.ingest.traces.rows import RowErrors, Rows, read_rows
from vnbgeo.ingest.traces.steps import Timeline
from vnbgeo.ingest.traces.tally import Tally
from vnbgeo.ingest.traces.time_choice import ANY_DAY, speaks_of_times, time_like, time_warnings
from vnbgeo.ingest.traces.units import interval_s, is_rate
from vnbgeo.ingest.traces.value_unit import unit_warnings
from vnbgeo.ingest.traces.zones import milan_squares, read_zones
from vnbgeo.runtime.progress import track
from vnbgeo.study.feeds import Watched
from vnbgeo.study.in_memory import InMemory, Origin
from vnbgeo.study.traces import Activity, PlacedRows, TraceDemand, TraceSource

_MILAN_COLUMNS = ("square_id", "time", "country_code", *get_args(Activity))


@dataclass(frozen=True, eq=False)
class Reading:
    paths: Sequence[Origin]
    tally: Tally
    places: Places
    timeline: Timeline
    is_timed: bool
    unused: list[str]  # the first file's other columns
    clues: list[Clue]  # among those
    period: StatedPeriod | None  # likewise
    understood: dict[str, str]


def read_files(
    paths: Sequence[Origin],
    source: TraceSource,
    region: Area | None,
    stations: StationsNear | None,
    connection: duckdb.DuckDBPyConnection,
    notes: Notes,
) -> Reading:
    """The errors of all the files are raised together."""
    times = RowTimes(source)
    while True:
        errors, own_notes = ErrorCollector(), Notes()
        reader = _Reader(source, region, stations, Tally(connection, source.path), times, own_notes)
        with track("Reading traces", len(paths)) as report:
            for number, path in enumerate(paths):
                with errors.gather():
                    for _ in reader.read(number, path):
                        report(number, f"{reader.tally.rows:,} rows")
        if not times.must_read_again():
            break
    times.require_known_order()
    errors.raise_any()
    notes.extend_once(own_notes)
    return reader.reading(paths)


class _Reader:
    """One pass over the files. The first settles what the others must be like."""

    def __init__(
        self,
        source: TraceSource,
        region: Area | None,
        stations: StationsNear | None,
        tally: Tally,
        times: RowTimes,
        notes: Notes,
    ) -> None:
        self._source, self._region, self._stations = source, region, stations
        self.tally, self._times, self._notes = tally, times, notes
        step_s, timezone = (source.step_s, source.timezone) if source.kind == "trace" else (None, None)
        self._timeline = Timeline(interval_s(source), step_s or interval_s(source), timezone, source.path)
        self._first: tuple[Origin, Columns] | None = None
        self._by_header: dict[tuple[object, ...], Columns] = {}
        self._unused: list[str] = []
        self._clues: list[Clue] = []
        self._period: StatedPeriod | None = None
        self._forms: dict[str, None] = {}
        self._used: dict[str, None] = {}
        self._places: Places | None = None
        if source.kind == "telecom-italia":
            self._places = milan_squares(region, source.pixel_m)
        elif source.zones:
            self._places = read_zones(source, region, stations, notes)

    def read(self, number: int, path: Origin) -> Iterator[None]:
        """Yields after each batch of rows."""
        file, columns = self._open(path)
        errors = RowErrors(file, columns)
        for rows in read_rows(file, columns, errors, empty_is_zero=self._source.kind == "telecom-italia"):
            self._add(number, rows, columns)
            yield
        errors.settle(self._notes)

    def reading(self, paths: Sequence[Origin]) -> Reading:
        if self._places is None or self._first is None or not self.tally.rows:
            raise InputError(f"{self._source.path}: it has no rows")
        said = {"files": f"{len(paths):,} ({'; '.join(self._forms)})", "columns": ", ".join(self._used)}
        if isinstance(self._source.path, InMemory):
            del said["files"]
        is_timed = "time" in self._first[1].at
        return Reading(
            paths,
            self.tally,
            self._places,
            self._timeline,
            is_timed,
            self._unused,
            self._clues,
            self._period,
            said,
        )

    def _open(self, path: Origin) -> tuple[TraceFile, Columns]:
        source = self._source
        if source.kind == "telecom-italia":
            file = open_tab_separated(path, _MILAN_COLUMNS)
            columns = Columns({"zone": 0, "time": 1, "value": _MILAN_COLUMNS.index(source.activity)})
        else:
            file = open_file(path, source, expected_names(source))
            if not len(file.head):  # as for a quiet hour. It has nothing to show what its columns hold
                return file, Columns({})
            columns = self._columns_of(file, source).dated_by(path)
        if columns.date == ANY_DAY:
            self._accept_dateless(path)
        self._forms[file.form] = None
        self._used |= dict.fromkeys(columns.described(file))
        self._first = self._first or (path, columns)
        _check_alike(path, columns, *self._first)
        if source.kind == "telecom-italia":
            return file, columns
        others = other_keys(columns.unused(file), self._clues, source.duplicates == "drop")
        return file, columns.including(file, others)

    def _columns_of(self, file: TraceFile, source: PlacedRows) -> Columns:
        """Files with one header are read alike, unless each states the CRS of its geometry."""
        head, form = file.head, (file.header, *file.head.units.items())
        if form in self._by_header and head.geometry is None:
            return self._by_header[form]
        columns = choose_columns(file, source, "time" in self._first[1].at if self._first else None)
        names = {ours: file.header[at] for ours, at in columns.at.items()}
        if source.kind == "trace":
            _check_interval(file, source, "time" in names)
            self._notes.warnings.extend(time_warnings(head, source, names))
            if source.unit != "sessions":
                self._notes.warnings.extend(unit_warnings(head, names["value"], source))
        if self._first is None:
            self._unused = columns.unused(file)
            time = [name for ours, name in names.items() if ours.startswith("time")]
            self._clues = find_clues(self._unused, head.strings, time, source.kind == "trace")
            self._period = stated_period(self._unused, head.strings)
        if head.geometry is None and "geometry" not in names and not columns.has_polygons:
            self._by_header[form] = columns
        return columns

    def _accept_dateless(self, path: Origin) -> None:
        lack = f"{path}: neither its times nor its name state a date"
        if self._first or isinstance(self._source, Watched):
            raise InputError(
                f'{lack}; put it in the name, or name both columns, as in columns.time = ["D", "H"]'
            )
        self._notes.warnings.append(f"{lack}, so all its rows count as one day, labelled {ANY_DAY}")

    def _add(self, number: int, rows: Rows, columns: Columns) -> None:
        source = self._source
        if self._places is None:
            assert columns.crs is not None
            assert source.kind != "telecom-italia"
            self._places = (
                OwnPolygons(columns.crs, self._region, source)
                if columns.has_polygons
                else positions_like(rows, columns.crs, self._region, source, self._stations)
            )
        value = rows.numbers("value") if rows.has("value") else np.ones(len(rows.row))
        rows.note(value < 0, "is negative; fix or remove the row", "value")
        time_us, length_us = self._times.read(rows, columns.date)
        at = self._places.locate(rows, columns.crs)
        if (usable := rows.usable(at.inside)).any():
            self._timeline.add(time_us[usable], length_us[usable])
            self.tally.add(
                number, {"time_us": time_us, "length_us": length_us, "value": value}, rows, at, usable
            )


def _check_interval(file: TraceFile, source: TraceDemand, is_timed: bool) -> None:
    path = file.path
    if source.interval_s is None and (is_timed or not is_rate(source)):
        meaning = "between samples of the rate" if is_rate(source) else "over which the volumes add up"
        if source.unit == "sessions":
            meaning = "over which sessions are counted"
        raise InputError(
            f"{path}: how long a row stands for is not stated; set interval_s to the time {meaning}"
        )
    if not is_timed and speaks_of_times(source):
        likely = "".join(f', perhaps to "{name}"' for name in time_like(file.head)[:1])
        raise InputError(
            f"{path}: the study speaks of times, but no time column was found; set columns.time{likely}"
        )


def _check_alike(path: Origin, columns: Columns, first_path: Origin, first: Columns) -> None:
    def kinds(each: Columns) -> dict[str, bool]:
        has = {"time column": "time" in each.at, "column of ends": "end" in each.at}
        return has | {"column of values": "value" in each.at, "polygons": each.has_polygons}

    for what, has in kinds(columns).items():
        if has != kinds(first)[what]:
            lacking = first_path if has else path
            raise InputError(f"{lacking}: it has no {what}, though other files do; give all the same columns")
