"""The demand in a shape, by Green's theorem.

With F the running sum of λ along x, a trapezoid holds ∫ F dy up its right side less the same up its left.
F is linear within a pixel, so there a side gives F at its chord's middle times the chord's height, plus λ
times the circular segment between chord and arc. The work follows the perimeter, not the area.
"""

from collections.abc import Sequence
from math import asin, floor, sqrt
from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.cells.curves import LEFT, RIGHT, Box, Curve, turning_height
from vnbgeo.coverage.cells.shapes import (
    Shape,
    get,
    size,
)
from vnbgeo.coverage.cells.trapezoids import side_x
from vnbgeo.model import M2_PER_KM2, Floats, Grid, Raster
from vnbgeo.runtime.kernels import inlined, kernel

_SUM, _DENSITY = 0, 1  # the columns of `RunningSums.pixels`
_WEST, _SOUTH, _WIDTH, _HEIGHT, _COLUMNS, _ROWS, _FIRST_PIXEL = range(7)  # and of its `grids`
_TINY = 1e-100  # keeps 0/0 away from a side that starts out level or upright
_ROUND = 1e-4  # per metre: on a rounder arc the plain quadratic formula is good to a picometre or so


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


def joined_sums(parts: Sequence[RunningSums]) -> RunningSums:
    """All their grids, in order, over one table of pixels."""
    grids = np.concatenate([part.grids for part in parts])
    before = np.cumsum([0, *(len(part.pixels) for part in parts[:-1])])
    grids[:, _Layout._fields.index("first_pixel")] += np.repeat(before, [len(part.grids) for part in parts])
    return RunningSums(grids, np.concatenate([part.pixels for part in parts]))


def _covering(low_m: float, high_m: float, pixel_m: float, count: int) -> slice:
    start, stop = np.clip([np.floor(low_m / pixel_m), np.ceil(high_m / pixel_m)], 0, count)
    return slice(int(start), int(stop))


def _pixel_table(density: Floats, pixel_width_m: float) -> Floats:
    table = np.zeros((density.shape[0], density.shape[1] + 2, 2))
    table[:, 1:-1, _DENSITY] = density
    table[:, 2:, _SUM] = np.cumsum(density, axis=1) * pixel_width_m
    return table.reshape(-1, 2)


@inlined
def _layout(grids: Floats, layer: int, x: float, y: float) -> _Layout:
    """As seen from (x, y)."""
    return _Layout(
        grids[layer, _WEST] - x,
        grids[layer, _SOUTH] - y,
        grids[layer, _WIDTH],
        grids[layer, _HEIGHT],
        int(grids[layer, _COLUMNS]),
        int(grids[layer, _ROWS]),
        int(grids[layer, _FIRST_PIXEL]),
    )


@kernel
def demand_in(shape: Shape, sums: RunningSums, x: float, y: float) -> float:
    """Mbit/s in a shape whose origin is at (x, y)."""
    grids, pixels = sums
    total = 0.0
    for layer in range(len(grids)):
        grid = _layout(grids, layer, x, y)
        for index in range(size(shape)):
            box, left, right = get(shape, index)
            south = max(box.south, grid.south)
            north = min(box.north, grid.south + grid.rows * grid.pixel_height_m)
            for curve, side in ((left, LEFT), (right, RIGHT)):
                turn = turning_height(curve, south, north)
                for start, end in ((south, turn), (turn, north)):
                    if south <= start < end:
                        total += _climb(curve, side, Box(box.west, start, box.east, end), grid, pixels)
    return max(total, 0.0)


class _Steps(NamedTuple):
    """The pixel lines that a side crosses along one axis."""

    first_pixel: int
    first_m: float  # from the side's start to the first line
    lines: int


@kernel
def _steps(start_m: float, end_m: float, pixel_m: float, lowest: int, highest: int) -> _Steps:
    first = floor(min(max(start_m / pixel_m, lowest), highest))
    last = floor(min(max(end_m / pixel_m, lowest), highest))
    first_m = (first + 1) * pixel_m - start_m if end_m > start_m else start_m - first * pixel_m
    return _Steps(first, first_m, abs(last - first))


@inlined
def _climb(curve: Curve, side: float, box: Box, grid: _Layout, pixels: Floats) -> float:
    """What a side adds from the south of the box to its north. It must head only east, or only west.

    Seen from its start, with u along its heading and v northwards, it is k·(u² + v²) + p·u − q·v = 0 with
    p, q ≥ 0. The sign of that at a pixel's far corner says whether it leaves by the wall or by the top.
    """
    x, last_x = side_x(curve, box.south, side, box), side_x(curve, box.north, side, box)
    heading = 1 if last_x > x else -1
    k = curve.a * side * heading
    p, q = abs(2 * curve.a * x + curve.bx) + _TINY, abs(2 * curve.a * box.south + curve.by) + _TINY
    column, wall, walls = _steps(x - grid.west, last_x - grid.west, grid.pixel_width_m, -1, grid.columns)
    row, top, tops = _steps(
        box.south - grid.south, box.north - grid.south, grid.pixel_height_m, 0, grid.rows - 1
    )
    pixel = grid.first_pixel + row * (grid.columns + 2) + column + 1
    start_in_pixel = x - grid.west - column * grid.pixel_width_m
    last_u, last_v = abs(last_x - x), box.north - box.south
    u = v = trapezoids = segments = 0.0
    for _ in range(walls + tops + 1):
        at, offset = np.uint64(pixel), start_in_pixel  # an unsigned index needs no test for wrapping round
        running_sum, density = pixels[at, _SUM], pixels[at, _DENSITY]
        next_u, next_v = wall if walls else last_u, top if tops else last_v
        across, up = (p + k * next_u) * next_u, (q - k * next_v) * next_v
        if walls and (across < up or not tops):
            next_v = min(max(_root(-k, q, across), v), next_v)
            walls, wall, pixel = walls - 1, wall + grid.pixel_width_m, pixel + heading
            start_in_pixel -= heading * grid.pixel_width_m
        elif tops:
            next_u = min(max(_root(k, p, up), u), next_u)
            tops, top, pixel = tops - 1, top + grid.pixel_height_m, pixel + grid.columns + 2
        trapezoids += (running_sum + density * (offset + heading * 0.5 * (u + next_u))) * (next_v - v)
        if k != 0:
            segments += _segment_mbps(curve.a, next_u - u, next_v - v, density)
        u, v = next_u, next_v
    return side * trapezoids + segments


@kernel
def _root(a: float, b: float, value: float) -> float:
    """The least t ≥ 0 at which a·t² + b·t has that value, for 0 < b ≤ 1."""
    if a == 0:
        return value / b
    slope = sqrt(max(b * b + 4 * a * value, 0.0))
    return (slope - b) * (0.5 / a) if abs(a) > _ROUND else 2 * value / (b + slope)


@kernel
def _segment_mbps(a: float, dx: float, dy: float, density: float) -> float:
    """The demand between the chord (dx, dy) and an arc of curvature 2a over it, with the sign of a.

    The series is grouped so that few operations wait on one another.
    """
    chord_m2 = dx * dx + dy * dy
    square = a * a * chord_m2  # of the sine of half the arc's angle
    if square < 0.004:
        series = (1 / 6 + square * (1 / 20)) + square * square * (3 / 112 + square * (5 / 288))
        return density * a * chord_m2 * series * sqrt(chord_m2)
    sine = min(max(a * sqrt(chord_m2), -1.0), 1.0)
    return density * (asin(sine) - sine * sqrt(1 - sine * sine)) / (4 * a * a)
