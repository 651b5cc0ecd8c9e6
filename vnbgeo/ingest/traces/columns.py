"""Which of a trace's columns hold what."""

from dataclasses import dataclass

from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.traces.files import TraceFile
from vnbgeo.study.traces import TraceDemand

_USUAL = {
    "value": ("value",),
    "time": ("time", "timestamp", "datetime", "date_time", "observed_at", "ts", "date"),
    "zone": ("zone", "zone_id"),
}


@dataclass(frozen=True)
class Columns:
    at: dict[str, int]  # our name for each column that is read, and its position in the file
    crs: CRS | None = None  # of x and y


def expected_names(source: TraceDemand) -> list[str]:
    """What the header may hold."""
    return [*source.columns.names, *(name for ours in _USUAL for name in _names(source, ours))]


def choose_columns(file: TraceFile, source: TraceDemand) -> Columns:
    """Errors never list the header: in a file that has none, it is a row of data."""
    head, found, crs = file.head, {}, None
    for ours in ("value", "time", *(["zone"] if source.zones else [])):
        names, named = _names(source, ours), getattr(source.columns, ours)
        if column := head.find(*names):
            found[ours] = column
        elif named or ours != "time":
            head.note_missing(named or names[0], f"set columns.{ours} to the name that it has")
    if not source.zones and (placement := file.placement(source.columns)):
        found, crs = found | placement.columns, placement.crs
    head.faults.raise_any()
    if len(set(found.values())) < len(found):
        raise InputError(f"{file.path}: one column is used for two things; check columns")
    return Columns({ours: file.header.index(column) for ours, column in found.items()}, crs)


def _names(source: TraceDemand, ours: str) -> tuple[str, ...]:
    if named := getattr(source.columns, ours):
        return (named,)
    if ours == "zone" and source.zones:
        return (*_USUAL[ours], source.zones.id)
    return _USUAL[ours]
