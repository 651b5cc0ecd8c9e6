"""Brings a window of demand onto an upright grid in the working CRS, with its total kept.

Each source pixel becomes a quadrilateral of constant density, and each new pixel takes the exact mean of
those under it. So no demand is skipped or counted twice, as it would be by sampling at pixel centres.
"""

import math

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.demand.pixels import covered_share, enclosed_mean
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import (
    SCALE_TOLERANCE,
    crs_name,
    equal_area_crs,
    metres_per_unit,
    project,
    same_crs,
    scale_error,
)
from vnbgeo.ingest.rasters import MOST_PIXELS, ROUNDING_SHARE, DemandWindow
from vnbgeo.problem import M2_PER_KM2, Floats, Grid, Raster, Region

_EDGES_PER_BATCH = 2**19
_FEWEST_PIXELS, _AMPLE_PIXELS = 10_000, 1_000_000


def keeps_grid(window: DemandWindow, crs: CRS) -> bool:
    return same_crs(window.crs, crs) and window.transform.b == 0 and window.transform.d == 0


def to_working_grid(window: DemandWindow, region: Region, crs: CRS) -> Raster:
    return _upright(window) if keeps_grid(window, crs) else _regridded(window, region, crs)


def grid_over(region: Region, pixel_m: float) -> Grid:
    west, south, east, north = region.bounds
    columns, rows = (max(1, math.ceil(side_m / pixel_m - 1e-9)) for side_m in (east - west, north - south))
    if columns * rows > MOST_PIXELS:
        raise InputError(
            f"the region takes {columns * rows:,} pixels of {pixel_m:g} m, and the limit is {MOST_PIXELS:,}; "
            "use larger pixels, or a smaller [region]"
        )
    return Grid(west, south, pixel_m, pixel_m, columns, rows)


def _upright(window: DemandWindow) -> Raster:
    width, _, x, _, height, y = window.transform[:6]
    rows, columns = window.values.shape
    grid = Grid(
        min(x, x + columns * width), min(y, y + rows * height), abs(width), abs(height), columns, rows
    )
    values = window.values[:: 1 if height > 0 else -1, :: 1 if width > 0 else -1]
    return Raster(
        grid, np.ascontiguousarray(values / (grid.pixel_km2 if window.unit == "mbps_per_pixel" else 1))
    )


def _regridded(window: DemandWindow, region: Region, crs: CRS) -> Raster:
    corners = _corners(window, crs)
    signed_km2 = _signed_km2(corners)
    mbps = window.values * (_ground_km2(window) if window.unit == "mbps_per_km2" else 1)
    extent = region.envelope & shapely.box(*corners.min(axis=(0, 1)), *corners.max(axis=(0, 1)))
    if not extent.area:
        raise InputError(f"{window.path}: no demand in the region: the raster only grazes it")
    grid = grid_over(extent, _pixel_m(np.abs(signed_km2[window.has_data]), extent))

    def mean_of(field: Floats) -> Floats:
        return _mean_per_pixel(grid, corners, field * np.sign(signed_km2))

    density = mean_of(np.divide(mbps, np.abs(signed_km2), out=np.zeros_like(mbps), where=signed_km2 != 0))
    has_demand = (mean_of((mbps > 0).astype(float)) > ROUNDING_SHARE) & (density > 0)
    # Where the data and the region end together, a pixel's demand belongs to its part inside both.
    in_region = covered_share(grid, region)
    filled = np.maximum(mean_of(window.has_data.astype(float)), in_region)
    density = np.divide(density, filled, out=np.zeros_like(density), where=has_demand)
    # Pixels astride the boundary blur a little demand across it; the source says how much is inside.
    inside_mbps = (density * in_region).sum() * grid.pixel_km2
    return Raster(grid, density * ((mbps * window.in_region).sum() / (inside_mbps or 1.0)))


def _pixel_m(source_km2: Floats, extent: Region) -> float:
    """Half the source's pixel, to blur it less, unless that makes very many or very few."""
    source_m = math.sqrt(np.median(source_km2) * M2_PER_KM2)
    pixel_m = np.clip(math.sqrt(extent.area / _AMPLE_PIXELS), source_m / 2, source_m)
    return float(f"{min(pixel_m, math.sqrt(extent.area / _FEWEST_PIXELS)):.2g}")


def _corners(window: DemandWindow, crs: CRS) -> Floats:
    """The pixels' corners in `crs`, by [row, column, axis]."""
    rows, columns = window.values.shape
    row, column = np.indices((rows + 1, columns + 1), dtype=float)
    a, b, c, d, e, f = window.transform[:6]
    corners = np.stack(project(a * column + b * row + c, d * column + e * row + f, window.crs, crs), axis=-1)
    if not np.isfinite(corners).all():
        raise InputError(
            f"{window.path}: part of it has no place in {crs_name(crs)}; give a smaller [region]"
        )
    return corners


def _signed_km2(corners: Floats) -> Floats:
    """Half the cross product of each pixel's diagonals: negative where the grid is mirrored."""
    u, v = corners[1:, 1:] - corners[:-1, :-1], corners[1:, :-1] - corners[:-1, 1:]
    return (u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]) / 2 / M2_PER_KM2


def _ground_km2(window: DemandWindow) -> Floats | float:
    """Each pixel's area: on the file's own map if that is true to scale, or else on the ellipsoid."""
    lon_lat = window.footprint().outline_lon_lat()
    if scale_error(window.crs, lon_lat) <= SCALE_TOLERANCE:
        return abs(window.transform.determinant) * metres_per_unit(window.crs) ** 2 / M2_PER_KM2
    return np.abs(_signed_km2(_corners(window, equal_area_crs(lon_lat))))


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
