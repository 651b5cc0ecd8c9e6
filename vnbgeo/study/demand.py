"""The keys that say where a service's demand comes from."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from vnbgeo.study.base import Settings, StudyPath

Unit = Literal["mbps_per_km2", "mbps_per_pixel"]


class Scaled(Settings):
    scale: PositiveFloat = 1.0
    """Multiplies the values."""
    total_mbps: PositiveFloat | None = None
    """Rescales the values to this sum over the region, for proxies such as population."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.scale != 1 and self.total_mbps is not None:
            raise ValueError("give scale or total_mbps, not both")
        return self


class RasterDemand(Scaled):
    """Demand from a GeoTIFF."""

    kind: Literal["raster"]
    path: StudyPath
    """The file."""
    unit: Unit
    """What a pixel's value means. It is never guessed."""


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


DemandSource = Annotated[RasterDemand | SsltDemand, Field(discriminator="kind")]
