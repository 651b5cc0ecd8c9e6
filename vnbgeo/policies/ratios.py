"""The minimum ratios of 3GPP TS 28.541's RRMPolicyRatio, from a slicing.

Every dedicated ratio is 0 and every maximum 100, so that no capacity idles while a service wants it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vnbgeo.model import Floats, Ints, Points, Scenarios, Stations, Terms
from vnbgeo.slicing import Slices, served_mbps

NO_RATIO = -1

# Ratios stay while they lie within this many points of new ones, and guarantee all but this share of what
# each service uses. Larger values mean fewer changes, and guarantees that trail demand further.
_STEADY_POINTS = 10
_STEADY_SHARE = 0.02
_ROUNDING = 1e-6


def minimum_ratios(
    points: Points,
    stations: Stations,
    services: Sequence[Terms],
    slices: Slices,
    previous: Ints | None = None,
    previous_mbps: Floats | None = None,
) -> Ints:
    """The percentage of each station that each service is guaranteed, as [station, service].

    A service gets the capacity that it uses in `slices`. A station's spare capacity is shared out by the
    services' demand in the whole frame, so its minima sum to 100.

    Parameters
    ----------
    points, stations, services
        What was sliced.
    slices
        The result of slicing it.
    previous
        The ratios in force, with `NO_RATIO` where there is none. They stay wherever they still fit. Rows
        beyond those of `stations` are of stations that are down, and the result has them too.
    previous_mbps
        Each service's demand in the frame that `previous` came from.
    """
    if previous is None:
        previous = np.full((len(stations), len(services)), NO_RATIO)
    percent = 100 * slices.used_mbps / stations.capacity_mbps[slices.station]
    used = by_station_and_service(points, slices, percent, previous.shape)
    priority = np.array([service.priority for service in services])
    demand_mbps = points.mbps_by_service(len(services))
    fresh = _rounded(used, priority)
    fresh += _apportioned(
        100 - fresh.sum(axis=1), demand_mbps if demand_mbps.any() else np.ones(len(services))
    )

    # A point of rounding is forgiven to the lowest priority at a station, and to whoever gets no better anew.
    lowest = np.where(used > 0, priority, priority.max()).min(axis=1, keepdims=True)
    allowed = (previous + ((priority <= lowest) | (fresh < used))) / (1 - _STEADY_SHARE)
    fit = ((used <= allowed) & (np.abs(previous - fresh) <= _STEADY_POINTS)).all(axis=1) | ~used.any(axis=1)
    complete = (previous != NO_RATIO).all(axis=1) & (previous.sum(axis=1) == 100)
    barely_moved = previous_mbps is not None and np.allclose(demand_mbps, previous_mbps, _STEADY_SHARE, 0)
    if barely_moved and complete.all() and not fit.all() and _can_carry(allowed, points, stations, slices):
        return previous
    return np.where((complete & fit)[:, None], previous, fresh)


def by_station_and_service(points: Points, slices: Slices, values: Floats, shape: tuple[int, ...]) -> Floats:
    """The sums of a value per slice, as [station, service]."""
    sums = np.zeros(shape)
    np.add.at(sums, (slices.station, points.service[slices.point]), values)
    return sums


def _rounded(used: Floats, priority: Ints) -> Ints:
    """Up, while the station has room: higher priority first, then whoever would get 0, then the nearest."""
    whole = np.floor(used + _ROUNDING).astype(np.int64)
    rest = used - whole
    wanting = rest > _ROUNDING
    order = np.lexsort((-rest, whole > 0, np.broadcast_to(-priority, used.shape), ~wanting))
    return whole + (wanting & (order.argsort(axis=1) < 100 - whole.sum(axis=1, keepdims=True)))


def _apportioned(totals: Ints, weights: Floats) -> Ints:
    """Each total in whole parts, by the largest remainders."""
    exact = np.outer(totals, weights / weights.sum())
    whole = np.floor(exact).astype(np.int64)
    rank = (whole - exact).argsort(axis=1, kind="stable").argsort(axis=1)
    return whole + (rank < (totals - whole.sum(axis=1))[:, None])


def _can_carry(percent: Floats, points: Points, stations: Stations, slices: Slices) -> bool:
    """Whether each service could get all that it does in `slices` within its own part of the stations.

    Where stations overlap, many slicings are equally good, and the least change in demand can tip the slicer
    from one to another. Ratios must not follow that.
    """
    ideal_mbps = slices.mbps_by_service(points, percent.shape[1])
    for service in np.flatnonzero(ideal_mbps):
        share = np.maximum(percent[: len(stations), service], _ROUNDING) / 100
        own = Scenarios.of([points.take(points.service == service)])
        [most_mbps] = served_mbps(own, replace(stations, capacity_mbps=share * stations.capacity_mbps))
        if most_mbps < ideal_mbps[service] * (1 - _ROUNDING):
            return False
    return True
