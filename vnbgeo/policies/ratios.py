"""The minimum ratios of 3GPP TS 28.541's RRMPolicyRatio, from a slicing.

Every dedicated ratio is 0 and every maximum 100, so that no capacity idles while a service wants it.
"""

from collections.abc import Sequence

import numpy as np

from vnbgeo.model import Bools, Floats, Ints, Points, Terms
from vnbgeo.slicing import Slices

NO_RATIO = -1

# Ratios stay while they lie within this many points of new ones, and guarantee all but this share of what
# each service uses. Larger values mean fewer changes, and guarantees that trail demand further.
_STEADY_POINTS = 10
_STEADY_SHARE = 0.02
_ROUNDING = 1e-6


def minimum_ratios(
    points: Points,
    capacity_mbps: Floats,
    services: Sequence[Terms],
    slices: Slices,
    previous: Ints | None = None,
) -> Ints:
    """The percentage of each station that each service is guaranteed, as [station, service].

    A service gets the capacity that it uses in `slices`. A station's spare capacity is shared out by the
    services' demand in the whole frame, so its minima sum to 100.

    Parameters
    ----------
    points, services
        What was sliced.
    capacity_mbps
        Of each station. Those that are down may follow the ones that were sliced, with 0.
    slices
        The result of slicing it.
    previous
        The ratios in force, with `NO_RATIO` where there is none. A station keeps its own while they fit.
    """
    percent = 100 * slices.used_mbps / capacity_mbps[slices.station]
    used = by_station_and_service(points, slices, percent, (len(capacity_mbps), len(services)))
    priority = np.array([service.priority for service in services])
    demand_mbps = np.bincount(points.service, points.demand_mbps, len(services))
    fresh = _rounded(used, priority)
    fresh += _apportioned(
        100 - fresh.sum(axis=1), demand_mbps if demand_mbps.any() else np.ones(len(services))
    )
    if previous is None:
        return fresh
    return np.where(_still_fit(previous, fresh, used, priority)[:, None], previous, fresh)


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


def _still_fit(previous: Ints, fresh: Ints, used: Floats, priority: Ints) -> Bools:
    """By station. Only the lowest priority in use there may also be a point short, from rounding."""
    lowest = np.where(used > 0, priority, priority.max()).min(axis=1, keepdims=True)
    needed = np.minimum(fresh, used * (1 - _STEADY_SHARE) - (priority <= lowest))
    fit = (previous >= needed) & (np.abs(previous - fresh) <= _STEADY_POINTS)
    complete = (previous != NO_RATIO).all(axis=1) & (previous.sum(axis=1) == 100)
    return complete & (fit.all(axis=1) | ~used.any(axis=1))
