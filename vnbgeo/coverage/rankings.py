"""Each point's servers in order of preference, so that a search can follow best servers without geometry."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.coverage.links import as_floats, link
from vnbgeo.coverage.margin import weaknesses
from vnbgeo.model import Ints, Points, Stations
from vnbgeo.runtime.threads import map_threads

Places = NDArray[np.uint32]

_POINTS_AT_ONCE = 2048  # more take more memory, and leave fewer digits to tell two margins apart


class Rankings(NamedTuple):
    """Point p prefers the servers `server[start[p]:start[p + 1]]` in that order.

    Each list ends with the number of servers, which stands for none. Server s is on the lists of the points
    `point[first[s]:first[s + 1]]`, at the positions `place[first[s]:first[s + 1]]` in `server`.
    """

    start: Ints
    server: Places
    first: Ints
    point: Places
    place: Places


def rankings(points: Points, servers: Stations) -> Rankings:
    """Of the `servers` in reach of each of the `points`. They hold no twins, and go by their `twin_ranks`."""

    def ranked(first: int) -> tuple[Ints, Places]:
        some = points.take(slice(first, first + _POINTS_AT_ONCE))
        links = link(some, servers)
        weak = weaknesses(servers, links.start, links.station, as_floats(some.x), as_floats(some.y))
        in_order = links.station[np.argsort(2 * links.point + weak, kind="stable")]
        return np.diff(links.start) + 1, np.insert(in_order, links.start[1:], len(servers)).astype(np.uint32)

    counts, server = map(
        np.concatenate, zip(*map_threads(ranked, range(0, len(points), _POINTS_AT_ONCE)), strict=True)
    )
    place = np.argsort(server, kind="stable").astype(np.uint32)
    point = np.repeat(np.arange(len(points), dtype=np.uint32), counts)[place]
    first = np.append(0, np.bincount(server, minlength=len(servers) + 1).cumsum())
    return Rankings(np.append(0, counts.cumsum()), server, first, point, place)
