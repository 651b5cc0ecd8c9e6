"""Which of the stations in its reach a point may use."""

from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.links import Links, as_floats, link
from vnbgeo.coverage.margin import footprint, footprints_of, twin_ranks, weakness
from vnbgeo.model import Floats, Ints, Points, Stations
from vnbgeo.runtime.kernels import kernel

NO_SERVER = -1


class Servers(NamedTuple):
    """A server is one station, or a set of twins that pool their capacity. It goes by their `twin_ranks`."""

    of_station: Ints
    best: Ints  # per point, or NO_SERVER
    second: Ints  # per point: its server if the best were gone


def best_servers(points: Points, leased: Stations) -> Servers:
    """The two servers with the highest margins at each of the `points`, of those in reach."""
    server = twin_ranks(leased)
    return Servers(server, *_two_best_of(link(points, leased), points, leased, server))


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
    weak = _weaknesses(
        links.start, links.station, footprints_of(stations), as_floats(points.x), as_floats(points.y)
    )
    return np.lexsort((twin_ranks(stations)[links.station], weak, links.point))


def _two_best_of(links: Links, points: Points, leased: Stations, server: Ints) -> tuple[Ints, Ints]:
    weak = _weaknesses(
        links.start, links.station, footprints_of(leased), as_floats(points.x), as_floats(points.y)
    )
    return _two_best(links.start, server[links.station], weak)


@kernel
def _weaknesses(start: Ints, station: Ints, footprints: Floats, x: Floats, y: Floats) -> Floats:
    weak = np.empty(len(station))
    for point in range(len(x)):
        for each in range(start[point], start[point + 1]):
            weak[each] = weakness(footprint(footprints, station[each]), x[point], y[point])
    return weak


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
