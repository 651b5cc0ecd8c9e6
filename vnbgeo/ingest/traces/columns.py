"""Which of a trace's columns hold what."""

from dataclasses import dataclass

from pyproj import CRS

from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import LON_LAT, parse_crs
from vnbgeo.ingest.tables.names import LATITUDE_NAMES, LONGITUDE_NAMES, X_NAMES, Y_NAMES, plain
from vnbgeo.ingest.traces.files import TraceFile
from vnbgeo.study.traces import TraceDemand

_USUAL = {
    "value": ("value",),
    "time": ("time", "timestamp", "datetime", "date_time", "observed_at", "ts", "date"),
    "zone": ("zone", "zone_id"),
    "x": LONGITUDE_NAMES + X_NAMES,
    "y": LATITUDE_NAMES + Y_NAMES,
}


@dataclass(frozen=True)
class Columns:
    at: dict[str, int]  # our name for each column that is read, and its position in the file
    crs: CRS | None = None  # of x and y


def expected_names(source: TraceDemand) -> list[str]:
    """What the header may hold."""
    return [name for ours in _USUAL for name in _names(source, ours)]


def choose_columns(file: TraceFile, source: TraceDemand) -> Columns:
    """Faults never list the header: in a file that has none, it is a row of data."""
    faults, header, at = ErrorCollector(), [plain(name) for name in file.header], {}
    for ours in ("value", "time", *(("zone",) if source.zones else ("x", "y"))):
        names, named = _names(source, ours), getattr(source.columns, ours)
        found = next((name for name in names if name in header), None)
        if found is None:
            if named or ours != "time":
                zones = ", or give zones if the rows have zone ids" if ours in ("x", "y") else ""
                faults.add(
                    f"{file.path}: the header has no column {named or names[0]!r}; "
                    f"set columns.{ours} to the name that it has{zones}"
                )
        elif header.count(found) > 1:
            faults.add(f"{file.path}: the header repeats {found!r}; name each column once")
        else:
            at[ours] = header.index(found)
    faults.raise_any()
    if len(set(at.values())) < len(at):
        raise InputError(f"{file.path}: one column is used for two things; check columns")
    return Columns(at, None if source.zones else _crs(file, source, header[at["x"]], header[at["y"]]))


def _names(source: TraceDemand, ours: str) -> tuple[str, ...]:
    if named := getattr(source.columns, ours):
        return (plain(named),)
    if ours == "zone" and source.zones:
        return (*_USUAL[ours], plain(source.zones.id))
    if ours in ("x", "y") and source.crs:
        return (ours, *_USUAL[ours])
    return _USUAL[ours]


def _crs(file: TraceFile, source: TraceDemand, x: str, y: str) -> CRS:
    if x in LATITUDE_NAMES or y in LONGITUDE_NAMES:
        raise InputError(f"{file.path}: columns.x is the longitude and columns.y the latitude; swap them")
    if source.crs:
        return parse_crs(source.crs, f"{file.path}: crs")
    if x in LONGITUDE_NAMES and y in LATITUDE_NAMES:
        return LON_LAT
    raise InputError(f'{file.path}: its coordinates have no CRS; set crs, which is "EPSG:4326" for degrees')
