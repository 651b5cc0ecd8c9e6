"""The coverage matrix as flow networks: one per block of points, in bundles that share a cut.

A block is a scenario, or a part of one in which no capacity can run out. Where every link delivers the
full rate, points within reach of the same stations are merged. Rates are in a unit of about one
station's load.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.coverage.merging import merge_like_points
from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import kernel
from vnbgeo.selection.exact.program import Program

# Each bundle is a column of the master LP: more of them give sharper cuts and dearer pivots.
_FEWEST_BUNDLES = 24
_STATIONS_PER_BUNDLE = 4
_MOST_PAIRS = 10_000_000  # of a bundle and a station, each of which takes memory and time in every slicing


class Blocks(NamedTuple):
    """In block b, station s reaches `point[first[b, s]:first[b, s + 1]]`, counted from `start[b]`."""

    first: Ints
    point: NDArray[np.int32]
    need: Floats  # beside `point`: 1 ÷ u. Empty if every link delivers the full rate
    start: Ints
    demand: Floats
    capacity: Floats
    bundle_start: Ints  # bundle k holds the blocks from bundle_start[k] up to bundle_start[k + 1]
    share: Floats  # of each block in its bundle
    bundle_mbps: Floats  # the expected Mbit/s that one unit unserved in each bundle stands for


def blocks_of(program: Program, bundles: int = 0) -> Blocks:
    """In up to so many `bundles`, or by default as many as suit the number of stations."""
    links, stations = program.links, len(program.cost)
    bundles = bundles or max(
        _FEWEST_BUNDLES, min(stations // _STATIONS_PER_BUNDLE, _MOST_PAIRS // max(stations, 1))
    )
    link_start, station = links.start.astype(np.int64), np.require(links.station, np.int64, ["C", "W"])
    demand_mbps, start = program.demand_mbps.astype(np.float64), program.start.astype(np.int64)
    need = np.zeros(0) if program.share is None else 1 / program.share
    in_reach_mbps = _load_in_reach(link_start, station, need, demand_mbps, start, stations)
    capacity_mbps = np.minimum(program.capacity_mbps, in_reach_mbps.max(axis=0))
    unit_mbps = float(capacity_mbps.sum()) / max(1, int(np.count_nonzero(capacity_mbps))) or 1.0

    ample = (in_reach_mbps <= capacity_mbps).all(axis=1)
    start, probability = _split(start, program.probability, np.where(ample, bundles // len(ample), 1))
    if program.share is None:  # otherwise the same stations may reach two points at different rates
        merged, demand_mbps, start = merge_like_points(links, demand_mbps, start)
        link_start, station = merged.start, merged.station
    first, point, need = _by_station(link_start, station, need, start, stations)

    bundles = min(bundles, len(probability))
    bundle_start = np.arange(bundles + 1) * len(probability) // bundles
    weight = np.add.reduceat(probability, bundle_start[:-1])
    share = probability / np.repeat(np.where(weight > 0, weight, 1.0), np.diff(bundle_start))
    demand, capacity = demand_mbps / unit_mbps, capacity_mbps / unit_mbps
    return Blocks(first, point, need, start, demand, capacity, bundle_start, share, weight * unit_mbps)


def most_unserved(blocks: Blocks) -> Floats:
    """Each bundle's demand."""
    block_demand = np.diff(np.append(0.0, blocks.demand.cumsum())[blocks.start])
    return np.add.reduceat(blocks.share * block_demand, blocks.bundle_start[:-1])


def _split(start: Ints, probability: Floats, parts: Ints) -> tuple[Ints, Floats]:
    """The first point and the probability of each block, with each scenario cut in up to `parts`."""
    size = np.diff(start)
    parts = np.maximum(1, np.minimum(parts, size))
    scenario = np.repeat(np.arange(len(size)), parts)
    part = np.arange(len(scenario)) - (np.cumsum(parts) - parts)[scenario]
    first = start[scenario] + size[scenario] * part // parts[scenario]
    return np.append(first, start[-1]), probability[scenario]


@kernel
def _load_in_reach(
    link_start: Ints, station: Ints, need: Floats, demand: Floats, start: Ints, stations: int
) -> Floats:
    """The capacity that a station would use to serve all that it reaches, as [scenario, station]."""
    in_reach = np.zeros((len(start) - 1, stations))
    for scenario in range(len(start) - 1):
        for point in range(start[scenario], start[scenario + 1]):
            for link in range(link_start[point], link_start[point + 1]):
                in_reach[scenario, station[link]] += demand[point] * (need[link] if len(need) else 1.0)
    return in_reach


@kernel
def _by_station(
    link_start: Ints, station: Ints, need: Floats, start: Ints, stations: int
) -> tuple[Ints, NDArray[np.int32], Floats]:
    """`first`, `point` and `need` of the blocks."""
    first = np.zeros((len(start) - 1, stations + 1), np.int64)
    reached, reordered = np.zeros(len(station), np.int32), np.zeros(len(need))
    for block in range(len(start) - 1):
        first[block, 0] = link_start[start[block]]
        for link in range(link_start[start[block]], link_start[start[block + 1]]):
            first[block, station[link]] += 1
        for each in range(stations):
            first[block, each + 1] += first[block, each]
        # Each entry now marks its station's end. Filling backwards moves it to the beginning.
        for point in range(start[block + 1] - 1, start[block] - 1, -1):
            for link in range(link_start[point], link_start[point + 1]):
                first[block, station[link]] -= 1
                reached[first[block, station[link]]] = point - start[block]
                if len(need):
                    reordered[first[block, station[link]]] = need[link]
    return first, reached, reordered
