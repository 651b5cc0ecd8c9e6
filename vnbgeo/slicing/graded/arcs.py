"""The graph between stations on which graded slicing looks for paths.

An arc from one station to another stands for the point that is cheapest to hand over: of those that the giver
serves and the taker reaches, the one whose need at the taker is least beside its need at the giver. That does
not depend on prices, so an arc changes only when a point arrives at its giver or leaves.

Links and arcs are numbered from 1, so that 0 ends a list. Indices are unsigned, which Numba reads faster.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import inlined, kernel

Indices = NDArray[np.uint32]

OUT, IN = 0, 1  # the two lists that an arc is in: its giver's and its taker's
NONE = np.uint32(0)


class Network(NamedTuple):
    """One snapshot's links, by point. Each point's last link leads to a stand-in for being unserved."""

    first: Indices  # by point
    point: Indices
    node: Indices  # a station or a stand-in
    need: Floats  # the capacity that a unit of rate takes
    offer: Floats  # the need again, but infinite while the link is at its limit
    rate: Floats
    demand: Floats  # by point


class Arcs(NamedTuple):
    head: Indices  # [list, node]
    following: Indices  # [list, arc]
    end: Indices  # [list, arc]: the node that the arc leads to from the list's own
    ratio: Floats  # need at the taker ÷ need at the giver; infinite while there is no such point
    link: Indices  # [list, arc]: the point's link to the list's own node
    held: Indices  # by node: its first link with a rate
    next_held: Indices  # by link
    arc_to: Indices  # by node; scratch space, all 0 between calls
    used: Indices  # one number, which passes the room for arcs if that ran out


@kernel
def arcs_of(network: Network, nodes: int, room: int) -> Arcs:
    arcs = Arcs(
        np.zeros((2, nodes), np.uint32),
        np.empty((2, room), np.uint32),
        np.empty((2, room), np.uint32),
        np.empty(room),
        np.empty((2, room), np.uint32),
        np.zeros(nodes, np.uint32),
        np.empty(len(network.rate), np.uint32),
        np.zeros(nodes, np.uint32),
        np.ones(1, np.uint32),
    )
    held, next_held, node, rate = arcs.held, arcs.next_held, network.node, network.rate
    for link in range(1, len(rate)):
        if rate[link] > 0:
            next_held[link], held[node[link]] = held[node[link]], link
    for giver in range(nodes):
        if held[giver]:
            renew(network, arcs, np.uint32(giver), NONE)
    return arcs


@inlined
def is_full(arcs: Arcs) -> bool:
    """Whether arcs are missing for want of room."""
    return bool(arcs.used[0] > len(arcs.ratio))


@kernel
def renew(network: Network, arcs: Arcs, giver: np.uint32, only: np.uint32) -> None:
    """Work out the giver's arcs anew, or let the point of `only`, one of its links, compete for them."""
    first, point, node, need, offer, rate, _ = network
    head, following, end, ratio, link, held, next_held, arc_to, used = arcs
    arc = head[OUT, giver]
    while arc:
        arc_to[end[OUT, arc]] = arc
        if not only:
            ratio[arc] = np.inf
        arc = following[OUT, arc]

    own, kept = only if only else held[giver], NONE
    while own:
        later = next_held[own]
        if rate[own] > 0:
            scale = 1 / need[own]
            for other in range(np.uint64(first[point[own]]), np.uint64(first[point[own] + 1])):
                taker = node[other]
                arc = arc_to[taker]
                if not arc:
                    if taker == giver:
                        continue
                    arc = used[0]
                    used[0] = min(arc, len(ratio)) + 1
                    if arc >= len(ratio):
                        continue
                    following[OUT, arc], head[OUT, giver], end[OUT, arc] = head[OUT, giver], arc, taker
                    following[IN, arc], head[IN, taker], end[IN, arc] = head[IN, taker], arc, giver
                    arc_to[taker], ratio[arc] = arc, np.inf
                if offer[other] * scale < ratio[arc]:
                    ratio[arc], link[OUT, arc], link[IN, arc] = offer[other] * scale, own, other
            kept = own
        elif kept:
            next_held[kept] = later
        else:
            held[giver] = later
        own = NONE if only else later

    arc = head[OUT, giver]
    while arc:
        arc_to[end[OUT, arc]] = 0
        arc = following[OUT, arc]
