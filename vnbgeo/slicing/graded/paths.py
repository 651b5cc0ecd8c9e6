"""Successive shortest paths between stations: the kernels that bring every station's load to its supply.

Throughout, each point is served only where it is cheapest, at price × need. A station that carries more than
it supplies raises its price, and so do those that its points would move to, until a path of ties leads to a
node with room. A station that carries less lowers its price in the same way. Distances are factors on prices,
so they multiply along a path.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.slicing.graded.arcs import IN, NONE, OUT, Arcs, Indices, Network, is_full, renew

ROUNDING = 1e-12  # a remainder below this share of what there was is rounding error
_TIE = 1 + 1e-13
_ON_A_STEP = 1e-9


class Nodes(NamedTuple):
    """The stations, then the stand-ins. A node supplies its k-th step of capacity at (2k + 1) × `floor`."""

    capacity: Floats
    step: Floats
    floor: Floats
    share: Floats  # of a point's demand: the limit on each link, or infinity
    price: Floats
    supply: Floats
    excess: Floats  # load less supply


class _Search(NamedTuple):
    level: Floats  # what the search raises: the price along arcs OUT, and 1 ÷ price along arcs IN
    outlet: Floats  # the level at which a node ends a path
    distance: Floats  # infinite between searches
    via: Indices  # the arc by which a node was reached
    seen: Indices  # the nodes reached: those that are settled, those that tie with them, and the rest
    place: Indices  # of a node in `seen`
    path: Indices  # links: by turns one that loses rate and one that gains it


@kernel
def settle(network: Network, arcs: Arcs, nodes: Nodes) -> None:
    """Remove every excess and then every deficit. Stops early if the arcs run out of room."""
    count, price, excess = len(nodes.price), nodes.price, nodes.excess
    search = _Search(
        price,
        np.empty(count),
        np.full(count, np.inf),
        np.empty(count, np.uint32),
        np.empty(count, np.uint32),
        np.empty(count, np.uint32),
        np.empty(2 * count, np.uint32),
    )
    for way in range(2):
        sign = 1.0 if way == OUT else -1.0
        for node in range(count):
            search.outlet[node] = _outlet(nodes, node, way)[0]
        busy = True
        while busy:
            busy = False
            for source in range(count):
                if sign * excess[source] <= 0 or is_full(arcs):
                    continue
                if not (arcs.held[source] > 0 if way == OUT else nodes.supply[source] > 0):
                    excess[source] = 0.0  # rounding error, since there is nothing to give up
                else:
                    last = _nearest(arcs, search, source, way)
                    length = _trace(arcs, search, source, last, way)
                    amount = _balance(network, nodes, search.path, length, source, last, way)
                    _hand_over(network, arcs, nodes.share, search.path, length, amount)
                    search.outlet[last] = _outlet(nodes, last, way)[0]
                    busy = True
        for node in range(count):
            price[node] = 1 / price[node]


@inlined
def _outlet(nodes: Nodes, node: int, way: int) -> tuple[float, float]:
    """The level at which the node supplies more (OUT) or less (IN), and its supply where that step ends."""
    supply, step = nodes.supply[node], nodes.step[node]
    if way == OUT:
        if nodes.excess[node] < 0:
            return 0.0, supply
        if supply >= nodes.capacity[node]:
            return np.inf, supply
        steps = np.floor(supply / step + _ON_A_STEP)
        return nodes.floor[node] * (2 * steps + 1), min((steps + 1) * step, nodes.capacity[node])
    if supply <= 0:
        return np.inf, supply
    steps = max(0.0, np.ceil(supply / step - _ON_A_STEP) - 1)
    return 1 / (nodes.floor[node] * (2 * steps + 1)), steps * step


@inlined
def _nearest(arcs: Arcs, search: _Search, source: int, way: int) -> int:
    """Dijkstra's search for the nearest outlet, whose node it returns. Raises levels until its path ties.

    Ties are searched breadth first, so that no rate goes to and fro in small amounts.
    """
    level, outlet, distance, via, seen, place, _ = search
    head, following, end, ratio = arcs.head, arcs.following, arcs.end, arcs.ratio
    distance[source], seen[0], place[source] = 1.0, source, 0
    best, last = max(1.0, outlet[source] / level[source]), source
    settled, tied, reached = 0, 1, 1
    while settled < reached:
        if settled == tied:
            nearest, least = seen[tied], np.inf
            for each in range(np.uint64(tied), np.uint64(reached)):
                nearest = seen[each] if distance[seen[each]] < least else nearest
                least = min(least, distance[seen[each]])
            _swap_to(seen, place, nearest, tied)
            tied += 1
        node = seen[settled]
        radius = distance[node]
        if radius * _TIE >= best:
            break
        settled += 1
        scale, arc = radius / level[node], head[way, node]
        while arc:
            other = end[way, arc]
            further = max(radius, scale * ratio[arc] * level[other])
            if further * _TIE < min(best, distance[other]):
                if distance[other] == np.inf:
                    seen[reached], place[other] = other, reached
                    reached += 1
                if further <= radius * _TIE and place[other] >= tied:
                    _swap_to(seen, place, other, tied)
                    tied += 1
                distance[other], via[other] = further, arc
                out = further * max(1.0, outlet[other] / level[other])
                if out * _TIE < best:
                    best, last = out, other
            arc = following[way, arc]
    for each in range(reached):
        node = seen[each]
        if each < settled:
            level[node] *= best / distance[node]
        distance[node] = np.inf
    return last


@inlined
def _swap_to(seen: Indices, place: Indices, node: np.uint32, to: int) -> None:
    seen[place[node]], place[seen[to]] = seen[to], place[node]
    seen[to], place[node] = node, to


@inlined
def _trace(arcs: Arcs, search: _Search, source: int, last: int, way: int) -> int:
    """List the path's links from its first giver to its last taker, and return how many there are."""
    path, length, node = search.path, 0, last
    while node != source:
        arc = search.via[node]
        if length and path[length - 1] == arcs.link[1 - way, arc]:
            length -= 1  # a point that only passes through the node
        else:
            path[length] = arcs.link[1 - way, arc]
            length += 1
        path[length] = arcs.link[way, arc]
        length += 1
        node = int(np.int64(arcs.end[1 - way, arc]))
    for each in range(length // 2 if way == OUT else 0):
        path[each], path[length - 1 - each] = path[length - 1 - each], path[each]
    return length


@inlined
def _balance(
    network: Network, nodes: Nodes, path: Indices, length: int, source: int, last: int, way: int
) -> float:
    """The most of its first giver's capacity that the path can free. Books that at both of its ends."""
    need, rate, excess = network.need, network.rate, nodes.excess
    amount, gain = np.inf, 1.0
    for each in range(0, length, 2):
        leaving, arriving = path[each], path[each + 1]
        gain /= need[leaving]
        amount = min(
            amount, min(rate[leaving], _limit(network, nodes.share, arriving) - rate[arriving]) / gain
        )
        gain *= need[arriving]
    sign, at_source, at_last = (1.0, 1.0, gain) if way == OUT else (-1.0, gain, 1.0)
    lacking, bound = sign * excess[last] < 0, _outlet(nodes, last, way)[1]
    room = abs(excess[last] if lacking else bound - nodes.supply[last])
    amount = min(amount, abs(excess[source]) / at_source, room / at_last)

    excess[source] = sign * _less(abs(excess[source]), amount * at_source)
    left = _less(room, amount * at_last)
    if lacking:
        excess[last] = -sign * left
    else:
        nodes.supply[last] = nodes.supply[last] + sign * amount * at_last if left else bound
    return amount


@inlined
def _hand_over(
    network: Network, arcs: Arcs, share: Floats, path: Indices, length: int, amount: float
) -> None:
    """Move the rates along the path, and keep the arcs up to date."""
    first, point, node, need, offer, rate, _ = network
    for each in range(0, length, 2):
        leaving, arriving = path[each], path[each + 1]
        giver, taker, moved = node[leaving], node[arriving], amount / need[leaving]
        amount, fresh = moved * need[arriving], rate[arriving] == 0
        rate[leaving] = _less(rate[leaving], moved)
        rate[arriving] += moved
        if rate[leaving] == 0:
            renew(network, arcs, giver, NONE)
        if fresh and moved > 0:
            arcs.next_held[arriving], arcs.held[taker] = arcs.held[taker], arriving
            renew(network, arcs, taker, arriving)
        if offer[leaving] == np.inf:
            offer[leaving] = need[leaving]
            for link in range(first[point[leaving]], first[point[leaving] + 1]):
                if rate[link] > 0:
                    renew(network, arcs, node[link], np.uint32(link))
        if rate[arriving] >= (1 - ROUNDING) * _limit(network, share, arriving):
            offer[arriving], arc = np.inf, arcs.head[IN, taker]
            while arc:
                if arcs.link[IN, arc] == arriving:
                    renew(network, arcs, arcs.end[IN, arc], NONE)
                arc = arcs.following[IN, arc]


@inlined
def _limit(network: Network, share: Floats, link: np.uint32) -> float:
    return float(share[network.node[link]] * network.demand[network.point[link]])


@inlined
def _less(whole: float, part: float) -> float:
    return whole - part if whole - part > ROUNDING * whole else 0.0
