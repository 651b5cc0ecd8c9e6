"""Densities as they are shown: cut to the region, and with the levels of their colour scales."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from pyproj import CRS
from rasterio.warp import Resampling, reproject

from vnbgeo.demand.pixels import covered_share
from vnbgeo.files.geotiff import north_up
from vnbgeo.model import Floats, Grid, Raster, Region

_FAINTEST_SHORTAGE = 0.1  # of the mean demand: the scale's top is no lower, so that a trifle looks like one


@dataclass(frozen=True, eq=False)
class Surface:
    grid: Grid
    mbps_per_km2: Floats  # NaN in pixels that lie wholly outside the region

    @classmethod
    def within(cls, raster: Raster, region: Region) -> Self:
        part = raster.around(region)
        return cls(part.grid, np.where(covered_share(part.grid, region) > 0, part.mbps_per_km2, np.nan))

    @cached_property
    def positive(self) -> Floats:
        return self.mbps_per_km2[self.mbps_per_km2 > 0]


def summed(rasters: Sequence[Raster], common: Grid, crs: CRS) -> Raster:
    """On their own grid if they share one, and otherwise averaged onto `common`."""
    if len({raster.grid for raster in rasters}) == 1:
        return Raster(rasters[0].grid, np.sum([raster.mbps_per_km2 for raster in rasters], axis=0))
    total = np.zeros((common.rows, common.columns))
    for raster in rasters:
        part = np.zeros_like(total)
        reproject(
            np.ascontiguousarray(raster.mbps_per_km2[::-1]),
            part,
            src_transform=north_up(raster.grid),
            dst_transform=north_up(common),
            src_crs=crs,
            dst_crs=crs,
            resampling=Resampling.average,
        )
        total += part[::-1]
    return Raster(common, total)


def demand_levels(demand: Surface) -> list[float]:
    low, high = np.quantile(demand.positive, [0.03, 0.999]) if demand.positive.size else (1, 10)
    return round_levels(min(max(low, high / 1e4), high / 3), high)


def shortage_levels(shortage: Surface, demand: Surface) -> list[float]:
    floor = _FAINTEST_SHORTAGE * demand.positive.mean() if demand.positive.size else 1.0
    high = max(floor, np.quantile(shortage.positive, 0.99) if shortage.positive.size else 0)
    return round_levels(high / 10, high)


def round_levels(low: float, high: float) -> list[float]:
    """Round values, about evenly spaced on a log scale, from near `low` to near `high`.

    >>> round_levels(12, 800)
    [10.0, 30.0, 100.0, 300.0, 1000.0]
    """
    first, last = (round(2 * math.log10(each)) for each in (low, high))
    return [float(f"{3 if half % 2 else 1}e{half // 2}") for half in range(min(first, last - 2), last + 1)]
