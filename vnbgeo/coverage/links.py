"""Which stations reach which points: u of [2.5], as a sparse matrix."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from vnbgeo.coverage.margin import Footprints, footprints_of, in_range, range_m, weaknesses
from vnbgeo.model import Bools, Floats, Ints, Points, Stations
from vnbgeo.runtime import seeds
from vnbgeo.runtime.kernels import kernel

# The index finds stations for a disk this much wider, so that rounding never hides a point on the rim.
_RIM = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Links:
    """Compressed rows: point i is within reach of the stations `station[start[i]:start[i + 1]]`."""

    start: Ints
    station: Ints
    station_count: int

    @classmethod
    def of_pairs(cls, point: Ints, station: Ints, point_count: int, station_count: int) -> Self:
        """From a point and a station per link. A point's links keep their order."""
        start = np.zeros(point_count + 1, dtype=np.int64)
        np.cumsum(np.bincount(point, minlength=point_count), out=start[1:])
        return cls(start, station[np.argsort(point, kind="stable")].astype(np.int64), station_count)

    def __len__(self) -> int:
        return len(self.station)

    @property
    def point_count(self) -> int:
        return len(self.start) - 1

    @property
    def point(self) -> Ints:
        """The point of each link."""
        return np.repeat(np.arange(self.point_count), np.diff(self.start))

    def keep(self, which: Bools) -> Self:
        """Only these links, among the same points and stations."""
        kept = np.flatnonzero(which)
        return type(self)(np.searchsorted(kept, self.start), self.station[kept], self.station_count)


def link(points: Points, stations: Stations) -> Links:
    """Link each point to every station that has it in reach, in the stations' order."""
    if not len(points) or not len(stations):
        return Links(np.zeros(len(points) + 1, np.int64), np.zeros(0, np.int64), len(stations))
    x, y = as_floats(points.x), as_floats(points.y)
    # Stations are listed in a grid over the points. With fewer tiles than points, that never costs
    # more than trying all pairs, however unequal the radii.
    side = 1 + math.isqrt(min(len(points) // 8, 16 * len(stations)))
    column, west, east = _tiles(x, stations.x, range_m(stations), side)
    row, south, north = _tiles(y, stations.y, range_m(stations), side)
    tile_start, listed = _list_stations(west, east, south, north, side)
    start, station = _in_range(x, y, row * side + column, tile_start, listed, footprints_of(stations))
    links = Links(start, station, len(stations))
    return links if stations.all_round else links.keep(weaknesses(stations, start, station, x, y) <= 1)


def side_by_side(links: Links, capacity_mbps: Floats, scenario: Ints, copies: int) -> tuple[Links, Floats]:
    """Give each scenario its own copy of the stations, so that one flow serves many scenarios."""
    station = links.station + links.station_count * scenario[links.point]
    return Links(links.start, station, copies * links.station_count), np.tile(capacity_mbps, copies)


def reach_keys(links: Links) -> Ints:
    """A 64-bit hash of the stations within reach of each point, and 0 if there are none."""
    tags = seeds.stream(0, "reach keys").integers(-(2**63), 2**63, links.station_count)
    return np.diff(np.append(0, tags[links.station]).cumsum()[links.start])  # sums wrap around


def as_floats(values: Floats) -> Floats:
    """The one array type that the kernels are compiled for."""
    return np.require(values, np.float64, ["C", "W"])


def _tiles(at: Floats, centre: Floats, radius_m: Floats, side: int) -> tuple[Ints, Ints, Ints]:
    """Along one axis: the tile of each point, and the first and last tile of each disk."""
    low = at.min()
    width_m = (at.max() - low) / side or 1.0

    def tile(position: Floats) -> Ints:
        return np.minimum(np.maximum((position - low) / width_m, 0), side - 1).astype(np.int64)

    return tile(at), tile(centre - _RIM * radius_m), tile(centre + _RIM * radius_m)


@kernel
def _list_stations(west: Ints, east: Ints, south: Ints, north: Ints, side: int) -> tuple[Ints, Ints]:
    """Compressed rows of the stations whose box meets each tile."""
    start = np.zeros(side * side + 1, np.int64)
    for station in range(len(west)):
        for row in range(south[station], north[station] + 1):
            for column in range(west[station], east[station] + 1):
                start[row * side + column] += 1
    for tile in range(side * side):
        start[tile + 1] += start[tile]
    # Each entry now marks its tile's end. Filling backwards moves it to the beginning.
    listed = np.empty(start[side * side], np.int64)
    for station in range(len(west) - 1, -1, -1):
        for row in range(south[station], north[station] + 1):
            for column in range(west[station], east[station] + 1):
                start[row * side + column] -= 1
                listed[start[row * side + column]] = station
    return start, listed


@kernel
def _in_range(
    x: Floats,
    y: Floats,
    tile: Ints,
    tile_start: Ints,
    listed: Ints,
    footprints: Footprints,
) -> tuple[Ints, Ints]:
    candidates = 0
    for point in range(len(x)):
        candidates += tile_start[tile[point] + 1] - tile_start[tile[point]]
    start = np.zeros(len(x) + 1, np.int64)
    reached = np.empty(candidates, np.int64)
    count = 0
    for point in range(len(x)):
        for entry in range(tile_start[tile[point]], tile_start[tile[point] + 1]):
            station = listed[entry]
            # Always written, and kept only if in range: a branch here would be mispredicted.
            reached[count] = station
            count += in_range(footprints, station, x[point], y[point])
        start[point + 1] = count
    return start, reached[:count]
