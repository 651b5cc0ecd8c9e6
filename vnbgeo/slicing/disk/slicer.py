"""The slicing rule under disk coverage, by maximum flows.

Priority, fairness and the spreading of load are one problem of balancing. Each service gets a stand-in
station that reaches all its points and carries its unserved demand. As the level rises the real stations fill
first, in proportion to capacity, then the stand-ins of the lowest priority, at equal satisfaction ÷ target,
then those of the next priority. The stations' utilisation comes out lexicographically min-max, and the total
is the LP's.
"""

from collections.abc import Sequence

import numpy as np

from vnbgeo.coverage.links import Links, link, side_by_side
from vnbgeo.model import Bools, Floats, Ints, Points, Stations, Terms
from vnbgeo.slicing.disk.balance import balance
from vnbgeo.slicing.disk.failure import failure_losses_mbps
from vnbgeo.slicing.disk.flow import max_flow, max_flow_totals
from vnbgeo.slicing.disk.merged_flow import MergedFlow, pays_to_merge
from vnbgeo.slicing.disk.routing import FlowRouting
from vnbgeo.slicing.incremental import Routing, ScenarioTable
from vnbgeo.slicing.slicer import Slicer, Slices, scenario_of


class DiskSlicer(Slicer):
    def served_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        if pays_to_merge(bounds):
            served_mbps = _merged_flow(points, bounds, leased).served_mbps
            return np.bincount(scenario_of(bounds), served_mbps, len(bounds) - 1).astype(np.float64)
        return max_flow_totals(link(points, leased), points.demand_mbps, leased.capacity_mbps, bounds)

    def slices(self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Slices:
        scenario, links = scenario_of(bounds), link(points, leased)
        apart = side_by_side(links, leased.capacity_mbps, scenario, len(bounds) - 1)
        rate_mbps, _ = _share(*apart, points, scenario, services, np.ones(len(points), bool))
        return Slices(links.point, links.station, rate_mbps, rate_mbps)

    def fullest_slices(self, points: Points, bounds: Ints, leased: Stations) -> Slices:
        flow = _merged_flow(points, bounds, leased)
        rate_mbps = flow.rate_mbps
        return Slices(flow.links.point, flow.links.station % max(1, len(leased)), rate_mbps, rate_mbps)

    def unserved_mbps(
        self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]
    ) -> Floats:
        scenario = scenario_of(bounds)
        links, capacity_mbps = side_by_side(
            link(points, leased), leased.capacity_mbps, scenario, len(bounds) - 1
        )
        if pays_to_merge(bounds):
            merged = MergedFlow.of(links, points.demand_mbps, capacity_mbps)
            served_mbps, cut_points = merged.served_mbps, merged.flow.cut_points[merged.group]
        else:
            flow = max_flow(links, points.demand_mbps, capacity_mbps)
            served_mbps = np.bincount(links.point, flow.rate_mbps, len(points)).astype(np.float64)
            cut_points = flow.cut_points
        if len(services) == 1:
            return points.demand_mbps - served_mbps
        # Outside the cut everyone is served in full, whatever the rule, so its demand needs no routing.
        return _share(links, capacity_mbps, points, scenario, services, cut_points)[1]

    def failure_losses_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        return failure_losses_mbps(points, bounds, leased)

    def routing(self, table: ScenarioTable) -> Routing:
        return FlowRouting.of_nothing(table)

    def evenly_served_mbps(self, points: Points, bounds: Ints, leased: Stations, slices: Slices) -> Floats:
        """Each station keeps its rate for each service, and the points' satisfaction is balanced."""
        if not len(slices.point):
            return np.zeros(len(points))
        links = link(points, leased)
        group = scenario_of(bounds) * (points.service.max() + 1) + points.service
        sources, source = np.unique(group[slices.point] * len(leased) + slices.station, return_inverse=True)
        wanted = group[links.point] * len(leased) + links.station
        giving = np.isin(wanted, sources)
        giver = np.searchsorted(sources, wanted[giving])
        turned = Links.of_pairs(giver, links.point[giving], len(sources), len(points))
        given_mbps = np.bincount(source, slices.rate_mbps).astype(np.float64)
        profile_mbps = np.outer([0.0, 1.0], points.demand_mbps)
        rate_mbps = balance(turned, given_mbps, profile_mbps, sources // len(leased))
        return np.bincount(turned.station, rate_mbps, len(points)).astype(np.float64)


def _merged_flow(points: Points, bounds: Ints, leased: Stations) -> MergedFlow:
    links, capacity_mbps = side_by_side(
        link(points, leased), leased.capacity_mbps, scenario_of(bounds), len(bounds) - 1
    )
    return MergedFlow.of(links, points.demand_mbps, capacity_mbps)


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
