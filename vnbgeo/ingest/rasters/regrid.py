"""Brings a window of demand onto an upright grid in the working CRS, with its total kept.

Each source pixel becomes a quadrilateral of constant density, and each new pixel takes the exact mean of
those under it. So no demand is skipped or counted twice, as it would be by sampling at pixel centres.
"""

import math
from dataclasses import replace

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from vnbgeo.demand.pixels import covered_share, enclosed_mean
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import same_crs
from vnbgeo.ingest.rasters.lattice import block_sums, moved, signed_km2
from vnbgeo.ingest.rasters.scan import ROUNDING_SHARE
from vnbgeo.ingest.rasters.window import DemandWindow
from vnbgeo.model import M2_PER_KM2, Floats, Grid, Raster, Region
from vnbgeo.runtime import limits

_EDGES_PER_BATCH = 2**19  # more take more memory, and fewer more calls
_FEWEST_PIXELS, _AMPLE_PIXELS = 10_000, 1_000_000  # more blur the source less, and slow all that follows


def keeps_grid(window: DemandWindow, crs: CRS) -> bool:
    width, shear_x, _, shear_y, height, _ = window.lattice.transform[:6]
    is_coarse_enough = min(abs(width), abs(height)) * (1 + 1e-6) >= (window.pixel_m or 0)
    return same_crs(window.crs, crs) and shear_x == shear_y == 0 and is_coarse_enough


def to_working_grid(window: DemandWindow, region: Region, crs: CRS) -> Raster:
    """`crs` is any that is in metres, and `region` is in it."""
    return _upright(window) if keeps_grid(window, crs) else _regridded(window, region, crs)


def grid_over(region: Region, pixel_m: float) -> Grid:
    west, south, east, north = region.bounds
    columns, rows = (max(1, math.ceil(side_m / pixel_m - 1e-9)) for side_m in (east - west, north - south))
    fix = "raise pixel_m for larger pixels, or give a smaller [region]"
    limits.PIXELS.require(columns * rows, f"the region at {pixel_m:g} m", fix)
    return Grid(west, south, pixel_m, pixel_m, columns, rows)


def _upright(window: DemandWindow) -> Raster:
    width, _, x, _, height, y = window.lattice.transform[:6]
    rows, columns = window.values.shape
    grid = Grid(
        min(x, x + columns * width), min(y, y + rows * height), abs(width), abs(height), columns, rows
    )
    values = window.values[:: 1 if height > 0 else -1, :: 1 if width > 0 else -1]
    return Raster(
        grid, np.ascontiguousarray(values / (grid.pixel_km2 if window.unit == "mbps_per_pixel" else 1))
    )


def _regridded(window: DemandWindow, region: Region, crs: CRS) -> Raster:
    pieces = window.lattice.pieces_to_follow(crs)
    window, total_mbps = _in_pieces(window, pieces)
    corners = window.lattice.corners(crs)
    areas_km2 = signed_km2(corners)
    extent = region.envelope & shapely.box(*corners.min(axis=(0, 1)), *corners.max(axis=(0, 1)))
    if not extent.area:
        raise InputError(f"{window.path}: no demand in the region: the raster only grazes it")
    source_m = math.sqrt(np.median(np.abs(areas_km2)) * M2_PER_KM2) * pieces
    grid = grid_over(extent, _pixel_m(source_m, window.pixel_m, extent))

    def mean_of(field: Floats) -> Floats:
        return _mean_per_pixel(grid, corners, field * np.sign(areas_km2))

    mbps = window.values
    density = mean_of(np.divide(mbps, np.abs(areas_km2), out=np.zeros_like(mbps), where=areas_km2 != 0))
    has_demand = (mean_of((mbps > 0).astype(float)) > ROUNDING_SHARE) & (density > 0)
    # Where the data and the region end together, a pixel's demand belongs to its part inside both.
    in_region = covered_share(grid, region)
    filled = np.maximum(mean_of(window.has_data.astype(float)), in_region)
    density = np.divide(density, filled, out=np.zeros_like(density), where=has_demand)
    # Pixels astride the boundary blur a little demand across it; the source says how much is inside.
    inside_mbps = (density * in_region).sum() * grid.pixel_km2
    return Raster(grid, density * (total_mbps / (inside_mbps or 1.0)))


def _in_pieces(window: DemandWindow, pieces: int) -> tuple[DemandWindow, float]:
    """The Mbit/s in `pieces` × `pieces` parts of each pixel, and their total over the region.

    Parts wholly outside the region are dropped, so that their demand cannot blur into it.
    """

    def spread(array: Floats) -> Floats:
        return array.repeat(pieces, axis=0).repeat(pieces, axis=1)

    lattice, mbps = window.lattice.split(pieces), spread(window.values)
    outline = lattice.box if window.outline is None else moved(window.outline, Affine.scale(pieces))
    in_region = lattice.share_in(outline)
    total_mbps = (window.values * window.in_region).sum()
    if window.unit == "mbps_per_km2":
        km2 = lattice.km2(lattice.measuring_crs(outline))
        mbps = mbps * km2
        total_mbps = (mbps * lattice.ground_share_in(outline, km2)).sum()
    elif pieces > 1:
        km2 = lattice.km2(lattice.measuring_crs(outline))
        mbps = mbps * km2 / spread(block_sums(km2, pieces, pieces))
    kept = (spread(window.has_data.astype(float)) > 0) & (in_region > 0)
    parts = replace(window, lattice=lattice, unit="mbps_per_pixel", values=mbps * kept, has_data=kept)
    return replace(parts, in_region=in_region, outline=outline), float(total_mbps)


def _pixel_m(source_m: float, wanted_m: float | None, extent: Region) -> float:
    """Half the source's pixel, to blur it less, unless that makes very many or few, or more is wanted."""
    pixel_m = np.clip(math.sqrt(extent.area / _AMPLE_PIXELS), source_m / 2, source_m)
    return max(wanted_m or 0, float(f"{min(pixel_m, math.sqrt(extent.area / _FEWEST_PIXELS)):.2g}"))


def _mean_per_pixel(grid: Grid, corners: Floats, field: Floats) -> Floats:
    """The mean, in each pixel of `grid`, of a field that is constant in each quadrilateral."""
    along_rows = corners[:, :-1], corners[:, 1:], np.diff(field, axis=0, prepend=0, append=0)
    along_columns = corners[1:], corners[:-1], np.diff(field, axis=1, prepend=0, append=0)
    mean = np.zeros((grid.rows, grid.columns))
    for start, end, step in (along_rows, along_columns):
        rows, columns = np.nonzero(step)
        for first in range(0, len(rows), _EDGES_PER_BATCH):
            batch = rows[first : first + _EDGES_PER_BATCH], columns[first : first + _EDGES_PER_BATCH]
            mean += enclosed_mean(grid, start[batch], end[batch], step[batch])[0]
    return mean
