"""Where a raster's pixels lie in the working CRS, and its values on a grid there.

This is for values that are looked up and never added, such as a signal. Demand goes through `regrid`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from affine import Affine
from pyproj import CRS, Transformer
from rasterio.windows import Window

from vnbgeo.ingest.coordinates import full_turn, same_crs, transformer
from vnbgeo.model import Floats, Grid

Bounds = tuple[float, float, float, float]  # west, south, east and north, in the working CRS

# Of a pixel's shorter side, for rasters that must be turned or reprojected. Less moves the pixels' edges
# less, and takes its inverse square in memory.
_RESAMPLED_SIDE = 0.5
_KNOT_M = 1000.0  # places are projected so far apart and interpolated between, which is true to 2 cm


@dataclass(frozen=True, eq=False)
class Projection:
    """Between a raster's CRS and the working one. It is slow to make, so rasters share it."""

    own: CRS
    working: CRS

    @cached_property
    def ways(self) -> tuple[Transformer, Transformer] | None:
        """To the working CRS and back, unless the two are the same."""
        if same_crs(self.own, self.working):
            return None
        return transformer(self.own, self.working), transformer(self.working, self.own)


@dataclass(frozen=True, eq=False)
class Placement:
    projection: Projection
    transform: Affine  # from (column, row) to the raster's CRS
    columns: int
    rows: int

    @property
    def is_aligned(self) -> bool:
        """Whether its pixels are a grid of the working CRS as they are."""
        return self.projection.ways is None and not (self.transform.b or self.transform.d)

    def places(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        x, y = _applied(self.transform, column, row)
        return self.projection.ways[0].transform(x, y) if self.projection.ways else (x, y)

    def pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The columns and rows of those places, with their fractions. They are NaN if its CRS has none."""
        if self.projection.ways:
            x, y = self.projection.ways[1].transform(x, y)
            x = np.where(np.isfinite(x + y), x, np.nan)
        if self.projection.own.is_geographic:  # its longitudes may run past 180
            turn, (middle, _) = (
                full_turn(self.projection.own),
                self.transform @ (self.columns / 2, self.rows / 2),
            )
            x = x - np.round((x - middle) / turn) * turn
        return _applied(~self.transform, x, np.where(np.isnan(x), np.nan, y))

    def window(self, bounds: Bounds) -> Window | None:
        """The pixels around that rectangle, if it has any."""
        column, row = self.pixels(*_lattice(bounds))
        if np.isnan(column).all():
            return None
        left, top = (max(math.floor(np.nanmin(each)) - 1, 0) for each in (column, row))
        right = min(math.ceil(np.nanmax(column)) + 1, self.columns)
        bottom = min(math.ceil(np.nanmax(row)) + 1, self.rows)
        return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None

    def part(self, column: int, row: int, columns: int, rows: int) -> "Placement":
        return Placement(self.projection, self.transform @ Affine.translation(column, row), columns, rows)

    def sides_m(self) -> Floats:
        """The width and height of its middle pixel."""
        x, y = self.places(self.columns / 2 + np.array([0, 1, 0]), self.rows / 2 + np.array([0, 0, 1]))
        return np.hypot(x[1:] - x[0], y[1:] - y[0])

    def grid(self, within: Bounds) -> Grid | None:
        """For its part in that rectangle: its own pixels if they are aligned, and else smaller ones."""
        x, y = self.places(*_lattice((0, 0, self.columns, self.rows)))
        if self.is_aligned:
            width_m, height_m, x0, y0 = abs(self.transform.a), abs(self.transform.e), x.min(), y.min()
            counts = self.columns, self.rows
        else:
            width_m = height_m = float(f"{_RESAMPLED_SIDE * self.sides_m().min():.2g}")
            x0, y0 = (math.floor(each.min() / width_m) * width_m for each in (x, y))
            counts = math.ceil((x.max() - x0) / width_m), math.ceil((y.max() - y0) / width_m)
        left, bottom = (
            max(math.floor((within[0] - x0) / width_m), 0),
            max(math.floor((within[1] - y0) / height_m), 0),
        )
        # A pixel owns its west and south edges, so the rectangle's other two may need one more.
        right = min(math.floor((within[2] - x0) / width_m) + 1, counts[0])
        top = min(math.floor((within[3] - y0) / height_m) + 1, counts[1])
        if left >= right or bottom >= top:
            return None
        west, south = float(x0 + left * width_m), float(y0 + bottom * height_m)
        return Grid(west, south, width_m, height_m, right - left, top - bottom)

    def looked_up(self, values: Floats, grid: Grid) -> Floats:
        """The value at the centre of each pixel of `grid`, or NaN. `values` are by its own [row, column]."""
        x = grid.west + (np.arange(grid.columns) + 0.5) * grid.pixel_width_m
        y = grid.south + (np.arange(grid.rows) + 0.5) * grid.pixel_height_m
        if self.is_aligned:
            column, row = (
                (x - self.transform.c) // self.transform.a,
                (y - self.transform.f) // self.transform.e,
            )
            return values[np.ix_(row.astype(int), column.astype(int))]
        (knots_x, across), (knots_y, up) = _knots(x), _knots(y)
        column, row = (up @ each @ across.T for each in self.pixels(*np.meshgrid(knots_x, knots_y)))
        # A border of NaN stands for all that lies off the raster.
        column, row = np.clip(column + 1, 0, self.columns + 1), np.clip(row + 1, 0, self.rows + 1)
        return np.pad(values, 1, constant_values=np.nan)[row.astype(int), column.astype(int)]


def _applied(transform: Affine, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    return a * u + b * v + c, d * u + e * v + f


def _lattice(bounds: Bounds) -> tuple[Floats, Floats]:
    """Enough points of a rectangle to follow its sides where a projection bends them."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9))
    return x.ravel(), y.ravel()


def _knots(places_m: Floats) -> tuple[Floats, Floats]:
    """Even steps that span these places, and each one's weight in each place as [place, knot]."""
    count = math.floor((places_m[-1] - places_m[0]) / _KNOT_M) + 2
    steps = (places_m - places_m[0]) / _KNOT_M
    return places_m[0] + _KNOT_M * np.arange(count), np.maximum(
        1 - np.abs(steps[:, None] - np.arange(count)), 0
    )
