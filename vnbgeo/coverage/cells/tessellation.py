"""Disk-clipped cells that a kernel changes in place, one station at a time, redoing only those it touches.

Each leased station has a slot. Of those on one spot, one with the largest radius leads: it holds the cell,
and the capacity of its twins too. The index over the slots is a single node, so a change needs no rebuilding.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.coverage.cells.clipping import demand_in_region, node_demands
from vnbgeo.coverage.cells.curves import Box, bisector, range_over, within
from vnbgeo.coverage.cells.domain import DISK_MARGIN, begin_cell, domain_of
from vnbgeo.coverage.cells.index import EAST, END, NORTH, RADIUS, SOUTH, WEST
from vnbgeo.coverage.cells.integral import RunningSums, joined_sums, running_sums
from vnbgeo.coverage.cells.neighbours import cut_by_neighbours, reach_towards
from vnbgeo.coverage.cells.region import Tiles, node_box
from vnbgeo.coverage.cells.shapes import Workspace
from vnbgeo.coverage.cells.sites import X, Y
from vnbgeo.coverage.cells.trapezoids import bounds, cut
from vnbgeo.model import Floats, Ints, Raster, Region
from vnbgeo.runtime.kernels import kernel

VACANT = -1
_NOWHERE = 1e30  # where the index has a slot that leads no spot

# `demand` and `served` are the caller's to fill. The box is relative to the station, and holds its cell.
_NUMBERS = "x y radius_m capacity_mbps pooled_mbps horizon_m west south east north demand served"
_SLOT = np.dtype(
    [("station", "i8"), *((name, "f8") for name in _NUMBERS.split()), ("touched", "?")], align=True
)


class Layers(NamedTuple):
    """A region, with each of several densities kept apart."""

    origin_x: float
    origin_y: float
    tree: Floats
    edges: Floats
    tile_mbps: Floats  # [layer, node]
    first_grid: Ints  # layer i has the grids from first_grid[i] up to first_grid[i + 1]: one, or none
    sums: RunningSums


def layers_of(region: Region, rasters: Sequence[Raster]) -> Layers:
    """Prepare to measure each of the `rasters` in cells within `region`."""
    origin_x, origin_y, tiles, _ = domain_of(region, ())
    each = [running_sums([raster], Box(*region.bounds), (origin_x, origin_y)) for raster in rasters]
    tile_mbps = np.array([node_demands(tiles.tree, sums) for sums in each])
    first_grid = np.cumsum([0, *(len(sums.grids) for sums in each)])
    return Layers(origin_x, origin_y, tiles.tree, tiles.edges, tile_mbps, first_grid, joined_sums(each))


class Tessellation(NamedTuple):
    spots: Floats  # the index: a row per slot, and then the node over them all
    slots: NDArray[Any]


def vacant_tessellation(room: int) -> Tessellation:
    """With so many slots."""
    spots, slots = np.zeros((room + 1, END + 1)), np.zeros(room, _SLOT)
    spots[:room, :RADIUS], spots[:room, RADIUS], spots[room, END] = _NOWHERE, 1.0, room
    slots["station"] = VACANT
    return Tessellation(spots, slots)


@kernel
def leads(cells: Tessellation, slot: int) -> bool:
    return cells.spots[slot, X] != _NOWHERE


@kernel
def regroup(cells: Tessellation, changed: int, touched: Ints, count: int) -> int:
    """Follow a change of the station in slot `changed`, whose position must still be there if it is vacant.

    Appends to the first `count` of `touched` the slots that must be measured again, a new leader last, and
    returns how many there are then.
    """
    spots, slots = cells
    x, y = slots[changed].x, slots[changed].y
    former = leader = VACANT
    pooled_mbps = 0.0
    for slot in range(len(slots)):
        own = slots[slot]
        if own.x == x and own.y == y:
            former = slot if spots[slot, X] != _NOWHERE else former
            if own.station != VACANT and (leader == VACANT or own.radius_m > slots[leader].radius_m):
                leader, pooled_mbps = slot, 0.0
            if own.station != VACANT and own.radius_m == slots[leader].radius_m:
                pooled_mbps += own.capacity_mbps
    count = _touch(slots, changed, touched, count) if changed != leader else count
    if former != leader and former != VACANT:
        count = _touch(slots, former, touched, _touch_released(cells, former, touched, count))
        _put(spots, former, _NOWHERE, _NOWHERE, 1.0)
    if former != leader and leader != VACANT:
        count = _touch_cut(cells, leader, touched, count)
        _put(spots, leader, x, y, slots[leader].radius_m)
    if leader != VACANT:
        slots[leader].pooled_mbps = pooled_mbps
        count = _touch(slots, leader, touched, count)
    return count


@kernel
def _put(spots: Floats, slot: int, x: float, y: float, radius_m: float) -> None:
    spots[slot, WEST], spots[slot, SOUTH], spots[slot, EAST], spots[slot, NORTH] = x, y, x, y
    spots[slot, RADIUS] = radius_m


@kernel
def _touch(slots: NDArray[Any], slot: int, touched: Ints, count: int) -> int:
    if slots[slot].touched:
        return count
    slots[slot].touched, touched[count] = True, slot
    return count + 1


@kernel
def _touch_released(cells: Tessellation, leaving: int, touched: Ints, count: int) -> int:
    """A cell may gain from any site within its horizon, even from one that it does not border."""
    spots, slots = cells
    for slot in range(len(slots)):
        own = slots[slot]
        if (
            spots[slot, X] != _NOWHERE
            and reach_towards(spots, leaving, own.x, own.y, own.radius_m) <= own.horizon_m
        ):
            count = _touch(slots, slot, touched, count)
    return count


@kernel
def _touch_cut(cells: Tessellation, arriving: int, touched: Ints, count: int) -> int:
    """A cell loses to a new site only if their bisector cuts its box."""
    spots, slots = cells
    new = slots[arriving]
    for slot in range(len(slots)):
        own = slots[slot]
        east_m, north_m, apart_m = new.x - own.x, new.y - own.y, new.radius_m + own.radius_m
        if spots[slot, X] != _NOWHERE and own.west < own.east and east_m**2 + north_m**2 < apart_m**2:
            curve = bisector(own.radius_m, east_m, north_m, new.radius_m)
            if range_over(curve, Box(own.west, own.south, own.east, own.north))[1] > 0:
                count = _touch(slots, slot, touched, count)
    return count


@kernel
def measure(
    cells: Tessellation, slot: int, layers: Layers, work: Workspace, waiting: Floats, mbps: Floats
) -> None:
    """Fill `mbps` with each layer's demand in a leader's cell, unless `work` spills."""
    own, sums, first = cells.slots[slot], layers.sums, layers.first_grid
    x, y = own.x - layers.origin_x, own.y - layers.origin_y
    begin_cell(work.cell, node_box(layers.tree, 0, x, y), DISK_MARGIN * own.radius_m)
    own.horizon_m = cut_by_neighbours(work, waiting, cells.spots, slot, own.radius_m)
    cut(work.cell, within(own.radius_m), work.scratch)
    own.west, own.south, own.east, own.north = bounds(work.cell)
    for layer in range(len(mbps)):
        tiles = Tiles(layers.tree, layers.tile_mbps[layer], layers.edges)
        part = RunningSums(sums.grids[first[layer] : first[layer + 1]], sums.pixels)
        mbps[layer], _ = demand_in_region(work, tiles, part, x, y)


@kernel
def copy_slots(source: Tessellation, target: Tessellation, touched: Ints, count: int) -> None:
    """Make the first `count` of the `touched` slots the same in both, and mark them as measured."""
    for slot in touched[:count]:
        source.slots[slot].touched = False
        target.slots[slot] = source.slots[slot]
        _put(target.spots, slot, source.spots[slot, X], source.spots[slot, Y], source.spots[slot, RADIUS])
