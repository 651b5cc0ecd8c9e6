"""Sites, the distinct spots at which stations stand, and the cell that each wins from the others."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from vnbgeo.cells.curves import Box, bisector, range_over
from vnbgeo.cells.trapezoids import Trapezoid, bounds, cut
from vnbgeo.compiled import kernel
from vnbgeo.problem import Floats, Ints, Stations

X, Y, RADIUS = 0, 1, 2

# Each round of `yield_to_rivals` takes those whose bisectors are within this factor of the nearest.
_ROUND_WIDTH = 1.3


class Sites(NamedTuple):
    spots: Floats  # a row per site: X, Y, and the largest RADIUS there
    site: Ints  # of each station
    share: Floats  # each station's part of its site's load: by capacity among the largest, else 0


def sites_of(stations: Stations) -> Sites:
    table = np.array((stations.x, stations.y, stations.radius_m, stations.capacity_mbps), dtype=float)
    return Sites(*_group(table, np.lexsort(table[::-1])))


@kernel
def _group(table: Floats, order: Ints) -> tuple[Floats, Ints, Floats]:
    """`order` sorts by position and then by radius, so going backwards meets each site's largest first."""
    count = len(order)
    spots, site, share = np.empty((count, 3)), np.empty(count, np.int64), np.empty(count)
    pooled_mbps = np.empty(count)
    last = -1
    for rank in range(count - 1, -1, -1):
        station = order[rank]
        x, y, radius_m = table[X, station], table[Y, station], table[RADIUS, station]
        if last < 0 or x != spots[last, X] or y != spots[last, Y]:
            last += 1
            spots[last, X], spots[last, Y], spots[last, RADIUS], pooled_mbps[last] = x, y, radius_m, 0.0
        site[station] = last
        share[station] = table[3, station] if radius_m == spots[last, RADIUS] else 0.0
        pooled_mbps[last] += share[station]
    for station in range(count):
        share[station] /= pooled_mbps[site[station]]
    return spots[: last + 1], site, share


@kernel
def yield_to_rivals(shape: list[Trapezoid], spots: Floats, own: int, scratch: list[Trapezoid]) -> None:
    """Cut from a shape, whose origin is at site `own`, all that the other sites win.

    Near rivals go first. They shrink the shape so much that most others are then seen to miss its box.
    """
    x, y, radius_m = spots[own, X], spots[own, Y], spots[own, RADIUS]
    rivals, reach_m = _rivals(spots, own)
    waiting = len(rivals)
    box = bounds(shape)
    round_m = 0.0
    while waiting > 0 and len(shape) > 0:
        farthest_m, nearest_m, deferred = _farthest_m(box), inf, 0
        for index in range(waiting):
            rival, reach = rivals[index], reach_m[index]
            if reach <= round_m:
                curve = bisector(radius_m, spots[rival, X] - x, spots[rival, Y] - y, spots[rival, RADIUS])
                if range_over(curve, box)[1] > 0:
                    cut(shape, curve, scratch)
            elif reach < farthest_m:
                rivals[deferred], reach_m[deferred] = rival, reach
                nearest_m = min(nearest_m, reach)
                deferred += 1
        waiting, round_m, box = deferred, nearest_m * _ROUND_WIDTH, bounds(shape)


@kernel
def _rivals(spots: Floats, own: int) -> tuple[Ints, Floats]:
    """The sites that may take from `own`, and how near to it the bisector of each comes."""
    rivals, reach_m = np.empty(len(spots) - 1, np.int64), np.empty(len(spots) - 1)
    for index in range(len(rivals)):
        rival = index if index < own else index + 1
        dx, dy = spots[rival, X] - spots[own, X], spots[rival, Y] - spots[own, Y]
        rivals[index] = rival
        reach_m[index] = sqrt(dx * dx + dy * dy) / (1 + spots[rival, RADIUS] / spots[own, RADIUS])
    return rivals, reach_m


@kernel
def _farthest_m(box: Box) -> float:
    return sqrt(max(-box.west, box.east) ** 2 + max(-box.south, box.north) ** 2)
