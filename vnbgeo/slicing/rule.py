"""Who goes short, and which station serves whom. Graded coverage is left to `program`.

Higher priority is served first. Within a priority, satisfaction ÷ target is lexicographically max-min fair.
Subject to that, the stations' utilisation is lexicographically min-max. The total served is the LP's.

All three are one problem of balancing. Each service gets a stand-in station that reaches all its points and
carries its unserved demand. As the level rises the real stations fill first, in proportion to capacity, then
the stand-ins of the lowest priority, at equal satisfaction ÷ target, then those of the next priority.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnbgeo.coverage.links import Links, link, side_by_side
from vnbgeo.model import Bools, Floats, Ints, Points, Scenarios, Stations, Terms
from vnbgeo.slicing.disk.balance import balance
from vnbgeo.slicing.disk.flow import max_flow
from vnbgeo.slicing.graded.program import Program
from vnbgeo.slicing.served import map_batches, moment_of, moments

# A rate below this share of its point's demand is rounding error.
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class Slices:
    """The rates δ that are not zero, by point and then station. Both are given as positions."""

    point: Ints
    station: Ints
    rate_mbps: Floats  # δ·u, the rate delivered
    used_mbps: Floats  # δ, the capacity used


def slice_points(points: Points, leased: Stations, services: Sequence[Terms]) -> Slices:
    """Slice one moment of demand. The order of the points, stations and services changes no rate."""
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
    if leased.path_loss is None:
        moment = moment_of(bounds)
        links = link(points, leased)
        apart = side_by_side(links, leased.capacity_mbps, moment, len(bounds) - 1)
        rate_mbps, _ = _share(*apart, points, moment, services, np.ones(len(points), bool))
        slices = Slices(links.point, links.station, rate_mbps, rate_mbps)
    else:
        parts = []
        for first, each in zip(bounds[:-1], moments(points, bounds), strict=True):
            program = Program(each, leased)
            program.serve(services)
            links, rate_mbps = program.links, program.spread_mbps()
            parts.append((first + links.point, links.station, rate_mbps, rate_mbps / program.share))
        slices = Slices(*map(np.concatenate, zip(*parts, strict=True)))
    kept = slices.rate_mbps > _NEGLIGIBLE * points.demand_mbps[slices.point]
    return Slices(slices.point[kept], slices.station[kept], slices.rate_mbps[kept], slices.used_mbps[kept])


def unserved_by_service_mbps(scenarios: Scenarios, leased: Stations, services: Sequence[Terms]) -> Floats:
    """What `slice_points` leaves unserved, as [scenario, service], without the work of spreading load."""

    def unserved(points: Points, bounds: Ints) -> Floats:
        count = len(bounds) - 1
        moment = moment_of(bounds)
        if leased.path_loss is None:
            short_mbps = _short_by_flow_mbps(points, bounds, leased, services)
        else:
            each = [_short_by_lp_mbps(part, leased, services) for part in moments(points, bounds)]
            short_mbps = np.concatenate(each)
        short_mbps = np.where(short_mbps > _NEGLIGIBLE * points.demand_mbps, short_mbps, 0.0)
        totals = np.bincount(moment * len(services) + points.service, short_mbps, count * len(services))
        return totals.astype(np.float64).reshape(count, len(services))

    return map_batches(unserved, scenarios)


def even_shortfalls_mbps(points: Points, bounds: Ints, leased: Stations, slices: Slices) -> Floats:
    """What each point of a sliced batch lacks, with its service's shortfall spread as evenly as can be.

    Each station keeps its rate for each service, and the points' satisfaction is balanced as the stations'
    utilisation was. Under graded coverage distance decides who goes short, so the slices stand.
    """
    served_mbps = np.bincount(slices.point, slices.rate_mbps, len(points))
    if leased.path_loss is None and len(slices.point):
        links = link(points, leased)
        group = moment_of(bounds) * (points.service.max() + 1) + points.service
        sources, source = np.unique(group[slices.point] * len(leased) + slices.station, return_inverse=True)
        wanted = group[links.point] * len(leased) + links.station
        giving = np.isin(wanted, sources)
        giver = np.searchsorted(sources, wanted[giving])
        turned = Links.of_pairs(giver, links.point[giving], len(sources), len(points))
        given_mbps = np.bincount(source, slices.rate_mbps).astype(np.float64)
        profile_mbps = np.outer([0.0, 1.0], points.demand_mbps)
        rate_mbps = balance(turned, given_mbps, profile_mbps, sources // len(leased))
        served_mbps = np.bincount(turned.station, rate_mbps, len(points))
    short_mbps = points.demand_mbps - served_mbps
    return np.where(short_mbps > _NEGLIGIBLE * points.demand_mbps, short_mbps, 0.0)


def _short_by_flow_mbps(points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Floats:
    moment = moment_of(bounds)
    links, capacity_mbps = side_by_side(link(points, leased), leased.capacity_mbps, moment, len(bounds) - 1)
    flow = max_flow(links, points.demand_mbps, capacity_mbps)
    if len(services) == 1:
        return points.demand_mbps - np.bincount(links.point, flow.rate_mbps, len(points))
    # Outside the cut everyone is served in full, whatever the rule, so its demand needs no routing.
    return _share(links, capacity_mbps, points, moment, services, flow.cut_points)[1]


def _short_by_lp_mbps(points: Points, leased: Stations, services: Sequence[Terms]) -> Floats:
    program = Program(points, leased)
    program.serve(services)
    return points.demand_mbps - np.bincount(program.links.point, program.rate_mbps, len(points))


def _share(
    links: Links,
    capacity_mbps: Floats,
    points: Points,
    moment: Ints,
    services: Sequence[Terms],
    routed: Bools,
) -> tuple[Floats, Floats]:
    """The rate on each link and the shortfall of each point. Points that are not `routed` count as served."""
    copies = int(moment.max(initial=0)) + 1
    stand_in = moment * len(services) + points.service
    asked_mbps = np.bincount(stand_in, points.demand_mbps, copies * len(services))
    unserved_mbps = np.tile(_unserved_shares(services), copies) * asked_mbps
    load_mbps = np.outer(np.arange(len(unserved_mbps)) > 0, capacity_mbps)

    # Each point's link to its stand-in follows its real links.
    start = links.start + np.arange(len(points) + 1)
    station = np.insert(links.station, links.start[1:], links.station_count + stand_in)
    extended = Links(start, station, links.station_count + len(asked_mbps))
    rate_mbps = balance(extended, points.demand_mbps * routed, np.hstack([load_mbps, unserved_mbps]), moment)
    return np.delete(rate_mbps, start[1:] - 1), rate_mbps[start[1:] - 1]


def _unserved_shares(services: Sequence[Terms]) -> Floats:
    """1 − satisfaction, as [level, service]. At the first two levels the real stations are empty and full.

    Within a priority, satisfaction is min(1, θ × target) for a falling θ. It bends only at θ = 1 / target.
    """
    priority = np.array([service.priority for service in services])
    target = np.array([service.target_satisfaction or 1.0 for service in services])
    levels = [np.zeros(len(services))] * 2
    for rank in np.unique(priority):
        for bend in [*np.unique(target[priority == rank])[1:], np.inf]:
            levels.append(np.where(priority == rank, 1 - np.minimum(1, target / bend), priority < rank))
    return np.array(levels)
