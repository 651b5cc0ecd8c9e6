"""What chance costs a station that must serve its cell alone, in a form that a knapsack can take.

Under best-server association a cell with the share p of a service's demand has the load d × Binomial(M, p).
Its expected overload is a convex function of its mean load, so any tangents lie below it. Between two
tangents, each Mbit/s that the station leaves idle saves a fixed share of a Mbit/s of overload. Those steps of
headroom compete with demand for the station's capacity.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import bdtrc

from vnbgeo.coverage.margin import twin_ranks
from vnbgeo.model import Floats, Service, Stations

# The mean loads at which tangents are taken, in standard deviations from the capacity. More give a closer
# bound, and lengthen every knapsack.
_TANGENTS = np.arange(-3.6, 1.3, 0.4)


class Headroom(NamedTuple):
    """[station, step]. A station's expected overload is at least Σ `slope` × the part of `mbps` in use."""

    capacity_mbps: Floats  # per station: the mean load beyond which all more is lost. The steps end there.
    mbps: Floats
    slope: Floats

    @classmethod
    def none(cls, capacity_mbps: Floats) -> Self:
        """For stations that can be filled to their capacity at no loss."""
        no_steps = np.zeros((len(capacity_mbps), 0))
        return cls(capacity_mbps.astype(np.float64), no_steps, no_steps)

    @classmethod
    def against_chance(cls, stations: Stations, service: Service, tangents: Floats = _TANGENTS) -> Self:
        """For disks that serve one `service` as its best servers."""
        twins = twin_ranks(stations)
        # Twins pool their capacity, which steadies the load: at best, all of them are leased.
        room = np.bincount(twins, stations.capacity_mbps)[twins, None] * service.points / service.total_mbps
        point_mbps = stations.capacity_mbps[:, None] / room
        spread = np.sqrt(room * np.maximum(1 - room / service.points, 1 / service.points))
        mean = np.clip(room + tangents * spread, 0, service.points)
        overload, slope = _overload_and_slope(mean, service.points, room)

        # The first tangent is zero. The last is the mean load less the capacity.
        none, whole = np.zeros_like(room), np.ones_like(room)
        offset = np.hstack([none, overload - slope * mean, -room])
        slope = np.hstack([none, slope, whole])
        rise, low = np.diff(slope), np.hstack([none, mean])
        crossing = np.divide(-np.diff(offset), rise, out=low.copy(), where=rise > 0)
        crossing = np.clip(crossing, low, np.hstack([mean, np.maximum(room, service.points)]))
        crossing[:, -1] = np.maximum(crossing[:, -1], room[:, 0])
        return cls((point_mbps * crossing)[:, -1], point_mbps * np.diff(crossing), slope[:, 1:-1].copy())


def _overload_and_slope(mean: Floats, points: int, room: Floats) -> tuple[Floats, Floats]:
    """E max(0, Binomial − `room`), and its derivative by the `mean`. All are counts of points."""
    share, whole = mean / points, np.floor(room)

    def more_than(count: Floats, trials: int) -> Floats:
        return bdtrc(np.minimum(count, trials), trials, share)

    full, over = more_than(whole - 1, points - 1), more_than(whole, points - 1)
    return mean * full - room * more_than(whole, points), full + (room - whole) * (over - full)
