"""Maximum flow from points to stations: the slicing LP [3.11-3.14] under disk coverage.

A greedy pass serves most of the demand, and Dinic's algorithm does the rest. A point that is short takes rate
from a full station, one of whose other points moves on to a further station, and so on until a station has
some to spare. Each round labels points and stations by their number of such steps from the short points, then
uses up every path along which the labels rise. Paths of all lengths count, which keeps the rounds few.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.links import Links, as_floats
from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel

# This share of a point's demand, or of a station's capacity, is rounding error and counts as nothing.
DUST = 1e-13
_NONE = -1


@dataclass(frozen=True, eq=False)
class Flow:
    """A maximum flow, and the side of a minimum cut that holds the unserved demand.

    The cut points are those that are unserved in some maximum flow. The cut stations are the full ones that
    they compete for. Both are the same whichever maximum flow was found.
    """

    rate_mbps: Floats  # per link
    cut_points: Bools
    cut_stations: Bools


def max_flow(
    links: Links, demand_mbps: Floats, capacity_mbps: Floats, limit_mbps: Floats | None = None
) -> Flow:
    """Serve all that can be served, with at most `limit_mbps` on each link if that is given."""
    limit_mbps = np.zeros(0) if limit_mbps is None else limit_mbps
    rate_mbps, point_level, station_level = _solve(
        links.start, links.station, as_floats(demand_mbps), as_floats(capacity_mbps), as_floats(limit_mbps)
    )
    return Flow(rate_mbps, point_level != _NONE, station_level != _NONE)


def max_flow_totals(links: Links, demand_mbps: Floats, capacity_mbps: Floats, bounds: Ints) -> Floats:
    """The rate served to each run of points, `bounds[i]:bounds[i + 1]`, with the stations to itself."""
    return _solve_each(links.start, links.station, as_floats(demand_mbps), as_floats(capacity_mbps), bounds)


class _Network(NamedTuple):
    start: Ints
    station: Ints
    demand: Floats
    capacity: Floats
    limit: Floats  # per link; empty if there are no limits
    rate: Floats  # per link
    short: Floats  # per point
    spare: Floats  # per station


class _Search(NamedTuple):
    point_level: Ints
    station_level: Ints
    ahead: Ints  # per point: the next link to try
    back: Ints  # per station: the next link to try among those that carry rate
    following: Ints  # per link that carries rate: the station's next such link
    owner: Ints  # per link that carries rate: its point
    trail: Ints  # points: the queue while labelling, then the path


@kernel
def _solve_each(start: Ints, station: Ints, demand: Floats, capacity: Floats, bounds: Ints) -> Floats:
    served = np.zeros(len(bounds) - 1)
    for run in range(len(served)):
        first, last = bounds[run], bounds[run + 1]
        rows = np.empty(last - first + 1, np.int64)
        for row in range(len(rows)):
            rows[row] = start[first + row] - start[first]
        rates = _solve(rows, station[start[first] : start[last]], demand[first:last], capacity, served[:0])[0]
        for rate in rates:
            served[run] += rate
    return served


@kernel
def _solve(
    start: Ints, station: Ints, demand: Floats, capacity: Floats, limit: Floats
) -> tuple[Floats, Ints, Ints]:
    points, stations, links = len(demand), len(capacity), len(station)
    net = _Network(start, station, demand, capacity, limit, np.zeros(links), demand.copy(), capacity.copy())
    search = _Search(
        np.empty(points, np.int64),
        np.empty(stations, np.int64),
        np.empty(points, np.int64),
        np.empty(stations, np.int64),
        np.empty(links, np.int64),
        np.empty(links, np.int64),
        np.empty(points, np.int64),
    )
    _serve_greedily(net)
    while _label(net, search, _begin_round(net, search)):
        _use_up_paths(net, search)
    return net.rate, search.point_level, search.station_level


@inlined
def _room(limit: Floats, rate: Floats, link: int) -> float:
    return limit[link] - rate[link] if len(limit) else np.inf


@kernel
def _serve_greedily(net: _Network) -> None:
    """Each point takes what it can from the station that has most to spare."""
    start, station, _, _, limit, rate, short, spare = net
    for point in range(len(short)):
        best, most = _NONE, 0.0
        for link in range(start[point], start[point + 1]):
            if spare[station[link]] > most:
                best, most = link, spare[station[link]]
        if best != _NONE:
            rate[best] = min(short[point], most, _room(limit, rate, best))
            short[point] -= rate[best]
            spare[station[best]] -= rate[best]


@kernel
def _begin_round(net: _Network, search: _Search) -> int:
    """Clear the labels, chain each station's links that carry rate, and queue and count the short points."""
    start, station, demand, _, _, rate, short, _ = net
    point_level, station_level, ahead, back, following, owner, queue = search
    for each in range(len(back)):
        station_level[each] = back[each] = _NONE
    queued = 0
    for point in range(len(demand)):
        dust = DUST * demand[point]
        point_level[point], ahead[point] = _NONE, start[point]
        if short[point] > dust:
            point_level[point], queue[queued] = 0, point
            queued += 1
        for link in range(start[point], start[point + 1]):
            if rate[link] > dust:
                owner[link], following[link] = point, back[station[link]]
                back[station[link]] = link
    return queued


@kernel
def _label(net: _Network, search: _Search, queued: int) -> bool:
    """Search breadth first from the queued points, and say whether a station with spare rate was met."""
    start, station, demand, capacity, limit, rate, _, spare = net
    point_level, station_level, _, back, following, owner, queue = search
    met, done = False, 0
    while done < queued:
        point = queue[done]
        done += 1
        for link in range(start[point], start[point + 1]):
            reached = station[link]
            if station_level[reached] != _NONE or _room(limit, rate, link) <= DUST * demand[point]:
                continue
            station_level[reached] = point_level[point]
            met |= spare[reached] > DUST * capacity[reached]
            carrying = back[reached]
            while carrying != _NONE:
                if point_level[owner[carrying]] == _NONE:
                    point_level[owner[carrying]], queue[queued] = point_level[point] + 1, owner[carrying]
                    queued += 1
                carrying = following[carrying]
    return met


@kernel
def _use_up_paths(net: _Network, search: _Search) -> None:
    """Search depth first from each short point. A dead end loses its label, so that none is tried twice."""
    start, station, demand, capacity, limit, rate, short, spare = net
    point_level, station_level, ahead, back, following, owner, trail = search
    for origin in range(len(demand)):
        depth, trail[0] = 0, origin
        while depth >= 0 and short[origin] > DUST * demand[origin]:
            point = trail[depth]
            link, end, dust = ahead[point], start[point + 1], DUST * demand[point]
            while link < end and (station_level[station[link]] != depth or _room(limit, rate, link) <= dust):
                link += 1
            ahead[point] = link
            if link == end:
                point_level[point] = _NONE
                depth -= 1
                continue
            reached = station[link]
            if spare[reached] > DUST * capacity[reached]:
                _shift(station, limit, rate, short, spare, ahead, back, trail, depth)
                depth = 0
                continue
            link = back[reached]
            while link != _NONE and (
                point_level[owner[link]] != depth + 1 or rate[link] <= DUST * demand[owner[link]]
            ):
                link = following[link]
            back[reached] = link
            if link == _NONE:
                station_level[reached] = _NONE
            else:
                depth += 1
                trail[depth] = owner[link]


@inlined
def _shift(
    station: Ints,
    limit: Floats,
    rate: Floats,
    short: Floats,
    spare: Floats,
    ahead: Ints,
    back: Ints,
    trail: Ints,
    depth: int,
) -> None:
    """Move as much as fits along the path: each point gains on its link ahead what the next one gives up."""
    last = ahead[trail[depth]]
    amount = min(short[trail[0]], spare[station[last]], _room(limit, rate, last))
    for step in range(depth):
        link = ahead[trail[step]]
        amount = min(amount, _room(limit, rate, link), rate[back[station[link]]])
    for step in range(depth):
        link = ahead[trail[step]]
        rate[link] += amount
        rate[back[station[link]]] -= amount
    rate[last] += amount
    short[trail[0]] -= amount
    spare[station[last]] -= amount
