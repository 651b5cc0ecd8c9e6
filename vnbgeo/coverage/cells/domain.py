"""The region and the demand, and what the cell of each site holds of them.

Each cell is worked out by itself, with its own site as the origin, so it is the same on any thread.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np
import shapely

from vnbgeo.coverage.cells.clipping import demand_in_region, node_demands
from vnbgeo.coverage.cells.curves import Box, beyond, within
from vnbgeo.coverage.cells.drawing import corners_of
from vnbgeo.coverage.cells.heap import heap_for
from vnbgeo.coverage.cells.index import RADIUS
from vnbgeo.coverage.cells.integral import RunningSums, running_sums
from vnbgeo.coverage.cells.neighbours import cut_by_neighbours
from vnbgeo.coverage.cells.region import Tiles, edge_index, node_box, region_tree
from vnbgeo.coverage.cells.shapes import (
    Shape,
    clear,
    has_spilled,
    push,
    workspace,
)
from vnbgeo.coverage.cells.sites import X, Y
from vnbgeo.coverage.cells.trapezoids import cut, rectangle
from vnbgeo.model import Floats, Ints, Raster, Region
from vnbgeo.runtime.kernels import kernel
from vnbgeo.runtime.threads import map_threads

_BATCH = 256  # cells: a millisecond or two, which is several times the cost of starting threads
DISK_MARGIN = 1.01  # the square that a disk is cut from does not touch it

LOAD, UNCOVERED, LEAVES_DISK = range(3)  # the rows of `whole_cells`
COVERED, HORIZON = range(2)  # and of `clipped_cells`


class Domain(NamedTuple):
    """Relative to an origin in the region's midst."""

    origin_x: float
    origin_y: float
    tiles: Tiles
    sums: RunningSums


def domain_of(region: Region, rasters: Sequence[Raster]) -> Domain:
    window = Box(*region.bounds)
    origin = (window.west + window.east) / 2, (window.south + window.north) / 2
    centred = shapely.transform(region, lambda points: points - origin)
    tree, sums = region_tree(centred), running_sums(rasters, window, origin)
    return Domain(*origin, Tiles(tree, node_demands(tree, sums), edge_index(centred)), sums)


def on_all_cores(
    cells: Callable[[Domain, Floats, Ints], Floats], domain: Domain, spots: Floats, sites: Ints
) -> Floats:
    """`whole_cells` or `clipped_cells` of those sites."""
    if len(sites) <= 2 * _BATCH:
        return cells(domain, spots, sites)
    batches = np.array_split(sites, len(sites) // _BATCH)
    return np.concatenate(map_threads(lambda batch: cells(domain, spots, batch), batches), axis=1)


@kernel
def whole_cells(domain: Domain, spots: Floats, sites: Ints) -> Floats:
    """A column per site: its LOAD, the UNCOVERED part beyond the radius, and 1 if it LEAVES_DISK."""
    origin_x, origin_y, tiles, sums = domain
    found, waiting = np.empty((LEAVES_DISK + 1, len(sites))), heap_for(spots)
    at = spills = 0
    while at < len(sites):
        work = workspace(spills)
        while at < len(sites) and not has_spilled(work):
            own = sites[at]
            x, y = spots[own, X] - origin_x, spots[own, Y] - origin_y
            begin_cell(work.cell, node_box(tiles.tree, 0, x, y), inf)
            cut_by_neighbours(work, waiting, spots, own, inf)
            load_mbps, _ = demand_in_region(work, tiles, sums, x, y)
            cut(work.cell, beyond(spots[own, RADIUS]), work.scratch)
            uncovered_mbps, leaves = demand_in_region(work, tiles, sums, x, y)
            found[LOAD, at], found[LEAVES_DISK, at] = load_mbps, leaves
            found[UNCOVERED, at] = min(uncovered_mbps, load_mbps) if leaves else 0.0
            at += not has_spilled(work)
        spills += 1
    return found


@kernel
def clipped_cells(domain: Domain, spots: Floats, sites: Ints) -> Floats:
    """A column per site: the demand that is in its cell and COVERED by its radius, and its HORIZON."""
    origin_x, origin_y, tiles, sums = domain
    found, waiting = np.empty((HORIZON + 1, len(sites))), heap_for(spots)
    at = spills = 0
    while at < len(sites):
        work = workspace(spills)
        while at < len(sites) and not has_spilled(work):
            own = sites[at]
            x, y, radius_m = spots[own, X] - origin_x, spots[own, Y] - origin_y, spots[own, RADIUS]
            begin_cell(work.cell, node_box(tiles.tree, 0, x, y), DISK_MARGIN * radius_m)
            found[HORIZON, at] = cut_by_neighbours(work, waiting, spots, own, radius_m)
            cut(work.cell, within(radius_m), work.scratch)
            found[COVERED, at], _ = demand_in_region(work, tiles, sums, x, y)
            at += not has_spilled(work)
        spills += 1
    return found


@kernel
def cell_corners(domain: Domain, spots: Floats, own: int) -> Floats:
    """Those of the cell within the region's bounds."""
    x, y = spots[own, X] - domain.origin_x, spots[own, Y] - domain.origin_y
    spills = 0
    while True:
        work = workspace(spills)
        begin_cell(work.cell, node_box(domain.tiles.tree, 0, x, y), inf)
        cut_by_neighbours(work, heap_for(spots), spots, own, inf)
        if not has_spilled(work):
            return corners_of(work.cell)
        spills += 1


@kernel
def begin_cell(cell: Shape, bounds: Box, half_m: float) -> None:
    """What a cell is cut from: the region's bounds, within a square around the site."""
    west, south, east, north = bounds
    box = Box(max(west, -half_m), max(south, -half_m), min(east, half_m), min(north, half_m))
    clear(cell)
    if box.west < box.east and box.south < box.north:
        push(cell, rectangle(box))
