"""A lower bound on the true optimum that needs no sampling.

Served demand is concave in demand, so no selection does better on average than it does on the mean demand.
`vnbgeo.relaxation` relaxes that program further. Any prices give a bound, and good ones give a close one.
"""

import math
from dataclasses import replace

import numpy as np

from vnbgeo.model import Bools, Floats, Problem, Service
from vnbgeo.relaxation.lagrangian import Market
from vnbgeo.relaxation.subgradient import ascend
from vnbgeo.relaxation.tiles import Reach, Tiles, tile_demand
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.study.methods import SelectionSettings

_ROUNDS = 40
_STEPS = 30  # in a round
_LAST_STRIDE = 0.001


def mean_demand_bound(
    problem: Problem, settings: SelectionSettings, leased: Bools, time_limit_s: float = math.inf
) -> float:
    """No selection that the goal admits has a lower true objective than this.

    `leased`, any good selection, only suggests how fine to work and at what price to begin. Without a time
    limit the result is repeatable.
    """
    clock = Clock(time_limit_s)
    leasable = problem.stations.leasable
    pool, leased = replace(problem, stations=problem.stations.take(leasable)), leased[leasable]
    with progress.track("Bounding the optimum", _ROUNDS) as report:
        market = market_for(pool, tile_demand(pool, leased), settings)
        bound = _ascend(market, _first_price(pool, market, leased), clock, report)
    if settings.goal == "targets":
        # Where the targets cannot be met, every number is a bound.
        bound = min(bound, float(pool.stations.cost.sum()))
    return max(bound, settings.weights.objective(float(market.cost[market.required].sum()), 0.0))


def allowed_unserved_mbps(service: Service) -> float:
    return (1 - (service.target_satisfaction or 0.0)) * service.total_mbps


def market_for(pool: Problem, tiles: Tiles, settings: SelectionSettings) -> Market:
    stations, reach = pool.stations, tiles.reach
    market = Market(
        demand_mbps=tiles.demand_mbps,
        reach=reach,
        capacity_mbps=stations.capacity_mbps.astype(float),
        cost=stations.cost,
        required=stations.required,
        highest_price=settings.weights.unserved_mbps,
        budget=settings.budget,
    )
    if settings.goal != "targets":
        return market
    # What a service may leave unserved acts as a free station that reaches all its tiles and no others.
    count = len(pool.services)
    ends = reach.start[-1] + np.cumsum(np.bincount(tiles.service, minlength=count))
    return replace(
        market,
        reach=Reach(
            np.append(reach.start, ends),
            np.append(reach.tile, np.arange(len(tiles.service))),
            np.append(reach.mbps, tiles.demand_mbps),
        ),
        capacity_mbps=np.append(market.capacity_mbps, [*map(allowed_unserved_mbps, pool.services)]),
        cost=np.append(market.cost, np.zeros(count)),
        required=np.append(market.required, np.ones(count, np.bool_)),
        highest_price=1e6 * float(stations.cost.sum()) / pool.total_mbps,
    )


def _first_price(pool: Problem, market: Market, leased: Bools) -> Floats:
    """What the given selection pays for a Mbit/s."""
    paid = pool.stations.take(leased if pool.stations.cost[leased].any() else pool.stations.cost > 0)
    price = market.highest_price
    if len(paid) and market.budget is None:
        price = min(price, paid.cost.sum() / min(paid.capacity_mbps.sum(), pool.total_mbps))
    return np.full(len(market.demand_mbps), price)


def _ascend(market: Market, price: Floats, clock: Clock, report: progress.Report) -> float:
    best = -math.inf
    for done, response in enumerate(ascend(market, price, _ROUNDS, _STEPS, _LAST_STRIDE)):
        best = max(best, response.bound)
        report(done, f"at least {max(best, 0):,.6g}")
        if clock.expired:
            break
    return best
