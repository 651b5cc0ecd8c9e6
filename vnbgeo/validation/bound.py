"""A lower bound on the true optimum that needs no sampling.

Served demand is concave in demand, so no selection does better on average than it does on the mean demand.
`tiles` and `market` relax that program further. Any prices give a bound; this module looks for good ones.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from vnbgeo import progress
from vnbgeo.compiled import kernel
from vnbgeo.problem import Bools, Floats, Ints, Problem, Service
from vnbgeo.selection.clock import Clock
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation.market import Market
from vnbgeo.validation.tiles import Reach, Tiles, tile_demand

_ROUNDS = 40
_STEPS = 30  # in a round
_FIRST_STRIDE, _LAST_STRIDE = 0.2, 0.001  # the change, in one step, of the logarithm of a price
_LINKS_PER_ROUND = 20_000_000
_RIVAL_LINKS = 400_000
_RARE_USE = 0.025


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
    """Subgradient ascent: raise the price of tiles that go short, and lower it where stations compete.

    A round moves the prices among a few rival stations. Only then are all stations asked, at the round's mean
    prices, and only their answer counts as a bound.
    """
    everyone, links = np.arange(len(market.cost)), np.diff(market.reach.start)
    walk = Walk(price, np.zeros(len(price)), np.ones(len(price)))
    use = np.zeros(len(everyone))  # the share of recent steps in which each station was leased
    response = market.respond(price, everyone)
    best = response.bound
    for done, stride in enumerate(np.geomspace(_FIRST_STRIDE, _LAST_STRIDE, _ROUNDS), 1):
        if clock.expired:
            break
        rivals = rivals_among(market, response.appeal, use > _RARE_USE)
        steps = int(np.clip(_LINKS_PER_ROUND // max(1, links[rivals].sum()), 1, _STEPS))
        use, price_sum = use / 2, np.zeros(len(price))
        for _ in range(steps):
            response = market.respond(walk.price, rivals)
            use[rivals] += (response.appeal >= 1) / steps / 2
            walk = walk.after(1 - response.served_mbps / market.demand_mbps, stride, market.highest_price)
            price_sum += walk.price
        response = market.respond(np.minimum(price_sum / steps, market.highest_price), everyone)
        best = max(best, response.bound)
        report(done, f"at least {max(best, 0):,.6g}")
    return best


@dataclass(frozen=True, eq=False)
class Walk:
    """Prices, with running means of each tile's shortage and of its square.

    As in Adam, a price moves by their ratio: fast where a tile is steadily short, however slightly, and
    slowly where stations take turns to swamp it.
    """

    price: Floats
    shortage: Floats
    square: Floats

    def after(self, shortage: Floats, stride: float, highest_price: float) -> "Walk":
        mean = 0.7 * self.shortage + 0.3 * shortage
        square = 0.95 * self.square + 0.05 * shortage**2
        price = self.price * np.exp(stride * mean / np.sqrt(square + 0.01))
        return Walk(np.minimum(price, highest_price), mean, square)


def rivals_among(market: Market, appeal: Floats, used: Bools) -> Ints:
    """The stations in use, the best challenger for each tile, and more of the best while there is room.

    Without a challenger everywhere, prices would soar in places that only the others can serve.
    """
    reach, links = market.reach, np.diff(market.reach.start)
    chosen = used | market.required
    rest = np.argsort(-appeal, kind="stable")
    rest = rest[~chosen[rest]]
    chosen[rest[_first_to_reach(reach.start, reach.tile, rest, len(market.demand_mbps))]] = True
    rest = rest[~chosen[rest]]
    chosen[rest[np.cumsum(links[rest]) <= _RIVAL_LINKS - links[chosen].sum()]] = True
    return np.flatnonzero(chosen)


@kernel
def _first_to_reach(start: Ints, tile: Ints, stations: Ints, tile_count: int) -> Bools:
    """Whether each station reaches a tile that none before it does."""
    reached, first = np.zeros(tile_count, np.bool_), np.zeros(len(stations), np.bool_)
    for index in range(len(stations)):
        for link in range(start[stations[index]], start[stations[index] + 1]):
            if not reached[tile[link]]:
                reached[tile[link]] = first[index] = True
    return first
