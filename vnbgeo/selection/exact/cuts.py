"""Slicing at fractional leases z, and the cut that proves how much goes unserved.

For any set A of points, unserved + Σ a_s·z_s ≥ d(A), where a_s = min(r_s, demand of A within reach of s). The
set that z violates most is a minimum cut, when station s carries r_s·z_s and its link to a point d·z_s.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.selection.exact.network import Network

_DUST = 1e-13  # of a point's demand
_STUCK = 1 << 62  # the mark of a point or station from which no spare capacity can be reached
_POINT, _STATION, _NEXT = range(3)  # of a link; _NEXT is the point's next link, or -1
_FLOW, _ROOM = range(2)  # of a link
_MARK, _VIA, _FIRST, _END = range(4)  # of a point or a station: its last search, the link there, its links


class Scratch(NamedTuple):
    """Room to slice one block in."""

    link: Ints
    rate: Floats
    point: Ints
    station: Ints
    queue: Ints
    wanted: Floats  # per point
    spare: Floats  # per station
    slope: Floats  # a_s

    @classmethod
    def of(cls, network: Network) -> "Scratch":
        links = int((network.first[:, -1] - network.first[:, 0]).max())
        points, stations = int(np.diff(network.start).max()), len(network.capacity)
        return cls(
            link=np.empty((links, 3), np.int64),
            rate=np.empty((links, 2)),
            point=np.empty((points, 4), np.int64),
            station=np.empty((stations, 4), np.int64),
            queue=np.empty(points, np.int64),
            wanted=np.empty(points),
            spare=np.empty(stations),
            slope=np.empty(stations),
        )


@kernel
def bundle_cut(network: Network, scratch: Scratch, bundle: int, z: Floats, slope: Floats) -> float:
    """Fill `slope` and return the level of the bundle's cut: unserved + slope·z ≥ level.

    At whole z, the cut is met with equality by the true unserved demand.
    """
    level, stations = 0.0, len(network.capacity)
    for station in range(len(slope)):
        slope[station] = 0.0
    for block in range(network.bundle_start[bundle], network.bundle_start[bundle + 1]):
        _fill_greedily(network, scratch, block, z)
        _augment(network, scratch, block)
        stuck = _stuck_demand(network, scratch, block)
        if stuck > 0:
            ceiling, stuck = _rounded(scratch.slope, stuck, z)
            level += network.share[block] * stuck
            for station in range(stations):
                slope[station] += network.share[block] * min(scratch.slope[station], ceiling)
    return level


@inlined
def _fill_greedily(network: Network, scratch: Scratch, block: int, z: Floats) -> None:
    """List the links of the stations in use, and let each station serve what it meets first."""
    link, rate, point, station, _, wanted, spare, _ = scratch
    first, reached, demand = network.first, network.point, network.demand
    low, links = network.start[block], 0
    for each in range(network.start[block + 1] - low):
        point[each, _MARK], point[each, _FIRST], wanted[each] = -1, -1, demand[low + each]
    for server in range(len(spare)):
        if z[server] > 0:
            left = network.capacity[server] * z[server]
            station[server, _MARK], station[server, _FIRST] = -1, links
            for entry in range(first[block, server], first[block, server + 1]):
                each = reached[entry]
                room = demand[low + each] * z[server]
                flow = min(room, wanted[each], left)
                link[links, _POINT], link[links, _STATION] = each, server
                link[links, _NEXT], point[each, _FIRST] = point[each, _FIRST], links
                rate[links, _FLOW], rate[links, _ROOM] = flow, room - flow
                wanted[each] -= flow
                left -= flow
                links += 1
            station[server, _END], spare[server] = links, left


@inlined
def _augment(network: Network, scratch: Scratch, block: int) -> None:
    """Serve each point along shortest paths. What a failed search has seen is stuck for good."""
    link, rate, point, station, queue, wanted, spare, _ = scratch
    low, search = network.start[block], 0
    for source in range(network.start[block + 1] - low):
        dust = _DUST * network.demand[low + source]
        while wanted[source] > dust and point[source, _MARK] != _STUCK:
            search += 1
            queue[0], point[source, _MARK] = source, search
            head, tail, sink = 0, 1, -1
            while head < tail and sink < 0:
                out = point[queue[head], _FIRST]
                head += 1
                while out >= 0:
                    server = link[out, _STATION]
                    if rate[out, _ROOM] > dust and station[server, _MARK] < search:
                        station[server, _MARK], station[server, _VIA] = search, out
                        if spare[server] > dust:
                            sink = server
                            break
                        for back in range(station[server, _FIRST], station[server, _END]):
                            other = link[back, _POINT]
                            if rate[back, _FLOW] > dust and point[other, _MARK] < search:
                                point[other, _MARK], point[other, _VIA], queue[tail] = search, back, other
                                tail += 1
                    out = link[out, _NEXT]
            if sink >= 0:
                amount = _push(link, rate, point, station, source, sink, min(wanted[source], spare[sink]))
                wanted[source] -= amount
                spare[sink] -= amount
            else:
                for place in range(tail):
                    point[queue[place], _MARK] = _STUCK


@inlined
def _push(link: Ints, rate: Floats, point: Ints, station: Ints, source: int, sink: int, most: float) -> float:
    """Send as much as the path that the search found can carry, and return that."""
    out = station[sink, _VIA]
    while link[out, _POINT] != source:
        back = point[link[out, _POINT], _VIA]
        most = min(most, rate[out, _ROOM], rate[back, _FLOW])
        out = station[link[back, _STATION], _VIA]
    most = min(most, rate[out, _ROOM])
    out = station[sink, _VIA]
    while True:
        rate[out, _FLOW] += most
        rate[out, _ROOM] -= most
        if link[out, _POINT] == source:
            return most
        back = point[link[out, _POINT], _VIA]
        rate[back, _FLOW] -= most
        rate[back, _ROOM] += most
        out = station[link[back, _STATION], _VIA]


@inlined
def _stuck_demand(network: Network, scratch: Scratch, block: int) -> float:
    """d(A) for the set A of stuck points, with every a_s in `scratch.slope`."""
    first, reached, in_cut, slope = network.first, network.point, scratch.wanted, scratch.slope
    low, total = network.start[block], 0.0
    for each in range(network.start[block + 1] - low):
        in_cut[each] = network.demand[low + each] if scratch.point[each, _MARK] == _STUCK else 0.0
        total += in_cut[each]
    if total > 0:
        for server in range(len(slope)):
            in_reach = 0.0
            for entry in range(first[block, server], first[block, server + 1]):
                in_reach += in_cut[np.uint32(reached[np.uint64(entry)])]  # unsigned indices need no wrapping
            slope[server] = min(in_reach, network.capacity[server])
    return total


@kernel
def _rounded(slope: Floats, level: float, z: Floats) -> tuple[float, float]:
    """A ceiling on the slopes and a new level, from mixed-integer rounding if z violates that more.

    With r the steepest slope, k = ⌈level / r⌉ stations are needed, and the last has f = level − (k − 1)·r
    left to serve. So unserved + Σ min(a_s, f)·z_s ≥ k·f.
    """
    steepest = 0.0
    for station in range(len(slope)):
        steepest = max(steepest, slope[station])
    if steepest == 0:
        return steepest, level
    needed = np.ceil(level / steepest)
    last = level - (needed - 1) * steepest
    gain = needed * last - level
    for station in range(len(slope)):
        gain += max(0.0, slope[station] - last) * z[station]
    return (last, needed * last) if gain > 1e-9 * level else (steepest, level)
