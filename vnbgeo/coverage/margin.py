"""A station's margin at a point, in dB: the one place that knows the shape of coverage.

A point is in reach if the margin is at least 0. For a radius the margin is 10·n·log10(radius ÷ distance),
with n the path-loss exponent. A sector's is that less the loss of its pattern, and a signal raster's is read
from its pixel. Whatever the shape, nothing beyond the radius is in reach. Links, bitsets and tile bounds all
derive from the functions here.
"""

import math
from typing import NamedTuple

import numpy as np

from vnbgeo.coverage import sectors, windows
from vnbgeo.coverage.sectors import Pattern, least_loss, loss
from vnbgeo.coverage.windows import Window, level_at, over_box
from vnbgeo.model import Floats, Ints, Stations
from vnbgeo.model.signals import LEVELS_PER_DB, OUT_OF_REACH, Levels
from vnbgeo.runtime.kernels import inlined, kernel

ROUND, _SECTOR, _RASTER = range(3)  # the shapes
# The columns of `Footprints.table`. A sector's `Pattern` or a raster's `Window` begins at the last.
_X, _Y, _RADIUS, _SHAPE, _PER_DB, _DETAILS = range(6)
_WEST, _SOUTH, _WIDTH, _HEIGHT = range(4)  # of the layout of a grid of tiles


class Footprints(NamedTuple):
    """The coverage of many stations, as kernels take it."""

    table: Floats  # a row per station
    levels: Levels  # of the signal rasters

    def of(self, stations: Ints) -> "Footprints":
        return Footprints(self.table[stations], self.levels)


class Footprint(NamedTuple):
    """What a kernel needs to know of one station's coverage."""

    x: float
    y: float
    radius_m: float
    shape: float
    among: Footprints
    station: int


def footprints_of(stations: Stations) -> Footprints:
    """What `footprint` reads."""
    columns = [stations.x, stations.y, stations.radius_m, _shapes(stations)]
    if not stations.all_round:
        per_db = math.log(10) / (5 * stations.coverage.path_loss_exponent)  # in the logarithm of `weakness`
        details = np.zeros((len(stations), len(Window._fields)))
        details[:, : len(Pattern._fields)] = sectors.patterns_of(stations, per_db)
        rasters = stations.has_signal
        details[rasters] = windows.windows_of(stations.signals)[stations.signal[rasters]]
        columns += [np.full(len(stations), per_db), details]
    levels = np.require(stations.signals.levels, np.int16, ["C", "W"])
    return Footprints(np.column_stack(columns).astype(np.float64, copy=False), levels)


def _shapes(stations: Stations) -> Ints:
    return _SECTOR * stations.is_sector + _RASTER * stations.has_signal


def range_m(stations: Stations) -> Floats:
    """For each station, a distance beyond which no point is in reach."""
    return stations.radius_m


def twin_ranks(stations: Stations) -> Ints:
    """A number for each station, which twins share: those with the same spot, radius, and pattern or raster.

    Where the margins of others are equal, the lower number is the best server: the larger radius, then the
    station further west and south, then a round one, a sector by its azimuth and beamwidth, or a raster by a
    hash of its pixels. So neither ids nor the order of the stations decide.
    """
    keys = [-stations.radius_m, stations.x, stations.y]
    if not stations.all_round:
        sector, rasters, digest = stations.is_sector, stations.has_signal, np.zeros(len(stations))
        digest[rasters] = np.unique(stations.signals.digests[stations.signal[rasters]], return_inverse=True)[
            1
        ]
        pattern = (
            np.where(sector, each, 0.0) for each in (stations.azimuth_deg % 360, stations.beamwidth_deg)
        )
        keys += [_shapes(stations), *pattern, digest]
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel().astype(np.int64)


def margins_db(stations: Stations, station: Ints, x: Floats, y: Floats) -> Floats:
    """The margin of station `station[i]` at the point (`x[i]`, `y[i]`).

    That of a radius or a sector is infinite at the mast. That of a raster is −∞ out of reach.
    """
    distance_m = np.hypot(x - stations.x[station], y - stations.y[station])
    with np.errstate(divide="ignore"):
        ratio = np.log10(stations.radius_m[station] / distance_m)
    margin_db = 10 * stations.coverage.path_loss_exponent * ratio
    if not stations.all_round:
        at = stations.is_sector[station]
        margin_db[at] -= sectors.losses_db(stations, station[at], x[at], y[at])
        at = stations.has_signal[station]
        level = windows.levels_at(stations.signals, stations.signal[station[at]], x[at], y[at])
        margin_db[at] = np.where((level == OUT_OF_REACH) | (ratio[at] < 0), -np.inf, level / LEVELS_PER_DB)
    return margin_db


def weaknesses(stations: Stations, start: Ints, station: Ints, x: Floats, y: Floats) -> Floats:
    """The `weakness` of each of the stations `station[start[i]:start[i + 1]]` at point i."""
    weak = np.empty(len(station))
    _weaknesses(footprints_of(stations), start, station, x, y, weak)
    return weak


@kernel
def _weaknesses(
    footprints: Footprints, start: Ints, station: Ints, x: Floats, y: Floats, weak: Floats
) -> None:
    table = footprints.table
    for point in range(len(x)):
        for each in range(start[point], start[point + 1]):
            at = station[each]
            own = Footprint(
                table[at, _X], table[at, _Y], table[at, _RADIUS], table[at, _SHAPE], footprints, at
            )
            weak[each] = weakness(own, x[point], y[point])


@inlined
def footprint(footprints: Footprints, station: int) -> Footprint:
    row = footprints.table
    return Footprint(
        row[station, _X], row[station, _Y], row[station, _RADIUS], row[station, _SHAPE], footprints, station
    )


@inlined
def known_round(own: Footprint) -> Footprint:
    """A round footprint whose shape is a constant, so that a hot loop over it is compiled for no other."""
    return Footprint(own.x, own.y, own.radius_m, float(ROUND), own.among, own.station)


@inlined
def in_range(footprints: Footprints, station: int, x: float, y: float) -> bool:
    """Whether (x, y) is within the station's radius. For round coverage, that is to be in reach."""
    table = footprints.table
    east_m, north_m = x - table[station, _X], y - table[station, _Y]
    return bool(east_m * east_m + north_m * north_m <= table[station, _RADIUS] * table[station, _RADIUS])


@inlined
def relative_distance(own: Footprint, x: float, y: float) -> float:
    """The margin at (x, y) as 10^(−margin ÷ 10·n), which for round coverage is distance ÷ radius."""
    if own.shape != ROUND:
        return math.sqrt(_shaped_weakness(own.among, own.station, x, y))
    east_m, north_m = x - own.x, y - own.y
    return math.sqrt(east_m * east_m + north_m * north_m) * (1 / own.radius_m)


@inlined
def weakness(own: Footprint, x: float, y: float) -> float:
    """The square of `relative_distance`, which is quicker to work out. In range and at most 1 is in reach."""
    if own.shape != ROUND:
        return _shaped_weakness(own.among, own.station, x, y)
    east_m, north_m = x - own.x, y - own.y
    return (east_m * east_m + north_m * north_m) / (own.radius_m * own.radius_m)


@kernel
def _shaped_weakness(footprints: Footprints, station: int, x: float, y: float) -> float:
    table = footprints.table
    if table[station, _SHAPE] == _RASTER:
        level = level_at(_window(table, station), footprints.levels, x, y)
        return np.inf if level == OUT_OF_REACH else math.exp(-table[station, _PER_DB] * level / LEVELS_PER_DB)
    east_m, north_m, radius_m = x - table[station, _X], y - table[station, _Y], table[station, _RADIUS]
    on_axis = (east_m * east_m + north_m * north_m) / (radius_m * radius_m)
    return float(on_axis * math.exp(loss(_pattern(table, station), east_m, north_m)))


@inlined
def _pattern(table: Floats, station: int) -> Pattern:
    row = table[station, _DETAILS:]
    return Pattern(row[0], row[1], row[2], row[3])


@inlined
def _window(table: Floats, station: int) -> Window:
    row = table[station, _DETAILS:]
    return Window(row[0], row[1], row[2], row[3], row[4], row[5], row[6])


@inlined
def over_tile(own: Footprint, layout: Floats, column: int, row: int) -> tuple[float, float]:
    """At least the share of a tile that is in reach, and at most the `relative_distance` of any point in it.

    `layout` is the grid's west, south, width and height.
    """
    west, south = layout[_WEST] + column * layout[_WIDTH], layout[_SOUTH] + row * layout[_HEIGHT]
    east, north, table, radius_m = (
        west + layout[_WIDTH],
        south + layout[_HEIGHT],
        own.among.table,
        own.radius_m,
    )
    if own.shape == _RASTER:
        share, level = over_box(_window(table, own.station), own.among.levels, west, south, east, north)
        return share, math.exp(-table[own.station, _PER_DB] * level / (2 * LEVELS_PER_DB))
    west, south, east, north = west - own.x, south - own.y, east - own.x, north - own.y
    if own.shape == _SECTOR:  # within the tile, it reaches no further than a disk of this radius
        radius_m *= math.exp(-least_loss(_pattern(table, own.station), west, south, east, north) / 2)
    east_m, north_m = max(west, -east, 0.0), max(south, -north, 0.0)
    distance = math.sqrt(east_m * east_m + north_m * north_m) * (1 / radius_m)
    width, height = layout[_WIDTH] / radius_m, layout[_HEIGHT] / radius_m
    west = (layout[_WEST] - own.x) / radius_m + column * width
    south = (layout[_SOUTH] - own.y) / radius_m + row * height
    return _share_in_unit_disk(west, west + width, south, south + height), distance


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
