"""A lower bound on the true optimum that needs no sampling.

Served demand is concave in demand, so no selection does better on average than it does on the mean demand.
`vnbgeo.relaxation` relaxes that program further. Any multipliers give a bound, and good ones a close one.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vnbgeo.bounds.targets import allowed_mbps, least_cost_of_capacity
from vnbgeo.coverage.tiles import Reach
from vnbgeo.demand.holding_out import for_validation
from vnbgeo.model import Bools, Floats, Problem
from vnbgeo.relaxation.chance import with_chance
from vnbgeo.relaxation.headroom import Headroom
from vnbgeo.relaxation.lagrangian import Relaxation
from vnbgeo.relaxation.over_time import tile_steps
from vnbgeo.relaxation.shared_fees import with_fees
from vnbgeo.relaxation.subgradient import subgradient_method
from vnbgeo.relaxation.tiles import Tiles, tile_demand, work_factor
from vnbgeo.relaxation.whole_stations import whole_station_bound
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.study.methods import SelectionSettings

# More rounds, and a smaller last step, give a closer bound for more time.
_ROUNDS = 40
_LONG_ROUNDS = 22  # where each takes several times the work: with chance, or for a large selection
_STEPS = 30  # in a round
_LAST_STEP_SIZE = 0.001
# Chance doubles the time, and matters most in small studies, which count it from the start. Larger ones count
# it in a few last rounds, if those take a small share of the selection's time limit.
_MOST_LINKS_WITH_CHANCE, _LINKS_PER_SECOND, _LAST_ROUNDS = 500_000, 30_000, 10
_MOST_WHOLE = 60  # leased stations: beyond so many, a part of one is not worth the time to count it


def mean_demand_bound(
    problem: Problem, settings: SelectionSettings, leased: Bools, time_limit_s: float = math.inf
) -> float:
    """No selection that the goal admits has a lower true objective than this.

    On a history, that holds over all its steps, and over the held-out ones that judge a selection.

    Parameters
    ----------
    problem, settings
        The stations, the demand and the goal.
    leased
        Any good selection. It only suggests the size of the tiles and the first multipliers.
    time_limit_s
        Without one the result is repeatable.
    """
    clock = Clock(time_limit_s)
    leasable = problem.stations.leasable
    pool, leased = replace(problem, stations=problem.stations.take(leasable)), leased[leasable]
    if (held_out := for_validation(pool)) is pool:
        return _bound(pool, settings, leased, clock)
    return min(_bound(held_out, settings, leased, clock.share(0.5)), _bound(pool, settings, leased, clock))


def _bound(pool: Problem, settings: SelectionSettings, leased: Bools, clock: Clock) -> float:
    floor = settings.goal.objective(pool.stations.lease_cost(pool.stations.required), 0.0)
    bound = -math.inf
    with progress.track("Bounding the optimum", 1.0) as report:
        for done, each in _bounds(pool, settings, leased):
            bound = max(bound, each)
            report(done, f"at least {max(bound, 0):,.6g}")
            if clock.expired:
                break
    if settings.goal.binds_targets:
        # Where the targets cannot be met, every number is a bound.
        bound = min(max(bound, least_cost_of_capacity(pool)), pool.stations.lease_cost())
    return max(bound, floor)


def _bounds(pool: Problem, settings: SelectionSettings, leased: Bools) -> Iterator[tuple[float, float]]:
    """One bound after another, each with the share of the work that is done."""
    stations, tiles = pool.stations, (tile_steps if pool.steps else tile_demand)(pool, leased)
    relaxation, work, links = (
        relaxation_for(pool, tiles, settings),
        work_factor(leased),
        len(tiles.reach.tile),
    )
    rounds, last_rounds = _LONG_ROUNDS if work > 2 else _ROUNDS, 0
    charges_overload, is_few = bool(relaxation.headroom.mbps.size), leased.sum() <= _MOST_WHOLE
    if _meets_binomial_demand(pool) and not charges_overload:
        if links <= _MOST_LINKS_WITH_CHANCE:
            relaxation, rounds = with_chance(relaxation, stations, pool.services[0]), _LONG_ROUNDS
        elif links <= _LINKS_PER_SECOND * settings.time_limit_s and not (is_few or stations.fees):
            last_rounds = _LAST_ROUNDS
    relaxation = with_fees(relaxation, stations.fees)
    first, total = _first_multipliers(pool, relaxation, leased), rounds + last_rounds
    for done, relaxed in enumerate(
        subgradient_method(relaxation, first, rounds, _STEPS, _LAST_STEP_SIZE, work)
    ):
        yield done / total, relaxed.bound
    if last_rounds:
        relaxation = with_chance(relaxation, stations, pool.services[0], close=True)
        last = subgradient_method(
            relaxation, relaxed.multipliers, last_rounds, _STEPS, _LAST_STEP_SIZE, work, warm=True
        )
        for done, relaxed in enumerate(last, rounds):
            yield done / total, relaxed.bound
    if is_few and not (charges_overload or stations.fees):
        yield 1.0, whole_station_bound(relaxation, relaxed.multipliers)


def relaxation_for(pool: Problem, tiles: Tiles, settings: SelectionSettings) -> Relaxation:
    stations, reach = pool.stations, tiles.reach
    relaxation = Relaxation(
        demand_mbps=tiles.demand_mbps,
        reach=reach,
        headroom=_headroom(pool, tiles, settings),
        cost=stations.cost,
        required=stations.required,
        most_multiplier=settings.goal.weights.unserved_mbps,
        budget=settings.budget,
        group_start=tiles.group_start,
    )
    if not settings.goal.binds_targets:
        return relaxation
    # What a service may leave unserved acts as a free station that reaches all its tiles and no others. It
    # has one knapsack for all groups of steps, and its others are empty.
    count, groups = len(pool.services), len(tiles.time)
    ends = reach.start[-1] + np.cumsum(np.bincount(tiles.service, minlength=count))
    by_service = np.argsort(tiles.service, kind="stable")
    return replace(
        relaxation,
        reach=Reach(
            np.append(reach.start, ends),
            np.append(reach.tile, by_service),
            np.append(reach.mbps, tiles.demand_mbps[by_service]),
            np.append(reach.share, np.ones(len(tiles.service) if len(reach.share) else 0)),
        ),
        headroom=Headroom.none(
            np.append(relaxation.headroom.capacity_mbps, allowed_mbps(pool).repeat(groups))
        ),
        cost=np.append(relaxation.cost, np.zeros(count)),
        required=np.append(relaxation.required, np.ones(count, np.bool_)),
        most_multiplier=1e6 * stations.lease_cost() / pool.total_mbps,
        group_start=None if tiles.group_start is None else np.append(tiles.group_start, ends.repeat(groups)),
    )


def _headroom(pool: Problem, tiles: Tiles, settings: SelectionSettings) -> Headroom:
    """Chance counts where a station's load is one binomial, and its overload has a price."""
    stations = pool.stations
    if stations.coverage.load_is_cell and _meets_binomial_demand(pool) and not settings.goal.binds_targets:
        return Headroom.against_chance(stations, pool.services[0])
    return Headroom.none(np.outer(stations.capacity_mbps, tiles.time).ravel())


def _meets_binomial_demand(pool: Problem) -> bool:
    """Whether the capacity that any area asks for is one rate times a binomial count."""
    return len(pool.services) == 1 and not pool.steps and not pool.stations.coverage.graded


def _first_multipliers(pool: Problem, relaxation: Relaxation, leased: Bools) -> Floats:
    """What the given selection pays for a Mbit/s."""
    paid = pool.stations.take(leased if pool.stations.lease_cost(leased) else pool.stations.billed_cost > 0)
    multipliers = relaxation.most_multiplier
    if len(paid) and relaxation.budget is None:
        multipliers = min(multipliers, paid.lease_cost() / min(paid.capacity_mbps.sum(), pool.total_mbps))
    return np.full(len(relaxation.demand_mbps), multipliers)
