"""How much of each pixel a polygon covers, exactly.

By Green's theorem an area is ∮ x dy. Cut the boundary at the pixel lines; then a piece that rises by dy
adds a trapezoid to its own pixel and a full strip of height dy to every pixel west of it. The work is
the length of the boundary plus one running sum over the grid.
"""

import numpy as np
import shapely

from vnbgeo.model import Floats, Grid, Ints, Raster, Region


def pixel_mbps(raster: Raster, region: Region) -> Floats:
    """The demand of each pixel ∩ region, by [row, column]."""
    return raster.mbps_per_km2 * raster.grid.pixel_km2 * covered_share(raster.grid, region)


def covered_share(grid: Grid, region: Region) -> Floats:
    """The share of each pixel that lies in the region: exactly 0 or 1 away from its boundary."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(region)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring[:-1] == ring[1:]
    start, end = corners[:-1][is_edge], corners[1:][is_edge]
    share, crossed = enclosed_mean(grid, start, end, np.ones(len(start)))
    snapped = np.round(share)
    snapped.flat[crossed] = share.flat[crossed]
    return np.clip(snapped, 0, 1)


def enclosed_mean(grid: Grid, start: Floats, end: Floats, step: Floats) -> tuple[Floats, Ints]:
    """Each pixel's mean of a piecewise constant field, and the flat indices of the pixels its edges cross.

    The field is zero far away, and is higher by `step` on the left of each edge than on its right.
    The result is linear in the edges, so they may be given in batches.
    """
    origin, size = (grid.west, grid.south), (grid.pixel_width_m, grid.pixel_height_m)
    edge, tail, head = _cut_at_pixel_lines((start - origin) / size, (end - origin) / size, grid)
    middle = (tail + head) / 2
    column, row = np.minimum(middle.astype(np.int64), (grid.columns - 1, grid.rows - 1)).T
    pixel = row * grid.columns + column
    rise = (head[:, 1] - tail[:, 1]) * step[edge]

    def per_pixel(values: Floats) -> Floats:
        sums = np.bincount(pixel, values, grid.rows * grid.columns)
        return sums.astype(float, copy=False).reshape(grid.rows, grid.columns)

    mean = per_pixel(rise * (middle[:, 0] - column))
    mean[:, :-1] += np.cumsum(per_pixel(rise)[:, :0:-1], axis=1)[:, ::-1]
    return mean, np.unique(pixel)


def _cut_at_pixel_lines(start: Floats, end: Floats, grid: Grid) -> tuple[Ints, Floats, Floats]:
    """Pieces that each lie in one pixel: their edge, tail and head. Those off the grid fall on its rim."""
    edge = np.arange(len(start))
    for axis, last_line in enumerate((grid.columns, grid.rows)):
        parent, start, end = _cut_along(start, end, axis, last_line)
        edge = edge[parent]
    rim = (grid.columns, grid.rows)
    return edge, np.clip(start, 0, rim), np.clip(end, 0, rim)


def _cut_along(start: Floats, end: Floats, axis: int, last_line: int) -> tuple[Ints, Floats, Floats]:
    """Cut segments wherever the coordinate `axis` passes a whole number from 0 to `last_line`."""
    begins, ends = start[:, axis], end[:, axis]
    lowest = np.maximum(np.floor(np.minimum(begins, ends)) + 1, 0)
    highest = np.minimum(np.ceil(np.maximum(begins, ends)) - 1, last_line)
    pieces = np.maximum(highest - lowest + 1, 0).astype(np.int64) + 1
    parent = np.repeat(np.arange(len(start)), pieces)
    rank = np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent]

    at = np.flatnonzero(rank)  # the pieces that begin at a cut
    cut = parent[at]
    line = np.where(ends[cut] > begins[cut], lowest[cut] + rank[at] - 1, highest[cut] - rank[at] + 1)
    along = (line - begins[cut]) / (ends[cut] - begins[cut])
    crossing = start[cut] + along[:, None] * (end[cut] - start[cut])
    crossing[:, axis] = line
    tail, head = start[parent], end[parent]
    tail[at] = head[at - 1] = crossing
    return parent, tail, head
