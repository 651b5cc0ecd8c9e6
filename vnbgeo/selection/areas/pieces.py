"""One area of a large problem as a problem of its own, with nothing in it that it does not need.

Where a point may use any station, a piece gets the stations in its area, the demand that they serve now, and
the unserved demand in its area. Pieces then share nothing, so the whole gains at least the sum of their
gains.

On best servers a new station takes points from its neighbours. So a piece gets all the demand in reach of its
area, with the neighbours' leased stations held fixed. So are its own along the seams, which keeps the changes
in two pieces apart.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from vnbgeo.coverage.margin import range_m
from vnbgeo.demand.pixels import pixel_mbps
from vnbgeo.model import Bools, Fees, Ints, Points, Problem, Region, Scenarios, Service, Stations
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.areas.allotment import NOBODY, Allotment, Shares
from vnbgeo.selection.areas.division import Division


@dataclass(frozen=True, eq=False)
class Piece:
    problem: Problem
    scenarios: Scenarios
    leased: Bools  # of its own stations, at present
    positions: Ints  # of its stations in the whole

    def applied(self, whole: Bools, leased: Bools) -> Bools:
        """The selection of the `whole`, with the changes by which this piece came to lease those."""
        changed, whole = leased != self.leased, whole.copy()
        whole[self.positions[changed]] = leased[changed]
        return whole


def pieces_of(problem: Problem, now: Allotment, division: Division) -> list[Piece]:
    """A piece for each area in which there is something to choose."""
    stations = problem.stations
    area = division.area_of(stations.x, stations.y)
    cut = _overlapping if stations.coverage.best_server and now.leased.any() else _apart
    return [piece for piece in cut(problem, now, division, area) if not piece.problem.stations.required.all()]


def _apart(problem: Problem, now: Allotment, division: Division, area: Ints) -> list[Piece]:
    def dealt(pair: tuple[Points, Shares]) -> list[Points]:
        points, (point, station, rate_mbps) = pair
        owner, unserved = area[station], station == NOBODY
        owner[unserved] = division.area_of(points.x[point[unserved]], points.y[point[unserved]])
        order = np.argsort(owner.astype(np.min_scalar_type(len(division))), kind="stable")
        parts = np.split(order, np.cumsum(np.bincount(owner, minlength=len(division)))[:-1])
        return [replace(points.take(point[part]), demand_mbps=rate_mbps[part]) for part in parts]

    by_scenario = map_threads(dealt, zip(now.scenarios, now.shares, strict=True))
    nothing = np.zeros(len(area), np.bool_)
    return [
        _piece(
            problem, now, division.within(problem.region, each, 0.0), list(snapshots), area == each, nothing
        )
        for each, snapshots in enumerate(zip(*by_scenario, strict=True))
    ]


def _overlapping(problem: Problem, now: Allotment, division: Division, area: Ints) -> list[Piece]:
    stations, far_m = problem.stations, range_m(problem.stations)
    inner = ~_near_seams(stations, now, division, area)

    def piece(each: int) -> Piece:
        free = inner & (area == each)
        margin_m = float(far_m[free].max(initial=0.0))
        near = division.distance_m(each, stations.x, stations.y) <= margin_m + far_m
        snapshots = [
            points.take(division.distance_m(each, points.x, points.y) <= margin_m) for points in now.scenarios
        ]
        region = division.within(problem.region, each, margin_m)
        return _piece(problem, now, region, snapshots, free, now.leased & near & ~free)

    return map_threads(piece, range(len(division)))


def _near_seams(stations: Stations, now: Allotment, division: Division, area: Ints) -> Bools:
    """The chosen stations that serve across a seam, and the candidates to which one of those is nearest."""
    crossing, chosen = np.zeros(len(stations), np.bool_), np.flatnonzero(now.leased & ~stations.required)
    if not len(chosen):
        return crossing
    for points, (point, station, _) in zip(now.scenarios, now.shares, strict=True):
        abroad = division.area_of(points.x, points.y)[point] != area[station]
        crossing[station[abroad & (station != NOBODY)]] = True
    places = np.column_stack([stations.x, stations.y])
    nearest = chosen[KDTree(places[chosen]).query(places)[1]]
    return np.where(now.leased, crossing, crossing[nearest])


def _piece(
    problem: Problem, now: Allotment, region: Region, snapshots: list[Points], free: Bools, fixed: Bools
) -> Piece:
    whole, positions = problem.stations, np.flatnonzero(free | fixed)
    stations = whole.take(positions)
    windows = np.unique(stations.signal[stations.has_signal])
    stations = replace(
        stations,
        cost=np.where(free[positions], stations.cost, 0.0),
        status=np.where(free[positions], stations.status, "required"),
        fees=whole.fees and _own_fees(whole.fees, now.leased, free, whole.required).take(positions),
        signal=np.where(stations.has_signal, np.searchsorted(windows, stations.signal), stations.signal),
        signals=stations.signals.take(windows.tolist()),
    )
    scenarios = replace(
        Scenarios.of(snapshots, now.scenarios.probability), drawn_from=now.scenarios.drawn_from
    )
    region = region if region.area else problem.region  # stations may stand outside it
    services = tuple(_cropped(service, region) for service in problem.services)
    return Piece(Problem(region, stations, services), scenarios, now.leased[positions], positions)


def _own_fees(fees: Fees, leased: Bools, free: Bools, required: Bools) -> Fees:
    """The fees that no station elsewhere pays. While nothing is chosen, all the pieces share them."""
    unpaid = fees.unpaid(leased & ~free)
    if (leased & ~required).any():
        return fees._replace(fee=unpaid)
    return fees._replace(fee=unpaid * fees.counts(free) / np.maximum(1, fees.counts(slice(None))))


def _cropped(service: Service, region: Region) -> Service:
    """Its demand in the region, in points of the same size."""
    demand = service.demand.around(region)
    point_mbps = service.total_mbps / service.points
    points = max(1, math.ceil(pixel_mbps(demand, region).sum() / (point_mbps or 1.0)))
    return replace(service, demand=demand, total_mbps=points * point_mbps, points=points)
