"""Densities as they are shown: summed over the services, and cut to the region."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from geopandas import GeoDataFrame
from pyproj import CRS
from rasterio.warp import Resampling, reproject

from vnbgeo.demand.pixels import covered_share
from vnbgeo.files.geotiff import north_up
from vnbgeo.model import Floats, Grid, Raster, Region, Service


@dataclass(frozen=True, eq=False)
class Surface:
    grid: Grid
    mbps_per_km2: Floats  # NaN in pixels that lie wholly outside the region

    @classmethod
    def within(cls, raster: Raster, region: Region) -> Self:
        part = raster.around(region)
        return cls(part.grid, np.where(covered_share(part.grid, region) > 0, part.mbps_per_km2, np.nan))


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


def total_demand(services: Sequence[Service], common: Grid, region: GeoDataFrame) -> Surface:
    rasters = [service.demand for service in services]
    return Surface.within(summed(rasters, common, region.crs), region.geometry.iloc[0])
