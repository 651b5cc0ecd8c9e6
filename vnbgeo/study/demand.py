"""The keys that say where a service's demand comes from."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator, model_validator

from vnbgeo.study.base import RasterOrigin, TimeZone
from vnbgeo.study.scaling import Gridded, Scaled, Unit
from vnbgeo.study.traces import PopulationDemand, TelecomItaliaDemand, TraceDemand


class RasterDemand(Gridded):
    """Demand from a GeoTIFF or an ESRI ASCII grid."""

    kind: Literal["raster"]
    path: RasterOrigin
    """The file."""
    unit: Unit
    """What a pixel's value means. It is never guessed."""
    band: int | str | None = None
    """The band to read, by its number (from 1) or its description. Several bands need this or `over_time`."""
    crs: str | None = None
    """The CRS of a file that states none."""
    timezone: TimeZone | None = None
    """Of times that state no offset. Without it they count as UTC, with a warning."""

    @field_validator("band", mode="before")
    @classmethod
    def _number_or_text(cls, band: object) -> object:
        if not (band is None or isinstance(band, str) or (type(band) is int and band > 0)):
            raise ValueError(f"give the band's number, from 1, or its description, not {band!r}")
        return band

    @model_validator(mode="after")
    def _one_way_to_choose(self) -> Self:
        if self.band is not None and self.over_time is not None:
            raise ValueError("give band or over_time, not both")
        return self


class SsltDemand(Scaled):
    """Synthetic demand: a spatially correlated log-normal field [2.8-2.11]. It needs a region."""

    kind: Literal["sslt"]
    omega_max: PositiveFloat
    """The highest angular frequency, in rad/m. Hot spots are about π / omega_max across."""
    mu: float = 0.0
    """The mean of ln(Mbit/s per km²)."""
    sigma: NonNegativeFloat = 1.0
    """The standard deviation of ln(Mbit/s per km²)."""
    terms: PositiveInt = 1000
    """L, the number of cosine products."""
    pixel_m: PositiveFloat
    """The side of a pixel."""


DemandSource = Annotated[
    RasterDemand | SsltDemand | TraceDemand | PopulationDemand | TelecomItaliaDemand,
    Field(discriminator="kind"),
]
