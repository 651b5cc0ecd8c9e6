"""The keys that several kinds of demand share."""

from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from vnbgeo.study.base import Settings

Unit = Literal["mbps_per_km2", "mbps_per_pixel"]
OverTime = Literal["mean", "busiest", "all"]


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


class Gridded(Scaled):
    over_time: OverTime | None = None
    """Makes one map of several bands or time steps: their mean, or the one with most demand in the region.
    `"all"` keeps them apart, as a history to plan on."""
    pixel_m: PositiveFloat | None = None
    """The side of a pixel to plan on. A raster with smaller pixels is coarsened to it."""
