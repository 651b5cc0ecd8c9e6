"""A station's margin at a point, in dB: the one place that knows the shape of coverage.

A point is in reach if the margin is at least 0. For a radius the margin is 10·n·log10(radius ÷ distance),
with n the path-loss exponent. Links, bitsets and tile bounds all derive from the functions here.
"""

import math
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints, Stations
from vnbgeo.runtime.kernels import inlined, kernel

_X, _Y, _RADIUS = range(3)  # the columns of `footprints_of`
_WEST, _SOUTH, _WIDTH, _HEIGHT = range(4)  # of the layout of a grid of tiles


class Footprint(NamedTuple):
    """What a kernel needs to know of one station's coverage."""

    x: float
    y: float
    radius_m: float


def footprints_of(stations: Stations) -> Floats:
    """A row per station, which `footprint` reads."""
    return np.column_stack([stations.x, stations.y, stations.radius_m]).astype(np.float64, copy=False)


def range_m(stations: Stations) -> Floats:
    """For each station, a distance beyond which no point is in reach."""
    return stations.radius_m


def twin_ranks(stations: Stations) -> Ints:
    """A number for each station, which twins share: stations whose margins are equal everywhere.

    Where the margins of others are equal, the lower number is the best server: the larger radius, and then
    the station further west and south. So neither ids nor the order of the stations decide.
    """
    keys = np.column_stack([-stations.radius_m, stations.x, stations.y])
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel().astype(np.int64)


def margins_db(stations: Stations, station: Ints, x: Floats, y: Floats) -> Floats:
    """The margin of station `station[i]` at the point (`x[i]`, `y[i]`). It is infinite at the mast."""
    distance_m = np.hypot(x - stations.x[station], y - stations.y[station])
    with np.errstate(divide="ignore"):
        return 10 * stations.coverage.path_loss_exponent * np.log10(stations.radius_m[station] / distance_m)


@inlined
def footprint(footprints: Floats, station: int) -> Footprint:
    return Footprint(footprints[station, _X], footprints[station, _Y], footprints[station, _RADIUS])


@inlined
def in_reach(own: Footprint, x: float, y: float) -> bool:
    """Whether the margin at (x, y) is at least 0."""
    east_m, north_m = x - own.x, y - own.y
    return east_m * east_m + north_m * north_m <= own.radius_m * own.radius_m


@inlined
def relative_distance(own: Footprint, x: float, y: float) -> float:
    """The margin at (x, y) in a form that needs no logarithm: distance ÷ radius, or 10^(−margin ÷ 10·n)."""
    east_m, north_m = x - own.x, y - own.y
    return math.sqrt(east_m * east_m + north_m * north_m) * (1 / own.radius_m)


@inlined
def least_relative_distance(own: Footprint, layout: Floats, column: int, row: int) -> float:
    """At most the `relative_distance` of any point in a tile. `layout` is as for `share_in_reach`."""
    west, south = layout[_WEST] + column * layout[_WIDTH], layout[_SOUTH] + row * layout[_HEIGHT]
    x, y = min(max(own.x, west), west + layout[_WIDTH]), min(max(own.y, south), south + layout[_HEIGHT])
    return relative_distance(own, x, y)


@inlined
def weakness(own: Footprint, x: float, y: float) -> float:
    """A number that falls as the margin at (x, y) rises, and is quicker to work out."""
    east_m, north_m = x - own.x, y - own.y
    return (east_m * east_m + north_m * north_m) / (own.radius_m * own.radius_m)


@inlined
def share_in_reach(own: Footprint, layout: Floats, column: int, row: int) -> float:
    """At least the share of a tile that is in reach. `layout` is the grid's west, south, width and height."""
    width, height = layout[_WIDTH] / own.radius_m, layout[_HEIGHT] / own.radius_m
    west = (layout[_WEST] - own.x) / own.radius_m + column * width
    south = (layout[_SOUTH] - own.y) / own.radius_m + row * height
    return _share_in_unit_disk(west, west + width, south, south + height)


@kernel
def _share_in_unit_disk(west: float, east: float, south: float, north: float) -> float:
    if max(-west, east) ** 2 + max(-south, north) ** 2 <= 1:
        return 1.0
    if max(west, -east, 0.0) ** 2 + max(south, -north, 0.0) ** 2 >= 1:
        return 0.0
    area = _corner(east, north) - _corner(west, north) - _corner(east, south) + _corner(west, south)
    # Rounding, which matters for a tiny tile on a vast disk's rim, must not make the share too small.
    return (area + 1e-14) / ((east - west) * (north - south))


@kernel
def _corner(x: float, y: float) -> float:
    """The signed area of the unit disk within the rectangle from its centre to (x, y)."""
    width, height = min(abs(x), 1.0), min(abs(y), 1.0)
    area = width * height
    if width * width + height * height > 1:
        # Two triangles, out to where the circle leaves the rectangle's sides, and the sector between them.
        top, side = math.sqrt((1 - height) * (1 + height)), math.sqrt((1 - width) * (1 + width))
        area = (top * height + side * width + math.atan2(height, top) - math.atan2(side, width)) / 2
    return area if x * y >= 0 else -area
