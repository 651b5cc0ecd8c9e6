"""Which of the stations in its reach a point may use."""

from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.links import Links, as_floats, link
from vnbgeo.coverage.margin import margins_db, twin_ranks, weaknesses
from vnbgeo.model import Floats, Ints, Points, Stations
from vnbgeo.runtime.kernels import kernel

NO_SERVER = -1
_POINTS_AT_ONCE = 2**15  # more take more memory for their links


class Servers(NamedTuple):
    """A server is one station, or a set of twins that pool their capacity. It goes by their `twin_ranks`."""

    of_station: Ints
    best: Ints  # per point, or NO_SERVER
    second: Ints  # per point: its server if the best were gone


def best_servers(points: Points, leased: Stations) -> Servers:
    """The two servers with the highest margins at each of the `points`, of those in reach."""
    server = twin_ranks(leased)
    return Servers(server, *_two_best_of(link(points, leased), points, leased, server))


def best_signal(x: Floats, y: Floats, leased: Stations) -> tuple[Ints, Floats]:
    """The best server at each of any number of points, and its margin there in dB.

    Parameters
    ----------
    x, y
        The points, as flat arrays.
    leased
        The stations that are up. The association does not matter.

    Returns
    -------
    Positions in `leased`, the first of any twins, and margins. Out of reach they are `NO_SERVER` and −∞. The
    margin of a radius or a sector is infinite at its mast.
    """
    station, margin_db = np.full(len(x), NO_SERVER), np.full(len(x), -np.inf)
    points, server = Points(x, y, np.ones(len(x)), np.zeros(len(x), np.int64)), twin_ranks(leased)
    first_twin = np.unique(server, return_index=True)[1]
    for first in range(0, len(x), _POINTS_AT_ONCE):
        some = points.take(slice(first, first + _POINTS_AT_ONCE))
        best, _ = _two_best_of(link(some, leased), some, leased, server)
        at = first + np.flatnonzero(best != NO_SERVER)
        station[at] = first_twin[best[at - first]]
        margin_db[at] = np.maximum(margins_db(leased, station[at], x[at], y[at]), 0.0)
    return station, margin_db


def usable_links(points: Points, leased: Stations) -> Links:
    """The links between `points` and the `leased` stations that the association lets them use."""
    links = link(points, leased)
    if not leased.coverage.best_server:
        return links
    server = twin_ranks(leased)
    best, _ = _two_best_of(links, points, leased, server)
    return links.keep(server[links.station] == best[links.point])


def preference(links: Links, points: Points, stations: Stations) -> Ints:
    """The `links` in order: point by point, and each point's from its best server to its worst."""
    weak = weaknesses(stations, links.start, links.station, as_floats(points.x), as_floats(points.y))
    return np.lexsort((twin_ranks(stations)[links.station], weak, links.point))


def _two_best_of(links: Links, points: Points, leased: Stations, server: Ints) -> tuple[Ints, Ints]:
    weak = weaknesses(leased, links.start, links.station, as_floats(points.x), as_floats(points.y))
    return _two_best(links.start, server[links.station], weak)


@kernel
def _two_best(start: Ints, server: Ints, weak: Floats) -> tuple[Ints, Ints]:
    best, second = np.empty(len(start) - 1, np.int64), np.empty(len(start) - 1, np.int64)
    for point in range(len(best)):
        first, first_weak, other, other_weak = NO_SERVER, np.inf, NO_SERVER, np.inf
        for each in range(start[point], start[point + 1]):
            if outranks(weak[each], server[each], first_weak, first):
                first, first_weak, other, other_weak = server[each], weak[each], first, first_weak
            elif server[each] != first and outranks(weak[each], server[each], other_weak, other):
                other, other_weak = server[each], weak[each]
        best[point], second[point] = first, other
    return best, second


@kernel
def outranks(weak: float, server: int, other_weak: float, other: int) -> bool:
    """Whether a point prefers `server` to `other`, given the `weakness` of each there."""
    return weak < other_weak or (weak == other_weak and server < other)
