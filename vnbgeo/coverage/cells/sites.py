"""Sites: the distinct spots at which stations stand, in an index."""

from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.cells.index import EAST, NORTH, RADIUS, SOUTH, WEST, hilbert_place, packed
from vnbgeo.model import Floats, Ints, Stations
from vnbgeo.runtime.kernels import kernel

X, Y = WEST, SOUTH  # a site's box is a point
_PLACE, _X, _Y, _RADIUS, _CAPACITY = range(5)


class Sites(NamedTuple):
    spots: Floats  # the index: a row per site, with the largest RADIUS there, and then the nodes
    leader: Ints  # of each site, a station with that radius
    site: Ints  # of each station
    share: Floats  # each station's part of its site's load: by capacity among the largest, else 0


def sites_of(stations: Stations) -> Sites:
    table = table_of(stations)
    return grouped(table, order_of(table))


def table_of(stations: Stations) -> Floats:
    """A column per station."""
    x = stations.x
    table = np.array((x, x, stations.y, stations.radius_m, stations.capacity_mbps), dtype=float)
    _fill_places(table)
    return table


def order_of(table: Floats) -> Ints:
    """By position and then by radius. Two stations keep their order whichever others are there."""
    return np.lexsort(table[::-1])


def grouped(table: Floats, order: Ints) -> Sites:
    things, leader, site, share = _group(table, order)
    return Sites(packed(things), leader, site, share)


@kernel
def _fill_places(table: Floats) -> None:
    for station in range(table.shape[1]):
        table[_PLACE, station] = hilbert_place(table[_X, station], table[_Y, station])


@kernel
def _group(table: Floats, order: Ints) -> tuple[Floats, Ints, Ints, Floats]:
    """Going backwards through the order meets each site's largest radius first."""
    count = len(order)
    spots, leader, site = np.empty((count, RADIUS + 1)), np.empty(count, np.int64), np.empty(count, np.int64)
    share, pooled_mbps = np.empty(count), np.empty(count)
    last = -1
    for rank in range(count - 1, -1, -1):
        station = order[rank]
        x, y, radius_m = table[_X, station], table[_Y, station], table[_RADIUS, station]
        if last < 0 or x != spots[last, X] or y != spots[last, Y]:
            last += 1
            spots[last, WEST], spots[last, SOUTH], spots[last, EAST], spots[last, NORTH] = x, y, x, y
            spots[last, RADIUS], leader[last], pooled_mbps[last] = radius_m, station, 0.0
        site[station] = last
        share[station] = table[_CAPACITY, station] if radius_m == spots[last, RADIUS] else 0.0
        pooled_mbps[last] += share[station]
    for station in range(count):
        share[station] /= pooled_mbps[site[station]]
    return spots[: last + 1], leader[: last + 1], site, share
