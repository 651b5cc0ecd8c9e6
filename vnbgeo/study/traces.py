"""The keys of demand that is read from traffic logs."""

from typing import Literal, Self

from pydantic import PositiveInt, model_validator

from vnbgeo.study.base import Name, StudyPath, TimeFormat, TimeZone
from vnbgeo.study.scaling import Gridded
from vnbgeo.study.tables import PositionColumns, TableOptions, TableSource

RateUnit = Literal["bps", "kbps", "mbps", "gbps"]
VolumeUnit = Literal["bits", "megabits", "bytes", "kilobytes", "megabytes", "gigabytes"]
Activity = Literal["sms_in", "sms_out", "call_in", "call_out", "internet"]


class TraceColumns(PositionColumns):
    """ours = "theirs". A column that has our name, or a usual one such as lon or timestamp, needs no key."""

    value: Name | None = None
    """The traffic, in `unit`."""
    time: Name | None = None
    """When the row's interval starts. Without such a column, all rows add up to one time step."""
    zone: Name | None = None
    """The id of one of the `zones`, in place of a position."""


class Zones(TableSource):
    """The polygons that a trace's zone ids refer to. A row's value is spread evenly over its zone."""

    id: Name = "zone"
    """Its column of zone ids."""
    columns: PositionColumns = PositionColumns()
    """Where a table that is no vector file has its shapes."""


class TraceDemand(Gridded, TableOptions):
    """Demand from rows of traffic, each with a position or a zone id."""

    kind: Literal["trace"]
    path: StudyPath
    """A table, or a pattern such as "logs/*.csv"."""
    unit: Literal[RateUnit, VolumeUnit]
    """A rate, or a volume per interval. Prefixes are powers of 1,000. It is never guessed."""
    columns: TraceColumns = TraceColumns()
    """Which columns to read. No others are kept."""
    zones: Zones | None = None
    """For rows that have a zone id."""
    interval_s: PositiveInt | None = None
    """How long one row stands for: the time between samples of a rate, or over which volumes add up."""
    step_s: PositiveInt | None = None
    """The length of a time step, a multiple of `interval_s`. Default: `interval_s`."""
    time_format: TimeFormat | None = None
    """For times that could mean two things: a pattern such as "%d/%m/%Y %H:%M", or "epoch"."""
    timezone: TimeZone | None = None
    """Such as "Europe/Rome" or "UTC", for times that state no offset."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.step_s and (not self.interval_s or self.step_s % self.interval_s):
            raise ValueError("step_s must be a multiple of interval_s, the time that one row stands for")
        if self.zones and (self.columns.x or self.columns.y or self.columns.geometry or self.crs):
            raise ValueError("give zones, or positions (columns.x, columns.y, crs), not both")
        if self.columns.zone and not self.zones:
            raise ValueError('columns.zone needs the polygons: add zones = { path = "…", id = "…" }')
        return self


class TelecomItaliaDemand(Gridded):
    """The Milan files of Telecom Italia's Big Data Challenge. Activity has no unit: give it a scale."""

    kind: Literal["telecom-italia"]
    path: StudyPath
    """A file, or a pattern such as "sms-call-internet-mi-*.txt"."""
    activity: Activity = "internet"
    """The column to read."""


TraceSource = TraceDemand | TelecomItaliaDemand
