"""The slicing LP [3.11-3.14] of one snapshot under graded coverage, solved exactly from any start.

Its dual has one price for each station. A point pays price × need, where need is 1 ÷ u, at the station where
that is least, or is unserved if that is more than it is worth. Slicing is optimal when, besides, every
station with a price is full.

Spare capacity is given a tiny price rather than none. With every price positive, no cycle of handovers can
free capacity, so shortest paths are all that it takes. The rate given up for this is less than that price
times the capacity in use.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import kernel
from vnbgeo.slicing.graded.arcs import Arcs, Network, arcs_of, is_full
from vnbgeo.slicing.graded.paths import ROUNDING, Nodes, settle

FLOOR = 1e-12  # the price of spare capacity, where the least worth of a point is 1
TIE = 1 + 1e-10  # prices within this factor are equal; far above what rounding adds up to
_ONE = np.uint32(1)
_ENDLESS = 1e305  # a stand-in's capacity
ARCS_PER_STATION = 64  # room for so many at first, and for four times as many whenever it runs out


class Snapshot(NamedTuple):
    """Point i has the links `start[i]:start[i + 1]`, which need not begin at 0."""

    start: Ints
    station: Ints
    need: Floats
    demand: Floats
    worth: Floats  # of a unit of each point's rate; at least 1


class Supply(NamedTuple):
    """What each station offers."""

    capacity: Floats
    step: Floats  # see `solve`
    share: Floats  # the most that it may serve of any one point's demand; empty if there is no such limit


class State(NamedTuple):
    """A slicing and its prices."""

    price: Floats  # by station
    rate: Floats  # by link
    unserved: Floats  # by point
    value: Floats  # by point: what its dearest unit of rate costs, which is its worth if some is unserved


@kernel
def solve(snapshot: Snapshot, supply: Supply, state: State) -> None:
    """Make `state` optimal, starting from its prices and rates. Near ones save time; zeros will do.

    Among the optima, it takes one with the least Σ load² ÷ step, where the square is taken in straight pieces
    that are a step long. With steps as long as the capacities, that is the least capacity in use.
    """
    count = len(supply.capacity)
    network, nodes = graph_of(snapshot, supply, state)
    room, unsettled = ARCS_PER_STATION * count + 1, take_supply_from_load(nodes)
    while unsettled:
        arcs = arcs_of(network, 2 * count, room)
        settle(network, arcs, nodes)
        room *= 4 if is_full(arcs) else 1
        # A small station that shed a vast load may be left with more than the running sums know of.
        add_up_loads(network, arcs, nodes.excess)
        unsettled = take_supply_from_load(nodes)
    _read(snapshot, network, nodes.price, state)


@kernel
def graph_of(snapshot: Snapshot, supply: Supply, state: State) -> tuple[Network, Nodes]:
    """The links and nodes at the prices and rates of `state`, with each node's load in `excess`."""
    count = len(supply.capacity)
    table = np.empty((7, 2 * count))
    nodes = Nodes(table[0], table[1], table[2], table[3], table[4], table[5], table[6])
    for node in range(2 * count):
        real = node < count
        nodes.capacity[node] = supply.capacity[node] if real else _ENDLESS
        nodes.step[node] = supply.step[node] if real else _ENDLESS
        nodes.floor[node] = FLOOR if real else 1.0
        nodes.share[node] = supply.share[node] if node < len(supply.share) else np.inf
        nodes.price[node] = max(state.price[node], FLOOR) if real else 1.0
        nodes.supply[node], nodes.excess[node] = _ENDLESS / 2, 0.0
    network = _network(snapshot, nodes, state.rate, len(supply.share) > 0)
    _supply(nodes, count)
    return network, nodes


@kernel
def _network(snapshot: Snapshot, nodes: Nodes, old_rate: Floats, limited: bool) -> Network:
    """Keep the rates that are on a point's cheapest links, and put the rest of its demand on one of those.

    Every station has a stand-in for the unserved points that it suits best, so that no node holds very many.
    Leaves each node's load in `nodes.excess`.
    """
    start, station, old_need, demand, worth = snapshot
    price, share, load = nodes.price, nodes.share, nodes.excess
    size = 1 + start[len(demand)] - start[0] + len(demand)
    first, point, node = np.empty(len(start), np.uint32), np.empty(size, np.uint32), np.empty(size, np.uint32)
    need, rate = np.empty(size), np.empty(size)
    offer = np.empty(size) if limited else need
    at = np.uint32(1)
    for each in range(len(demand)):
        first[each] = low = at
        if start[each] == start[each + 1] or demand[each] == 0:
            continue
        least, least_need, nearest = worth[each], np.inf, 0
        for link in range(np.uint64(start[each]), np.uint64(start[each + 1])):
            point[at], node[at], need[at], rate[at] = each, station[link], old_need[link], old_rate[link]
            least = min(least, price[node[at]] * need[at])
            nearest, least_need = (
                station[link] if need[at] < least_need else nearest,
                min(least_need, need[at]),
            )
            at += _ONE
        point[at], node[at], need[at], rate[at] = each, len(price) // 2 + nearest, worth[each], 0.0
        at += _ONE

        left, last = demand[each], low
        if limited:
            for link in range(low, at):
                offer[link], rate[link] = need[link], 0.0
        else:
            for link in range(low, at):
                if rate[link] > 0:
                    rate[link] = (
                        min(rate[link], left) if price[node[link]] * need[link] <= least * TIE else 0.0
                    )
                    left -= rate[link]
                    load[node[link]] += rate[link] * need[link]
        while left > ROUNDING * demand[each]:
            least = np.inf
            for link in range(low, at):
                if price[node[link]] * offer[link] <= least:
                    least, last = price[node[link]] * offer[link], np.uint32(link)
            taken = min(left, share[node[last]] * demand[each])
            if taken >= (1 - ROUNDING) * share[node[last]] * demand[each]:
                offer[last] = np.inf
            rate[last] += taken
            load[node[last]] += taken * need[last]
            left -= taken
    first[len(demand)] = at
    return Network(first, point, node, need, offer, rate[:at], demand)


@kernel
def _read(snapshot: Snapshot, network: Network, price: Floats, state: State) -> None:
    start, first, node, need, rate = snapshot.start, network.first, network.node, network.need, network.rate
    new_price, new_rate, unserved, value = state
    for station in range(len(new_price)):
        new_price[station] = price[station]
    for each in range(len(unserved)):
        at, dearest = first[each], 0.0
        linked = at < first[each + 1]
        for link in range(np.uint64(start[each]), np.uint64(start[each + 1])):
            new_rate[link] = rate[at] if linked else 0.0
            if new_rate[link] > 0:
                dearest = max(dearest, price[node[at]] * need[at])
            at += _ONE
        unserved[each] = rate[at] if linked else snapshot.demand[each]
        value[each] = snapshot.worth[each] if unserved[each] > 0 else dearest


@kernel
def _supply(nodes: Nodes, stations: int) -> None:
    """Let each station supply what its price calls for, and as near to its load as that permits."""
    for station in range(stations):
        level, step, load = nodes.price[station] / FLOOR, nodes.step[station], nodes.excess[station]
        least, most = np.floor((level / TIE + 1) / 2) * step, np.floor((level * TIE + 1) / 2) * step
        nodes.supply[station] = min(max(least, min(load, most)), nodes.capacity[station])


@kernel
def add_up_loads(network: Network, arcs: Arcs, load: Floats) -> None:
    for node in range(len(load)):
        load[node], link = 0.0, arcs.held[node]
        while link:
            load[node] += network.rate[link] * network.need[link]
            link = arcs.next_held[link]


@kernel
def take_supply_from_load(nodes: Nodes) -> bool:
    """Turn the loads in `nodes.excess` into excesses, and say whether there are any. A stand-in has none."""
    excess, supply, unsettled = nodes.excess, nodes.supply, False
    for node in range(len(excess)):
        excess[node] -= supply[node]
        if 2 * node >= len(excess) or abs(excess[node]) <= 10 * ROUNDING * supply[node]:
            excess[node] = 0.0
        unsettled |= excess[node] != 0
    return unsettled
