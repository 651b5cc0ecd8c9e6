"""The keys of demand that is read from traffic logs."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from vnbgeo.study.base import Name, StudyPath, TableOrigin, TimeFormat, TimeZone
from vnbgeo.study.scaling import Gridded
from vnbgeo.study.tables import PositionColumns, TableOptions, TableSource

RateUnit = Literal["bps", "kbps", "mbps", "gbps"]
VolumeUnit = Literal["bits", "megabits", "bytes", "kilobytes", "megabytes", "gigabytes"]
Activity = Literal["sms_in", "sms_out", "call_in", "call_out", "internet"]
TimeParts = Annotated[list[Name], Field(min_length=1, max_length=6)]


class RowColumns(PositionColumns):
    """ours = "theirs". A column that has our name, or a usual one such as lon, needs no key."""

    value: Name | None = None
    """The row's count."""
    zone: Name | None = None
    """The id of one of the `zones`, in place of a position."""


class TraceColumns(RowColumns):
    """ours = "theirs". A column that has our name, or a usual one such as lon or timestamp, needs no key."""

    value: Name | None = None
    """The traffic, in `unit`."""
    time: Name | TimeParts | None = None
    """When the row starts: a column, or several such as ["Date", "Hour"]. With none, all rows add up."""
    end: str | TimeParts | None = None
    """When a session ends. It is spread over its time. `""` ignores the file's own column."""
    duration_s: Name | None = None
    """How long a session lasts, in place of `end`."""


class Zones(TableSource):
    """What the rows' ids refer to: polygons, or the masts of cells. A value is spread over its area."""

    id: Name = "zone"
    """Its column of zone ids."""
    columns: PositionColumns = PositionColumns()
    """Where a table that is no vector file has its shapes."""


class _Placed(Gridded, TableOptions):
    zones: Zones | None = None
    """For rows that have the id of a zone or a cell."""
    positions: Literal["points", "squares", "corners", "counters"] | None = None
    """What a position is: a point, the middle or the south-west corner of a square, or a cell's mast.
    Default: squares if the positions form a lattice, and otherwise points."""
    square_side: PositiveFloat | None = None
    """The side of those squares, in the units of the coordinates. Default: as the positions show."""
    duplicates: Literal["add", "drop"] | None = None
    """What becomes of rows that repeat earlier ones. Default: they are added, with a warning."""

    def _check_places(self, columns: RowColumns) -> None:
        if self.zones and (columns.x or columns.y or columns.geometry or self.crs or self.positions):
            raise ValueError("give zones, or positions (columns.x, columns.y, crs, positions), not both")
        if columns.zone and not self.zones:
            raise ValueError(
                'columns.zone needs the polygons, or a list of cells: add zones = { path = "…", id = "…" }'
            )
        if self.square_side and self.positions not in ("squares", "corners"):
            raise ValueError('square_side needs positions = "squares" or "corners"')

    def _check_scale(self, counted: str) -> None:
        if self.total_mbps is None and "scale" not in self.model_fields_set:
            raise ValueError(
                f"a count is no traffic: set total_mbps, or scale to the Mbit/s of one {counted}"
            )


class TraceDemand(_Placed):
    """Demand from rows of traffic, each with a position or an id."""

    kind: Literal["trace"]
    path: TableOrigin
    """A table, or a pattern such as "logs/*.csv"."""
    unit: Literal[RateUnit, VolumeUnit, "sessions"]
    """A rate; a volume per interval or session; or sessions, which need no value. Kilo is 1,000."""
    columns: TraceColumns = TraceColumns()
    """Which columns to read. No others are kept."""
    interval_s: PositiveInt | None = None
    """How long one row stands for: the time between samples of a rate, or over which rows add up."""
    step_s: PositiveInt | None = None
    """The length of a time step, a multiple of `interval_s`. Default: `interval_s`."""
    time_format: TimeFormat | None = None
    """For times that could mean two things: a pattern such as "%d/%m/%Y %H:%M", or "epoch"."""
    timezone: TimeZone | None = None
    """Such as "Europe/Rome" or "UTC": of times that state no offset, and of steps of whole days."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.step_s and (not self.interval_s or self.step_s % self.interval_s):
            raise ValueError("step_s must be a multiple of interval_s, the time that one row stands for")
        if self.columns.end and self.columns.duration_s:
            raise ValueError("give columns.end or columns.duration_s, not both")
        self._check_places(self.columns)
        if self.unit == "sessions":
            self._check_scale("session")
        return self


class PopulationDemand(_Placed):
    """Demand in proportion to a count of people, homes or devices. It needs `total_mbps` or `scale`."""

    kind: Literal["population"]
    path: TableOrigin
    """A layer of polygons; or a table with positions or zone ids, or a pattern of such tables."""
    columns: RowColumns = RowColumns()
    """Which columns to read. No others are kept."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.over_time:
            raise ValueError("a population has no times; remove over_time")
        self._check_places(self.columns)
        self._check_scale("person")
        return self


class TelecomItaliaDemand(Gridded):
    """The Milan files of Telecom Italia's Big Data Challenge. Activity has no unit: give it a scale."""

    kind: Literal["telecom-italia"]
    path: StudyPath
    """A file, or a pattern such as "sms-call-internet-mi-*.txt"."""
    activity: Activity = "internet"
    """The column to read."""


PlacedRows = TraceDemand | PopulationDemand
TraceSource = PlacedRows | TelecomItaliaDemand
