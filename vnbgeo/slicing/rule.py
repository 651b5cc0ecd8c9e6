"""Slicing under the stations' own coverage: for one snapshot, for a batch, or for many scenarios."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from vnbgeo.model import Floats, Ints, Points, Scenarios, Stations, Terms
from vnbgeo.runtime.threads import map_threads, thread_count
from vnbgeo.slicing.best_server.slicer import BestServerSlicer
from vnbgeo.slicing.disk.slicer import DiskSlicer
from vnbgeo.slicing.graded.slicer import GradedSlicer
from vnbgeo.slicing.slicer import Slicer, Slices, scenario_of

_NEGLIGIBLE = 1e-10  # a rate below this share of its point's demand is rounding error
_NEGLIGIBLE_LOSS = 1e-9  # likewise, of a scenario's demand
# Enough to outweigh the cost of a call, and few enough for the links to stay in the processor's cache.
_POINTS_PER_BATCH = 16_384


def slicer_for(stations: Stations) -> Slicer:
    """The one place where the kind of coverage decides how to slice."""
    if stations.coverage.best_server:
        return BestServerSlicer()
    return GradedSlicer() if stations.coverage.graded else DiskSlicer()


def slice_points(points: Points, leased: Stations, services: Sequence[Terms]) -> Slices:
    """Slice one snapshot of demand. The order of the points, stations and services changes no rate.

    Parameters
    ----------
    points
        The demand. Each point's `service` is a position in `services`.
    leased
        The stations that serve it.
    services
        Their priorities and targets decide whose demand is unserved.
    """
    # Loads and totals are unique, but single slices are not: sort, so that ties always fall the same way.
    by_name = np.argsort([service.name for service in services])
    service = np.argsort(by_name)[points.service]
    by_place = np.lexsort((service, points.demand_mbps, points.y, points.x))
    by_id = np.argsort(leased.station_id, kind="stable")
    ordered = Points(points.x, points.y, points.demand_mbps, service).take(by_place)
    stations = leased.take(by_id)

    slices = slice_batch(ordered, np.array([0, len(points)]), stations, [services[each] for each in by_name])

    point, station = by_place[slices.point], by_id[slices.station]
    order = np.lexsort((station, point))
    return Slices(point[order], station[order], slices.rate_mbps[order], slices.used_mbps[order])


def slice_batch(points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Slices:
    """Slice each run of points, `bounds[i]:bounds[i + 1]`, by itself. Ties fall by the order given."""
    slices = slicer_for(leased).slices(points, bounds, leased, services)
    kept = slices.rate_mbps > _NEGLIGIBLE * points.demand_mbps[slices.point]
    return Slices(slices.point[kept], slices.station[kept], slices.rate_mbps[kept], slices.used_mbps[kept])


def served_mbps(scenarios: Scenarios, leased: Stations) -> Floats:
    """The most that `leased` can serve in each of the `scenarios`: the optimum of [3.11-3.14]."""
    slicer = slicer_for(leased)
    return map_batches(lambda points, bounds: slicer.served_mbps(points, bounds, leased), scenarios)


def expected_unserved_mbps(scenarios: Scenarios, leased: Stations) -> float:
    """The demand that `leased` leaves unserved, weighted by the probabilities of the `scenarios`."""
    return max(0.0, scenarios.expected_mbps - float(scenarios.probability @ served_mbps(scenarios, leased)))


def unserved_by_service_mbps(scenarios: Scenarios, leased: Stations, services: Sequence[Terms]) -> Floats:
    """What `slice_points` leaves unserved, as [scenario, service], without the work of spreading load."""

    def unserved(points: Points, bounds: Ints) -> Floats:
        count = len(bounds) - 1
        short_mbps = _rounded(slicer_for(leased).unserved_mbps(points, bounds, leased, services), points)
        group = scenario_of(bounds) * len(services) + points.service
        totals = np.bincount(group, short_mbps, count * len(services))
        return totals.astype(np.float64).reshape(count, len(services))

    return map_batches(unserved, scenarios)


def even_shortfalls_mbps(points: Points, bounds: Ints, leased: Stations, slices: Slices) -> Floats:
    """What each point of a sliced batch lacks, with its service's shortfall spread as evenly as can be."""
    served = slicer_for(leased).evenly_served_mbps(points, bounds, leased, slices)
    return _rounded(points.demand_mbps - served, points)


def failure_losses_mbps(points: Points, bounds: Ints, leased: Stations) -> Floats:
    """How much less a batch is served when one station fails, as [scenario, failed station]."""
    losses_mbps = slicer_for(leased).failure_losses_mbps(points, bounds, leased)
    asked_mbps = np.bincount(scenario_of(bounds), points.demand_mbps, len(bounds) - 1)
    return np.where(np.abs(losses_mbps) > _NEGLIGIBLE_LOSS * asked_mbps[:, None], losses_mbps, 0.0)


def _rounded(short_mbps: Floats, points: Points) -> Floats:
    return np.where(short_mbps > _NEGLIGIBLE * points.demand_mbps, short_mbps, 0.0)


def map_batches(function: Callable[[Points, Ints], Floats], scenarios: Scenarios) -> Floats:
    """Join the results for runs of scenarios, each given as its points and the scenarios' bounds in them.

    The runs do not depend on the number of threads, so neither does the result.
    """
    start = scenarios.start
    firsts = np.flatnonzero(np.diff(start[:-1] // _POINTS_PER_BATCH, prepend=-1))
    runs = [start[first : last + 1] for first, last in pairwise([*firsts, len(scenarios)])]

    def apply(bounds: Ints) -> Floats:
        return function(scenarios.points.take(slice(bounds[0], bounds[-1])), bounds - bounds[0])

    threaded = min(len(runs), thread_count()) > 1
    return np.concatenate(map_threads(apply, runs) if threaded else [apply(run) for run in runs])
