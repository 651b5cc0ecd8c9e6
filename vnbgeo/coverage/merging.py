"""Points that the same stations reach are one point to slicing under disk coverage."""

import numpy as np

from vnbgeo.coverage.links import Links
from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import kernel


def merge_like_points(links: Links, demand_mbps: Floats, bounds: Ints) -> tuple[Links, Floats, Ints]:
    """Merge the points that have the same `links`, within each run `bounds[i]:bounds[i + 1]`.

    Returns the links, demands and bounds of the merged points, each in the place of the first that it holds.
    """
    first, count, station = first_alike(links, bounds), np.diff(links.start), links.station.astype(np.int64)
    leads = first == np.arange(len(first))
    place = np.append(0, np.cumsum(leads))
    merged = Links(
        np.append(0, np.cumsum(count[leads])), station[np.repeat(leads, count)], links.station_count
    )
    return merged, np.bincount(place[first], demand_mbps, place[-1]).astype(np.float64), place[bounds]


def first_alike(links: Links, bounds: Ints) -> Ints:
    """For each point, the first of its run that has the same links."""
    return _first_alike(
        *(np.require(each, np.int64, ["C", "W"]) for each in (links.start, links.station, bounds))
    )


@kernel
def _first_alike(start: Ints, station: Ints, bounds: Ints) -> Ints:
    first = np.zeros(len(start) - 1, np.int64)
    for run in range(len(bounds) - 1):
        table = np.zeros(2 * (bounds[run + 1] - bounds[run]) + 1, np.int64)  # hashed points, each plus one
        for point in range(bounds[run], bounds[run + 1]):
            own, count, slot = start[point], start[point + 1] - start[point], 0
            for link in range(own, own + count):
                slot = (slot * 1_000_003 + station[link] + 1) & 0xFFFFFFFFFF
            while True:
                slot = (slot + 1) % len(table)
                if table[slot] == 0:
                    table[slot] = point + 1
                other, same = start[table[slot] - 1], 0
                if start[table[slot]] - other == count:
                    while same < count and station[own + same] == station[other + same]:
                        same += 1
                    if same == count:
                        break
            first[point] = table[slot] - 1
    return first
