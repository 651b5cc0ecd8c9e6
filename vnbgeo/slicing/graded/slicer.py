"""The slicing rule under graded coverage.

Priority is a worth that dwarfs that of the priority below, and spreading load is a price on spare capacity
that rises with the load, so one solution settles both. Fairness then shares out what that leaves tied.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.links import Links, as_floats, link, side_by_side
from vnbgeo.coverage.rates import link_shares
from vnbgeo.model import Floats, Ints, Points, Stations, Terms
from vnbgeo.slicing.graded import failure
from vnbgeo.slicing.graded.batches import lower_peaks, solve_each
from vnbgeo.slicing.graded.fairness import share_ties
from vnbgeo.slicing.graded.routing import PricedRouting
from vnbgeo.slicing.graded.solver import Snapshot, State, Supply
from vnbgeo.slicing.incremental import Routing, ScenarioTable
from vnbgeo.slicing.slicer import Slicer, Slices, scenario_of

_LOAD_STEPS = 20  # straight pieces of utilisation²: more spread the load more finely, and take longer
# A priority gives up at most one part in 10¹² of what the next gains. All must fit in the range of a float.
_DIGITS_PER_PRIORITY, _DIGITS_IN_ALL = 12, 240


class Solved(NamedTuple):
    batch: Snapshot
    bounds: Ints
    supply: Supply
    state: State


def solved(
    links: Links,
    need: Floats,
    demand: Floats,
    bounds: Ints,
    capacity: Floats,
    worth: Floats | None = None,
    steps: int = 1,
) -> Solved:
    """Slice a batch of scenarios from cold.

    Parameters
    ----------
    links, need
        Which stations reach each point, and 1 ÷ u on each link.
    demand, bounds
        By point. Scenario i holds the points `bounds[i]:bounds[i + 1]`.
    capacity
        By station, in the unit of `demand`.
    worth
        Of a unit of each point's rate, and at least 1. All points are worth 1 if it is not given.
    steps
        In how many steps the price of a station's spare capacity rises with its load.
    """
    worth = np.ones(len(demand)) if worth is None else worth
    batch = Snapshot(links.start, links.station, as_floats(need), as_floats(demand), worth)
    supply = Supply(as_floats(capacity), capacity / steps, np.zeros(0))
    prices = (len(bounds) - 1) * len(capacity)
    state = State(np.zeros(prices), np.zeros(len(links)), np.zeros(len(demand)), np.zeros(len(demand)))
    solve_each(batch, bounds, supply, state)
    return Solved(batch, bounds, supply, state)


class GradedSlicer(Slicer):
    search_effort = 10

    def served_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        served_mbps = points.demand_mbps - _solved(points, bounds, leased)[1].state.unserved
        return np.bincount(scenario_of(bounds), served_mbps, len(bounds) - 1).astype(np.float64)

    def slices(self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Slices:
        links, result = _solved(points, bounds, leased, services, _LOAD_STEPS)
        lower_peaks(*result)
        _share_ties(links, result, points, services)
        rate_mbps = result.state.rate
        return Slices(links.point, links.station, rate_mbps, rate_mbps * result.batch.need)

    def fullest_slices(self, points: Points, bounds: Ints, leased: Stations) -> Slices:
        links, result = _solved(points, bounds, leased)
        return Slices(links.point, links.station, result.state.rate, result.state.rate * result.batch.need)

    def unserved_mbps(
        self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]
    ) -> Floats:
        links, result = _solved(points, bounds, leased, services)
        _share_ties(links, result, points, services)
        return result.state.unserved

    def failure_losses_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        links, whole = _solved(points, bounds, leased)
        if len(leased) <= failure.MOST_AS_A_WHOLE:
            return failure.failure_losses(*whole, len(leased))
        losses_mbps = np.zeros((len(bounds) - 1, len(leased)))
        for group, others in failure.neighbourhoods(leased):
            part = _among(np.append(group, others), links, whole)
            losses_mbps[:, group] = failure.failure_losses(*part, len(group))
        return losses_mbps

    def routing(self, table: ScenarioTable) -> Routing:
        return PricedRouting.of_nothing(table)


def _solved(
    points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms] = (), steps: int = 1
) -> tuple[Links, Solved]:
    links, worth = link(points, leased), None
    priorities, rank = np.unique([service.priority for service in services], return_inverse=True)
    if len(priorities) > 1:
        worth = (10.0 ** (rank * min(_DIGITS_PER_PRIORITY, _DIGITS_IN_ALL / rank.max())))[points.service]
    need = 1 / link_shares(links, points, leased)
    return links, solved(links, need, points.demand_mbps, bounds, leased.capacity_mbps, worth, steps)


def _among(stations: Ints, links: Links, whole: Solved) -> Solved:
    """Those stations alone, in that order, with the demand that the others do not serve."""
    place = np.full(len(whole.supply.capacity), -1)
    place[stations] = np.arange(len(stations))
    own = place[links.station] >= 0
    kept = links.keep(own)
    demand = whole.state.unserved + np.bincount(kept.point, whole.state.rate[own], links.point_count)
    renumbered = Links(kept.start, place[kept.station], len(stations))
    return solved(renumbered, whole.batch.need[own], demand, whole.bounds, whole.supply.capacity[stations])


def _share_ties(links: Links, result: Solved, points: Points, services: Sequence[Terms]) -> None:
    if len({service.priority for service in services}) < len(services):
        scenario, copies = scenario_of(result.bounds), len(result.bounds) - 1
        apart, _ = side_by_side(links, result.supply.capacity, scenario, copies)
        share_ties(apart, result.batch, result.state, points, scenario, services)
