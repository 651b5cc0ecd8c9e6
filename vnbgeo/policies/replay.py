"""What a frame is served under ratios that were set before it came."""

import numpy as np

from vnbgeo.coverage.association import usable_links
from vnbgeo.coverage.rates import link_shares
from vnbgeo.model import Floats, Ints, Points, Stations
from vnbgeo.policies.ratios import by_station_and_service
from vnbgeo.slicing import Slices


def served_under_ratios_mbps(points: Points, stations: Stations, slices: Slices, minima: Ints) -> Floats:
    """The rate that each service gets if each station, by itself, divides its capacity by `minima`.

    Ratios move no user, so each point stays at the stations that `slices` gives it. A station first grants
    each service its minimum, or what it wants if that is less. It shares the rest in proportion to what the
    services still want, and knows no priority. A service spends its grant on its `slices` first.

    Parameters
    ----------
    points, stations
        The frame, and the stations that are up.
    slices
        The frame's ideal slicing.
    minima
        Percentages of capacity, as [station, service]. `NO_RATIO` guarantees nothing.
    """

    def totals(part: Slices) -> list[Floats]:
        return [
            by_station_and_service(points, part, values, minima.shape)
            for values in (part.used_mbps, part.rate_mbps)
        ]

    (used, rate), (unmet_used, unmet_rate) = totals(slices), totals(_unmet(points, stations, slices))
    capacity, wanted = stations.capacity_mbps[:, None], used + unmet_used
    guaranteed = np.minimum(wanted, np.maximum(minima, 0) / 100 * capacity)
    more, left = wanted - guaranteed, capacity - guaranteed.sum(axis=1, keepdims=True)
    granted = guaranteed + more * _share(left, more.sum(axis=1, keepdims=True))
    return (rate * _share(granted, used) + unmet_rate * _share(granted - used, unmet_used)).sum(axis=0)


def _unmet(points: Points, stations: Stations, slices: Slices) -> Slices:
    """The demand that the ideal leaves unserved, as slices of the stations where it waits.

    A point that got something waits at the stations that gave it, in the same proportion. One that got
    nothing waits at its best server, under any association. Stations that tie share it by capacity.
    """
    served_mbps = np.bincount(slices.point, slices.rate_mbps, len(points))
    lacking = np.maximum(0.0, points.demand_mbps[slices.point] / served_mbps[slices.point] - 1)

    dry = np.flatnonzero(served_mbps == 0)
    waiting = points.take(dry)
    links = usable_links(waiting, stations.under("best-server"))
    point, share = links.point, link_shares(links, waiting, stations)
    weight = stations.capacity_mbps[links.station]
    rate_mbps = waiting.demand_mbps[point] * weight / np.bincount(point, weight, len(dry))[point]
    return Slices(
        np.concatenate([slices.point, dry[point]]),
        np.concatenate([slices.station, links.station]),
        np.concatenate([slices.rate_mbps * lacking, rate_mbps]),
        np.concatenate([slices.used_mbps * lacking, rate_mbps / share]),
    )


def _share(part: Floats, whole: Floats) -> Floats:
    return np.clip(np.divide(part, whole, out=np.zeros(whole.shape), where=whole > 0), 0.0, 1.0)
