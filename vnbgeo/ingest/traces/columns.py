"""Which of a trace's columns hold what."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.times import times_in
from vnbgeo.ingest.traces.files import TraceFile
from vnbgeo.ingest.traces.time_choice import ANY_DAY, TIME_NAMES, choose_times, lacks_date
from vnbgeo.study.in_memory import Origin
from vnbgeo.study.traces import PlacedRows

_COUNT_NAMES = ("population", "pop", "residents", "inhabitants", "people", "persons", "count")


@dataclass(frozen=True)
class Columns:
    at: dict[str, int]  # our name for each column that is read, and its position in the file
    crs: CRS | None = None  # of x and y, or of the polygons
    has_polygons: bool = False  # each row has its own, in place of a position
    date: str | None = None  # of all rows, if they state only a time of day

    def unused(self, file: TraceFile) -> list[str]:
        return [name for at, name in enumerate(file.header) if at not in self.at.values()]

    def described(self, file: TraceFile) -> list[str]:
        """For people. The parts of a time go together."""
        parts = defaultdict(list)
        for ours, at in self.at.items():
            parts[re.sub(r"_\d$", "", ours)].append(file.header[at])
        if self.date:
            parts["time"].insert(0, ANY_DAY if self.date == ANY_DAY else "the date in the file's name")
        return [f"{ours} = {' + '.join(names)}" for ours, names in parts.items()]

    def dated_by(self, path: Origin) -> "Columns":
        """Times of day take their date from the file's name, if it has one."""
        named_at = self.date and times_in([path.name], None, path, Notes())[0]
        return replace(self, date=f"{named_at:%Y-%m-%d}") if named_at else self

    def including(self, file: TraceFile, names: dict[str, str]) -> "Columns":
        return replace(self, at=self.at | {ours: file.header.index(name) for ours, name in names.items()})


def expected_names(source: PlacedRows) -> list[str]:
    """What the header may hold."""
    return [*source.columns.names, *_names(source, "value"), *_names(source, "zone"), *TIME_NAMES]


def choose_columns(file: TraceFile, source: PlacedRows, is_timed: bool | None) -> Columns:
    """Errors never list the header: in a file that has none, it is a row of data.

    `is_timed` says whether the trace's first file has times, unless this is the first.
    """
    head, found, crs, has_polygons = file.head, {}, None, False
    is_counted = source.kind == "trace" and source.unit == "sessions"
    for ours in ("value", *(["zone"] if source.zones else [])):
        names, named = _names(source, ours), getattr(source.columns, ours)
        if column := head.find(*names):
            found[ours] = column
        elif named or not (ours == "value" and is_counted):
            counting = ', or unit = "sessions" to count the rows' * (
                ours == "value" and source.kind == "trace" and not named
            )
            head.note_missing(named or names[0], f"set columns.{ours} to the name that it has{counting}")
    if source.kind == "trace":
        found |= choose_times(head, source, is_timed)
    if not source.zones:
        polygons = None if source.positions else file.polygons(source.columns, source.kind == "population")
        if placement := polygons or file.placement(source.columns):
            found, crs, has_polygons = found | placement.columns, placement.crs, polygons is not None
    head.errors.raise_any()
    # A session's end may share the date of its start.
    own = [name for ours, name in found.items() if not (ours.startswith("end") and "end_1" in found)]
    if len(set(own)) < len(own):
        raise InputError(f"{file.path}: one column is used for two things; check columns")
    start = [name for ours, name in found.items() if ours.startswith("time")]
    is_dateless = source.kind == "trace" and lacks_date(head, source, start)
    return Columns({}, crs, has_polygons, ANY_DAY if is_dateless else None).including(file, found)


def _names(source: PlacedRows, ours: str) -> tuple[str, ...]:
    if named := getattr(source.columns, ours):
        return (named,)
    if ours == "zone":
        return ("zone", "zone_id", *([source.zones.id] if source.zones else []))
    return ("value", *(_COUNT_NAMES if source.kind == "population" else ()))
