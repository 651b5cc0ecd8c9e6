"""How much less can be served when one station fails and the others are sliced anew.

One maximum flow serves for all failures. A failed station hands its points to neighbours, who hand on theirs,
until stations with spare capacity take them. The search goes no further than it must to find that capacity,
and its changes are then undone. So a failure costs about the same in a network of any size.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.links import link, side_by_side
from vnbgeo.coverage.merging import merge_like_points
from vnbgeo.model import Floats, Ints, Points, Stations
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.slicing.disk.flow import DUST, max_flow
from vnbgeo.slicing.slicer import scenario_of

_NONE = -1
_AMPLE = (
    1.5  # a round looks for so many times the spare capacity that it needs: more take fewer, longer rounds
)


class _Network(NamedTuple):
    """Station s has the links `own[first[s]:first[s + 1]]`. Point i has the links `start[i]:start[i + 1]`."""

    start: Ints
    point: Ints  # per link
    station: Ints
    first: Ints
    own: Ints
    least_rate: Floats  # per link: any less is rounding error
    least_spare: Floats  # per station: likewise


class _Search(NamedTuple):
    """By station."""

    level: Ints  # the number of handovers from the failed station
    giving: Ints  # the place in `own` of the link that it tries to give up
    taking: Ints  # the link of the same point that is to take the rate
    queue: Ints
    trail: Ints


def failure_losses_mbps(points: Points, bounds: Ints, leased: Stations) -> Floats:
    """A station in the minimum cut loses all its capacity. The others can only turn to those outside it."""
    count = len(bounds) - 1
    links, demand_mbps, bounds = merge_like_points(link(points, leased), points.demand_mbps, bounds)
    links, capacity_mbps = side_by_side(links, leased.capacity_mbps, scenario_of(bounds), count)
    flow = max_flow(links, demand_mbps, capacity_mbps)

    outside = ~flow.cut_stations[links.station]
    links, rate_mbps = links.keep(outside), flow.rate_mbps[outside]
    point, station = links.point, links.station
    first = np.append(0, np.cumsum(np.bincount(station, minlength=len(capacity_mbps))))
    own, least_rate = np.argsort(station, kind="stable"), DUST * demand_mbps[point]
    network = _Network(links.start, point, station, first, own, least_rate, DUST * capacity_mbps)
    spare_mbps = capacity_mbps - np.bincount(station, rate_mbps, len(capacity_mbps))
    search = _Search(*np.full((len(_Search._fields), len(capacity_mbps)), _NONE))
    losses_mbps = _stranded(network, search, rate_mbps, spare_mbps) + flow.cut_stations * capacity_mbps
    return losses_mbps.reshape(count, len(leased))


@kernel
def _stranded(network: _Network, search: _Search, old_rate: Floats, old_spare: Floats) -> Floats:
    """For each station, the part of its load that the others cannot take over."""
    first, own, count = network.first, network.own, len(old_spare)
    rate, spare, stranded = old_rate.copy(), old_spare.copy(), np.zeros(count)
    touched, touched_by = np.empty(count, np.int64), np.zeros(count, np.int64)
    for failed in range(count):
        changed, busy = 0, True
        while busy:
            stranded[failed] = 0.0
            for place in range(first[failed], first[failed + 1]):
                stranded[failed] += rate[own[place]]
            labelled, busy = _label(network, search, rate, spare, failed, _AMPLE * stranded[failed])
            if busy:
                _hand_over(network, search, rate, spare, failed)
            for station in search.queue[:labelled]:
                search.level[station] = _NONE
                if touched_by[station] <= failed:
                    touched_by[station], touched[changed] = failed + 1, station
                    changed += 1
        for station in touched[:changed]:
            spare[station] = old_spare[station]
            for place in range(first[station], first[station + 1]):
                rate[own[place]] = old_rate[own[place]]
    return stranded


@inlined
def _label(
    network: _Network, search: _Search, rate: Floats, spare: Floats, failed: int, wanted: float
) -> tuple[int, bool]:
    """Search breadth first for `wanted` spare capacity. Returns how many it met, and if any has some."""
    start, point, station, first, own, least_rate, least_spare = network
    level, giving, taking, queue, _ = search
    level[failed], giving[failed], taking[failed], queue[0] = 0, first[failed], 0, failed
    done, queued, found = 0, 1, 0.0
    while done < queued and found < wanted:
        giver = queue[done]
        done += 1
        for given in own[first[giver] : first[giver + 1]]:
            if rate[given] > least_rate[given]:
                for taker in station[start[point[given]] : start[point[given] + 1]]:
                    if level[taker] == _NONE:
                        level[taker], giving[taker], taking[taker] = level[giver] + 1, first[taker], 0
                        queue[queued] = taker
                        queued += 1
                        found += spare[taker] if spare[taker] > least_spare[taker] else 0.0
    return queued, found > 0


@inlined
def _hand_over(network: _Network, search: _Search, rate: Floats, spare: Floats, failed: int) -> None:
    """Use up every path along which the levels rise. A dead end loses its level."""
    own, trail, depth = network.own, search.trail, 0
    trail[0] = failed
    while depth >= 0:
        last = trail[depth]
        if depth and spare[last] > network.least_spare[last]:
            amount = spare[last]
            for giver in trail[:depth]:
                amount = min(amount, rate[own[search.giving[giver]]])
            for giver in trail[:depth]:
                rate[own[search.giving[giver]]] -= amount
                rate[search.taking[giver]] += amount
            spare[last] -= amount
            depth = 0
            continue
        taker = _next_taker(network, search, rate, last)
        if taker == _NONE:
            search.level[last] = _NONE
            depth -= 1
        else:
            depth += 1
            trail[depth] = taker


@inlined
def _next_taker(network: _Network, search: _Search, rate: Floats, giver: int) -> int:
    """A station on the next level that reaches a point which the giver serves."""
    start, point, station, first, own, least_rate, _ = network
    level, giving, taking, _, _ = search
    while giving[giver] < first[giver + 1]:
        given = own[giving[giver]]
        if rate[given] > least_rate[given]:
            for taken in range(max(taking[giver], start[point[given]]), start[point[given] + 1]):
                if level[station[taken]] == level[giver] + 1:
                    taking[giver] = taken
                    return int(station[taken])
        giving[giver] += 1
    return _NONE
