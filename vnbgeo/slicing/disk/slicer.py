"""The slicing rule under disk coverage, by maximum flows.

Priority, fairness and the spreading of load are one problem of balancing. Each service gets a stand-in
station that reaches all its points and carries its unserved demand. As the level rises the real stations fill
first, in proportion to capacity, then the stand-ins of the lowest priority, at equal satisfaction ÷ target,
then those of the next priority. The stations' utilisation comes out lexicographically min-max, and the total
is the LP's.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vnbgeo.coverage.links import Links, link, side_by_side
from vnbgeo.model import Bools, Floats, Ints, Points, Stations, Terms
from vnbgeo.slicing.disk.balance import balance
from vnbgeo.slicing.disk.failure import failure_losses_mbps
from vnbgeo.slicing.disk.flow import max_flow, max_flow_totals
from vnbgeo.slicing.disk.merged_flow import Groups, pays_to_merge
from vnbgeo.slicing.disk.routing import FlowRouting
from vnbgeo.slicing.incremental import Routing, ScenarioTable
from vnbgeo.slicing.slicer import Slicer, Slices, scenario_of


class DiskSlicer(Slicer):
    def served_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        links = link(points, leased)
        if pays_to_merge(bounds):
            groups = Groups.of(points, links, scenario_of(bounds))
            points, links, bounds = groups.points, groups.links, _bounds_of(groups, bounds)
        return max_flow_totals(links, points.demand_mbps, leased.capacity_mbps, bounds)

    def slices(self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Slices:
        def rates_mbps(points: Points, links: Links, scenario: Ints) -> Floats:
            apart = side_by_side(links, leased.capacity_mbps, scenario, len(bounds) - 1)
            return _share(*apart, points, scenario, services, np.ones(len(points), bool))[0]

        scenario, links = scenario_of(bounds), link(points, leased)
        if pays_to_merge(bounds, for_the_rule=True):
            groups = Groups.of(points, links, scenario)
            rate_mbps = groups.dealt_mbps(rates_mbps(groups.points, groups.links, scenario[groups.first]))
        else:
            rate_mbps = rates_mbps(points, links, scenario)
        return Slices(links.point, links.station, rate_mbps, rate_mbps)

    def fullest_slices(self, points: Points, bounds: Ints, leased: Stations) -> Slices:
        scenario, links = scenario_of(bounds), link(points, leased)
        groups = Groups.of(points, links, scenario)
        apart, capacity_mbps = side_by_side(
            groups.links, leased.capacity_mbps, scenario[groups.first], len(bounds) - 1
        )
        rate_mbps = groups.dealt_mbps(max_flow(apart, groups.points.demand_mbps, capacity_mbps).rate_mbps)
        return Slices(links.point, links.station, rate_mbps, rate_mbps)

    def unserved_mbps(
        self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]
    ) -> Floats:
        def short_mbps(points: Points, links: Links, scenario: Ints) -> Floats:
            links, capacity_mbps = side_by_side(links, leased.capacity_mbps, scenario, len(bounds) - 1)
            flow = max_flow(links, points.demand_mbps, capacity_mbps)
            if len(services) == 1:
                return points.demand_mbps - np.bincount(links.point, flow.rate_mbps, len(points))
            # Outside the cut everyone is served in full, whatever the rule, so its demand needs no routing.
            return _share(links, capacity_mbps, points, scenario, services, flow.cut_points)[1]

        scenario, links = scenario_of(bounds), link(points, leased)
        if not pays_to_merge(bounds):
            return short_mbps(points, links, scenario)
        groups = Groups.of(points, links, scenario)
        return groups.shared_mbps(short_mbps(groups.points, groups.links, scenario[groups.first]))

    def failure_losses_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        return failure_losses_mbps(points, bounds, leased)

    def routing(self, table: ScenarioTable) -> Routing:
        return FlowRouting.of_nothing(table)

    def evenly_served_mbps(self, points: Points, bounds: Ints, leased: Stations, slices: Slices) -> Floats:
        """Each station keeps its rate for each service, and the points' satisfaction is balanced."""
        if not len(slices.point):
            return np.zeros(len(points))
        links = link(points, leased)
        if not pays_to_merge(bounds, for_the_rule=True):
            return _evened_mbps(points, bounds, links, slices)
        groups = Groups.of(points, links, scenario_of(bounds))
        slices = replace(slices, point=groups.of_member[slices.point])
        return groups.shared_mbps(
            _evened_mbps(groups.points, _bounds_of(groups, bounds), groups.links, slices)
        )


def _bounds_of(groups: Groups, bounds: Ints) -> Ints:
    """Of the scenarios among the groups, from their `bounds` among the members."""
    return np.searchsorted(scenario_of(bounds)[groups.first], np.arange(len(bounds)))


def _evened_mbps(points: Points, bounds: Ints, links: Links, slices: Slices) -> Floats:
    group = scenario_of(bounds) * (points.service.max() + 1) + points.service
    sources, source = np.unique(
        group[slices.point] * links.station_count + slices.station, return_inverse=True
    )
    wanted = group[links.point] * links.station_count + links.station
    giving = np.isin(wanted, sources)
    giver = np.searchsorted(sources, wanted[giving])
    turned = Links.of_pairs(giver, links.point[giving], len(sources), len(points))
    given_mbps = np.bincount(source, slices.rate_mbps).astype(np.float64)
    profile_mbps = np.outer([0.0, 1.0], points.demand_mbps)
    rate_mbps = balance(turned, given_mbps, profile_mbps, sources // links.station_count)
    return np.bincount(turned.station, rate_mbps, len(points)).astype(np.float64)


def _share(
    links: Links,
    capacity_mbps: Floats,
    points: Points,
    scenario: Ints,
    services: Sequence[Terms],
    routed: Bools,
) -> tuple[Floats, Floats]:
    """The rate on each link and the shortfall of each point. Points that are not `routed` count as served."""
    extended, profile_mbps = with_stand_ins(links, capacity_mbps, points, scenario, services)
    rate_mbps = balance(extended, points.demand_mbps * routed, profile_mbps, scenario)
    return np.delete(rate_mbps, extended.start[1:] - 1), rate_mbps[extended.start[1:] - 1]


def with_stand_ins(
    links: Links, capacity_mbps: Floats, points: Points, scenario: Ints, services: Sequence[Terms]
) -> tuple[Links, Floats]:
    """What `balance` takes: the links, of which each point's last leads to its stand-in, and the profile."""
    copies = int(scenario.max(initial=0)) + 1
    stand_in = scenario * len(services) + points.service
    asked_mbps = np.bincount(stand_in, points.demand_mbps, copies * len(services))
    unserved_mbps = np.tile(_unserved_shares(services), copies) * asked_mbps
    load_mbps = np.outer(np.arange(len(unserved_mbps)) > 0, capacity_mbps)
    start = links.start + np.arange(len(points) + 1)
    station = np.insert(links.station, links.start[1:], links.station_count + stand_in)
    return Links(start, station, links.station_count + len(asked_mbps)), np.hstack([load_mbps, unserved_mbps])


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
