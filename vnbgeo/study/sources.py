"""The keys that say where the region and the stations come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from vnbgeo.study.base import Name, Settings, StudyPath
from vnbgeo.study.tables import PositionColumns, TableSource

Status = Literal["candidate", "required", "excluded", "down"]


class RegionSource(Settings):
    """The area to serve. Without it, the region is where the demand has data."""

    path: StudyPath | None = None
    """A file of polygons; the region is their union."""
    layer: str | None = None
    """The layer, if the file has several."""
    where: str | None = None
    """An SQL filter on the file's rows."""
    bounds: Annotated[list[float], Field(min_length=4, max_length=4)] | None = None
    """A rectangle instead: west, south, east, north."""
    crs: str | None = None
    """The CRS of a file that states none, or of `bounds` (by default the study's `crs`)."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.path is None) == (self.bounds is None):
            raise ValueError("give either path or bounds")
        if self.bounds and not (self.bounds[0] < self.bounds[2] and self.bounds[1] < self.bounds[3]):
            raise ValueError("bounds must be [west, south, east, north], with west < east and south < north")
        return self


class StationColumns(PositionColumns):
    """The file's name for each station column, where it differs from ours. `""` ignores the file's own."""

    station_id: str | None = None
    provider: str | None = None
    cost: str | None = None
    capacity_mbps: str | None = None
    radius_m: str | None = None
    status: str | None = None
    radio: Name | None = None
    """The radio type, for `defaults_by_radio` and for a preset."""
    mcc: Name | None = None
    """This and the next three make up a cell's id under `format = "opencellid"`."""
    net: Name | None = None
    area: Name | None = None
    cell: Name | None = None


class StationScales(Settings):
    """What to multiply a column by, to get our unit. It replaces a unit in its name, such as `km`."""

    cost: PositiveFloat | None = None
    capacity_mbps: PositiveFloat | None = None
    radius_m: PositiveFloat | None = None


class StationAmounts(Settings):
    """Values for one kind of station, where the file lacks them or leaves them empty."""

    cost: NonNegativeFloat | None = None
    capacity_mbps: PositiveFloat | None = None
    radius_m: PositiveFloat | None = None
    """It also stands in for a radius of 0, with a warning."""


class StationDefaults(StationAmounts):
    """Values for station columns that the file lacks or leaves empty."""

    provider: str | None = None
    status: Status | None = None


class InventorySource(TableSource):
    """A file of stations that can be leased."""

    format: Literal["opencellid"] | None = None
    """A preset for the ids, providers, radii and defaults of a known kind of file."""
    columns: StationColumns = StationColumns()
    """Column names, as ours = "theirs"."""
    scale: StationScales = StationScales()
    """Factors for columns in other units, such as `{ radius_m = 1000 }`. Defaults are not scaled."""
    defaults: StationDefaults = StationDefaults()
    """Values for columns that are missing or empty."""
    defaults_by_radio: dict[str, StationAmounts] = Field(default_factory=dict)
    """Defaults by the file's `radio` column, such as `{ LTE = { cost = 2 } }`. These beat `defaults`."""
    defaults_by: dict[str, dict[str, StationAmounts]] = Field(default_factory=dict)
    """Defaults by any column, such as `{ band = { 800 = { radius_m = 5000 } } }`. The first to match wins."""
    statuses: dict[str, Status] = Field(default_factory=dict)
    """What the file's own statuses mean, as theirs = "ours"."""
    max_radius_m: PositiveFloat | None = None
    """Larger radii are cut down to this."""
    merge_by: Name | Annotated[list[Name], Field(min_length=1)] | None = None
    """A column, or several, whose values make the station's id. Rows that share them become one station."""
    merge_sum: list[Literal["cost", "capacity_mbps"]] = Field(default_factory=list)
    """What to add up over a station's rows. Otherwise they must agree, and the value counts once."""

    @model_validator(mode="after")
    def _one_id(self) -> Self:
        if self.merge_sum and not self.merge_by:
            raise ValueError("merge_sum needs merge_by")
        if self.merge_by and self.columns.station_id and [self.columns.station_id] != self.merge_columns:
            raise ValueError("merge_by gives the station's id; remove columns.station_id")
        return self

    @property
    def merge_columns(self) -> list[str]:
        return [self.merge_by] if isinstance(self.merge_by, str) else self.merge_by or []
