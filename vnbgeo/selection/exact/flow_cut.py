"""A block's Benders cut under disk coverage, from a maximum flow at fractional leases z.

For any set A of points, unserved + Σ a_s·z_s ≥ d(A), where a_s = min(r_s, demand of A within reach of s). The
set that z violates most is a minimum cut, when station s carries r_s·z_s and its link to a point d·z_s.

The maximum flow here is by shortest augmenting paths, over the stations with z > 0 only. Another algorithm
would round differently, and so lead the search to another of several equally good selections.
`python -m benchmarks.max_flows` compares it with the general one.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import inlined
from vnbgeo.runtime.records import Record, Records
from vnbgeo.selection.exact.blocks import Blocks

_NEGLIGIBLE = 1e-13  # this share of a point's demand is rounding error
_IN_CUT = 1 << 62  # the last search of a point from which no spare capacity can be reached


class _Link(Record):
    point: int
    station: int
    following: int  # the point's next link, or -1
    flow: float
    residual: float


class _Vertex(Record):
    """A point or a station."""

    last_search: int  # the last that reached it
    via: int  # the link by which that search came
    first_link: int
    end_link: int  # of a station, whose links are consecutive
    left: float  # a point's unserved demand, or a station's spare capacity


class FlowScratch(NamedTuple):
    """Room to slice one block in."""

    links: Records[_Link]
    points: Records[_Vertex]
    stations: Records[_Vertex]
    queue: Ints
    cut_demand: Floats  # per point: its demand if it is in the set A, or else 0

    @classmethod
    def of(cls, blocks: Blocks) -> "FlowScratch":
        links = int((blocks.first[:, -1] - blocks.first[:, 0]).max())
        points, stations = int(np.diff(blocks.start).max()), len(blocks.capacity)
        return cls(
            links=_Link.zeros(links),
            points=_Vertex.zeros(points),
            stations=_Vertex.zeros(stations),
            queue=np.empty(points, np.int64),
            cut_demand=np.empty(points),
        )


@inlined
def flow_cut(blocks: Blocks, scratch: FlowScratch, block: int, z: Floats, slope: Floats) -> float:
    """Return the cut's level, and fill `slope` if that is positive."""
    _fill_greedily(blocks, scratch, block, z)
    _augment(blocks, scratch, block)
    return _read_minimum_cut(blocks, scratch, block, slope)


@inlined
def _fill_greedily(blocks: Blocks, scratch: FlowScratch, block: int, z: Floats) -> None:
    """List the links of the stations in use, and let each station serve what it meets first."""
    links, points, stations = scratch.links, scratch.points, scratch.stations
    low, count = blocks.start[block], 0
    for each in range(blocks.start[block + 1] - low):
        point = points[each]
        point.last_search, point.first_link, point.left = -1, -1, blocks.demand[low + each]
    for server in range(len(stations)):
        if z[server] > 0:
            station, spare = stations[server], blocks.capacity[server] * z[server]
            station.last_search, station.first_link = -1, count
            for entry in range(blocks.first[block, server], blocks.first[block, server + 1]):
                each = blocks.point[entry]
                link, point, most = links[count], points[each], blocks.demand[low + each] * z[server]
                flow = min(most, point.left, spare)
                link.point, link.station, link.following = each, server, point.first_link
                link.flow, link.residual = flow, most - flow
                point.first_link = count
                point.left -= flow
                spare -= flow
                count += 1
            station.end_link, station.left = count, spare


@inlined
def _augment(blocks: Blocks, scratch: FlowScratch, block: int) -> None:
    """Serve each point along shortest paths. All that a failed search has seen is in the minimum cut."""
    links, points, stations, queue = scratch.links, scratch.points, scratch.stations, scratch.queue
    low, search = blocks.start[block], 0
    for source in range(blocks.start[block + 1] - low):
        negligible = _NEGLIGIBLE * blocks.demand[low + source]
        while points[source].left > negligible and points[source].last_search != _IN_CUT:
            search += 1
            queue[0], points[source].last_search = source, search
            head, tail, sink = 0, 1, -1
            while head < tail and sink < 0:
                out = points[queue[head]].first_link
                head += 1
                while out >= 0:
                    station = stations[links[out].station]
                    if links[out].residual > negligible and station.last_search < search:
                        station.last_search, station.via = search, out
                        if station.left > negligible:
                            sink = links[out].station
                            break
                        for back in range(station.first_link, station.end_link):
                            other = points[links[back].point]
                            if links[back].flow > negligible and other.last_search < search:
                                other.last_search, other.via, queue[tail] = search, back, links[back].point
                                tail += 1
                    out = links[out].following
            if sink >= 0:
                _push(scratch, source, sink)
            else:
                for place in range(tail):
                    points[queue[place]].last_search = _IN_CUT


@inlined
def _push(scratch: FlowScratch, source: int, sink: int) -> None:
    """Send as much as the path that the search found can carry."""
    links, points, stations = scratch.links, scratch.points, scratch.stations
    out = links[stations[sink].via]
    amount = min(points[source].left, stations[sink].left, out.residual)
    while out.point != source:
        back = links[points[out.point].via]
        out = links[stations[back.station].via]
        amount = min(amount, back.flow, out.residual)
    points[source].left -= amount
    stations[sink].left -= amount
    out = links[stations[sink].via]
    while True:
        out.flow += amount
        out.residual -= amount
        if out.point == source:
            return
        back = links[points[out.point].via]
        back.flow -= amount
        back.residual += amount
        out = links[stations[back.station].via]


@inlined
def _read_minimum_cut(blocks: Blocks, scratch: FlowScratch, block: int, slope: Floats) -> float:
    """d(A) for the set A of points in the minimum cut, with every a_s in `slope`."""
    first, reached, cut_demand = blocks.first, blocks.point, scratch.cut_demand
    low, total = blocks.start[block], 0.0
    for each in range(blocks.start[block + 1] - low):
        cut_demand[each] = blocks.demand[low + each] if scratch.points[each].last_search == _IN_CUT else 0.0
        total += cut_demand[each]
    if total > 0:
        for server in range(len(slope)):
            in_reach = 0.0
            for entry in range(first[block, server], first[block, server + 1]):
                in_reach += cut_demand[np.uint32(reached[np.uint64(entry)])]  # unsigned: no test for wrapping
            slope[server] = min(in_reach, blocks.capacity[server])
    return total
