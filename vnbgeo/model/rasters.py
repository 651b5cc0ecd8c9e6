"""Regions, grids and demand densities, in metres."""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from shapely import MultiPolygon, Polygon

from vnbgeo.model.arrays import Floats

Region: TypeAlias = Polygon | MultiPolygon

M2_PER_KM2 = 1e6


@dataclass(frozen=True)
class Grid:
    """An axis-aligned grid. Row 0 is the southernmost, so that both indices grow with their coordinate."""

    west: float
    south: float
    pixel_width_m: float
    pixel_height_m: float
    columns: int
    rows: int

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        east = self.west + self.columns * self.pixel_width_m
        north = self.south + self.rows * self.pixel_height_m
        return self.west, self.south, east, north

    @property
    def pixel_km2(self) -> float:
        return self.pixel_width_m * self.pixel_height_m / M2_PER_KM2


@dataclass(frozen=True, eq=False)
class Raster:
    """A demand density λ: constant within a pixel, finite, never negative, and zero off the grid."""

    grid: Grid
    mbps_per_km2: Floats  # [row, column]

    def density_at(self, x: Floats, y: Floats) -> Floats:
        grid = self.grid
        column = np.clip((x - grid.west) // grid.pixel_width_m, -1, grid.columns).astype(np.int64)
        row = np.clip((y - grid.south) // grid.pixel_height_m, -1, grid.rows).astype(np.int64)
        on_grid = (column >= 0) & (column < grid.columns) & (row >= 0) & (row < grid.rows)
        return self.mbps_per_km2[row * on_grid, column * on_grid] * on_grid

    def around(self, region: Region) -> "Raster":
        """A copy of the pixels that the region's box meets, and at least one."""
        grid = self.grid
        west, south, east, north = region.bounds
        columns = _window(west - grid.west, east - grid.west, grid.pixel_width_m, grid.columns)
        rows = _window(south - grid.south, north - grid.south, grid.pixel_height_m, grid.rows)
        grid = replace(
            grid,
            west=grid.west + columns.start * grid.pixel_width_m,
            south=grid.south + rows.start * grid.pixel_height_m,
            columns=columns.stop - columns.start,
            rows=rows.stop - rows.start,
        )
        return Raster(grid, self.mbps_per_km2[rows, columns].copy())

    def scaled(self, factor: float) -> "Raster":
        return Raster(self.grid, self.mbps_per_km2 * factor)


def _window(low_m: float, high_m: float, pixel_m: float, count: int) -> slice:
    first = min(max(math.floor(low_m / pixel_m), 0), count - 1)
    return slice(first, min(max(math.ceil(high_m / pixel_m), first + 1), count))
