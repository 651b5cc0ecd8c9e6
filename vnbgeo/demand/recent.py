"""Observed demand on a coarse grid, and how far it has moved from what was planned for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from vnbgeo.demand.pixels import pixel_mbps
from vnbgeo.demand.resampling import pixel_lines, resampled
from vnbgeo.model import Floats, Grid, Points, Raster, Region

_SKETCH_PIXELS = 20_000  # more show smaller shifts of demand, and take more room
_BUSIEST_SHARE = 0.25  # of the frames: less is nearer the peak, and noisier


class Frames(NamedTuple):
    """One service's frames, oldest first."""

    times_s: Floats  # since 1970
    totals_mbps: Floats
    maps: list[Raster]

    def latest(self, count: int) -> "Frames":
        return Frames(self.times_s[-count:], self.totals_mbps[-count:], self.maps[-count:])


def sketch_grid(planned: Grid, region: Region) -> Grid:
    """A small grid over the whole region, whose pixels are whole numbers of the planning grid's."""
    west, south, east, north = region.bounds
    pixels = (east - west) * (north - south) / (planned.pixel_width_m * planned.pixel_height_m)
    merged = math.ceil(math.sqrt(pixels / _SKETCH_PIXELS))

    def span(origin: float, step_m: float, low: float, high: float) -> tuple[float, int]:
        first = math.floor((low - origin) / step_m + 1e-9)
        return origin + first * step_m, max(1, math.ceil((high - origin) / step_m - 1e-9) - first)

    width_m, height_m = merged * planned.pixel_width_m, merged * planned.pixel_height_m
    (x, columns), (y, rows) = (
        span(planned.west, width_m, west, east),
        span(planned.south, height_m, south, north),
    )
    return Grid(x, y, width_m, height_m, columns, rows)


def sketch(demand: Raster | Points, grid: Grid, region: Region) -> Raster:
    """`demand` on `grid`, with its total over the region kept. Points are blurred to their own spacing."""
    if isinstance(demand, Raster):
        mbps = pixel_mbps(demand, region)
        total_mbps, field = mbps.sum(), resampled(demand, grid)
    else:
        counted = np.histogram2d(demand.y, demand.x, pixel_lines(grid)[::-1], weights=demand.demand_mbps)[0]
        blur_m = math.sqrt(region.area / max(1, len(demand))) / 2
        blur = blur_m / grid.pixel_height_m, blur_m / grid.pixel_width_m
        total_mbps, field = demand.demand_mbps.sum(), gaussian_filter(counted, blur)
    return Raster(grid, field * total_mbps / (pixel_mbps(Raster(grid, field), region).sum() or 1.0))


def busy_mean(frames: Sequence[Raster], totals_mbps: Floats, grid: Grid) -> Raster:
    """The mean of the busiest frames. Networks are planned for those: a quiet night must not count."""
    busiest = np.argsort(totals_mbps, kind="stable")[-math.ceil(_BUSIEST_SHARE * len(frames)) :]
    fields = [resampled(frames[each], grid) for each in busiest]
    return Raster(grid, np.mean(fields, axis=0))


def shift(planned: Raster, recent: Raster, region: Region, block_m: float) -> float:
    """Σ|recent − planned| ÷ Σ planned, over squares of side `block_m`. A move within a square is no shift."""
    west, south, east, north = region.bounds
    counts = (math.ceil(extent_m / block_m) for extent_m in (east - west, north - south))
    blocks = Grid(west, south, block_m, block_m, *counts)
    before, after = (
        resampled(Raster(each.grid, pixel_mbps(each, region) / each.grid.pixel_km2), blocks)
        for each in (planned, recent)
    )
    return float(np.abs(after - before).sum() / before.sum())
