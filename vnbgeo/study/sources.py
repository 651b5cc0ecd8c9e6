"""The keys that say where the region and the stations come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from vnbgeo.study.base import Settings, StudyPath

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


class StationColumns(Settings):
    """The file's name for each station column, where it differs from ours."""

    station_id: str | None = None
    provider: str | None = None
    cost: str | None = None
    capacity_mbps: str | None = None
    radius_m: str | None = None
    status: str | None = None


class StationDefaults(Settings):
    """Values for station columns that the file lacks or leaves empty."""

    provider: str | None = None
    cost: NonNegativeFloat | None = None
    capacity_mbps: PositiveFloat | None = None
    radius_m: PositiveFloat | None = None
    status: Status | None = None


class InventorySource(Settings):
    """A file of stations that can be leased."""

    path: StudyPath
    """The file."""
    layer: str | None = None
    """The layer, if the file has several."""
    where: str | None = None
    """An SQL filter on the file's rows, in its own column names."""
    crs: str | None = None
    """The CRS, if the file states none."""
    columns: StationColumns = StationColumns()
    """Column names, as ours = "theirs"."""
    defaults: StationDefaults = StationDefaults()
    """Values for columns that are missing or empty."""
    max_radius_m: PositiveFloat | None = None
    """Larger radii are cut down to this."""
