"""The demand in a shape, by Green's theorem.

With F the running sum of λ along x, a trapezoid holds ∫ F dy up its right side less the same up its left.
F is linear within a pixel, so there a side gives F at its chord's middle times the chord's height, plus λ
times the circular segment between chord and arc. The work follows the perimeter, not the area.
"""

from collections.abc import Sequence
from math import asin, copysign, sqrt
from typing import NamedTuple

import numpy as np

from vnbgeo.cells.curves import LEFT, RIGHT, Box, Curve, turning_height, x_at, y_at
from vnbgeo.cells.trapezoids import Trapezoid, side_x
from vnbgeo.compiled import inlined, kernel
from vnbgeo.problem import M2_PER_KM2, Floats, Grid, Raster

_SUM, _DENSITY = 0, 1


class RunningSums(NamedTuple):
    grids: Floats  # a row per grid: the fields of `_Layout`
    pixels: Floats  # a row per pixel: F at its western edge, and λ in Mbit/s per m²


class _Layout(NamedTuple):
    """Where a grid lies. Each row has an empty pixel at either end, which stands for all that is beyond."""

    west: float
    south: float
    pixel_width_m: float
    pixel_height_m: float
    columns: int
    rows: int
    first_pixel: int


def running_sums(rasters: Sequence[Raster], window: Box, origin: tuple[float, float]) -> RunningSums:
    """The rasters, cropped to the window and placed relative to the origin."""
    by_grid: dict[Grid, list[Floats]] = {}
    for raster in rasters:
        by_grid.setdefault(raster.grid, []).append(raster.mbps_per_km2)
    layouts, tables = [], [np.empty((0, 2))]
    for grid, layers in by_grid.items():
        width, height = grid.pixel_width_m, grid.pixel_height_m
        columns = _covering(window.west - grid.west, window.east - grid.west, width, grid.columns)
        rows = _covering(window.south - grid.south, window.north - grid.south, height, grid.rows)
        density = np.sum([layer[rows, columns] for layer in layers], axis=0, dtype=float) / M2_PER_KM2
        if density.size:
            west = grid.west - origin[0] + columns.start * width
            south = grid.south - origin[1] + rows.start * height
            layouts.append((west, south, width, height, *density.shape[::-1], sum(map(len, tables))))
            tables.append(_pixel_table(density, width))
    return RunningSums(np.array(layouts, float).reshape(-1, len(_Layout._fields)), np.concatenate(tables))


def _covering(low_m: float, high_m: float, pixel_m: float, count: int) -> slice:
    start, stop = np.clip([np.floor(low_m / pixel_m), np.ceil(high_m / pixel_m)], 0, count)
    return slice(int(start), int(stop))


def _pixel_table(density: Floats, pixel_width_m: float) -> Floats:
    table = np.zeros((density.shape[0], density.shape[1] + 2, 2))
    table[:, 1:-1, _DENSITY] = density
    table[:, 2:, _SUM] = np.cumsum(density, axis=1) * pixel_width_m
    return table.reshape(-1, 2)


@kernel
def demand_in(shape: list[Trapezoid], sums: RunningSums, x: float, y: float) -> float:
    """Mbit/s in a shape whose origin is at (x, y)."""
    grids, pixels = sums
    total = 0.0
    for index in range(len(grids)):
        row = grids[index]
        grid = _Layout(row[0] - x, row[1] - y, row[2], row[3], int(row[4]), int(row[5]), int(row[6]))
        for box, left, right in shape:
            south = max(box.south, grid.south)
            north = min(box.north, grid.south + grid.rows * grid.pixel_height_m)
            for curve, side in ((left, LEFT), (right, RIGHT)):
                turn = turning_height(curve, south, north)
                for start, end in ((south, turn), (turn, north)):
                    if south <= start < end:
                        total += _climb(curve, side, Box(box.west, start, box.east, end), grid, pixels)
    return max(total, 0.0)


@kernel
def _climb(curve: Curve, side: float, box: Box, grid: _Layout, pixels: Floats) -> float:
    """What a side adds from the south of the box to its north. It must head only east, or only west."""
    x, y = side_x(curve, box.south, side, box), box.south
    last_x = side_x(curve, box.north, side, box)
    step = 1 if last_x > x else -1
    facing = copysign(1.0, curve.a * (box.south + box.north) + curve.by)
    column = int(min(max((x - grid.west) / grid.pixel_width_m + 1, 0.0), grid.columns + 1.0))
    last_column = int(min(max((last_x - grid.west) / grid.pixel_width_m + 1, 0.0), grid.columns + 1.0))
    row = min(int((y - grid.south) / grid.pixel_height_m), grid.rows - 1)
    west, east = min(x, last_x), max(x, last_x)
    total = 0.0
    while y < box.north:
        top = min(grid.south + (row + 1) * grid.pixel_height_m, box.north)
        top_x = last_x if top == box.north else min(max(x_at(curve, top, side), west), east)
        while True:
            pixel_west = grid.west + (column - 1) * grid.pixel_width_m
            wall = pixel_west + grid.pixel_width_m if step > 0 else pixel_west
            leaves_sideways = column != last_column and step * (top_x - wall) > 0
            next_x = wall if leaves_sideways else top_x
            next_y = min(max(y_at(curve, wall, facing), y), top) if leaves_sideways else top
            pixel = grid.first_pixel + row * (grid.columns + 2) + column
            density = pixels[pixel, _DENSITY]
            running_sum = pixels[pixel, _SUM] + density * ((x + next_x) / 2 - pixel_west)
            total += side * running_sum * (next_y - y) + density * _segment_m2(
                curve.a, next_x - x, next_y - y
            )
            x, y = next_x, next_y
            if not leaves_sideways:
                break
            column += step
        row += 1
    return total


@inlined
def _segment_m2(a: float, dx: float, dy: float) -> float:
    """The area between the chord (dx, dy) and an arc of curvature 2a over it, with the sign of a."""
    chord_m2 = dx * dx + dy * dy
    sine = a * sqrt(chord_m2)  # of half the arc's angle
    square = sine * sine
    if square < 0.01:
        series = 1 + square * (3 / 10 + square * (9 / 56 + square * (5 / 48 + square * (105 / 1408))))
        return sine * chord_m2 * series * (1 / 6)
    sine = min(max(sine, -1.0), 1.0)
    return (asin(sine) - sine * sqrt(1 - sine * sine)) / (4 * a * a)
