"""Subgradient ascent: raise the price of tiles that go short, and lower it where stations compete."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.relaxation.lagrangian import Market, Response
from vnbgeo.runtime.kernels import kernel

_FIRST_STRIDE = 0.2  # the change, in one step, of the logarithm of a price
_LINKS_PER_ROUND = 20_000_000
_RIVAL_LINKS = 400_000
_RARE_USE = 0.025


def ascend(
    market: Market, price: Floats, rounds: int, most_steps: int, last_stride: float
) -> Iterator[Response]:
    """The answer of all stations: to `price`, and then after each round.

    A round moves the prices among a few rival stations. Only then are all stations asked, at the round's mean
    prices, and only their answer counts as a bound.
    """
    everyone, links = np.arange(len(market.cost)), np.diff(market.reach.start)
    walk = _Walk(price, np.zeros(len(price)), np.ones(len(price)))
    use = np.zeros(len(everyone))  # the share of recent steps in which each station was leased
    yield (response := market.respond(price, everyone))
    for stride in np.geomspace(_FIRST_STRIDE, last_stride, rounds):
        rivals = _rivals(market, response.appeal, use > _RARE_USE)
        steps = int(np.clip(_LINKS_PER_ROUND // max(1, links[rivals].sum()), 1, most_steps))
        use, price_sum = use / 2, np.zeros(len(price))
        for _ in range(steps):
            response = market.respond(walk.price, rivals)
            use[rivals] += (response.appeal >= 1) / steps / 2
            walk = walk.after(1 - response.served_mbps / market.demand_mbps, stride, market.highest_price)
            price_sum += walk.price
        yield (response := market.respond(np.minimum(price_sum / steps, market.highest_price), everyone))


@dataclass(frozen=True, eq=False)
class _Walk:
    """Prices, with running means of each tile's shortage and of its square.

    As in Adam, a price moves by their ratio: fast where a tile is steadily short, however slightly, and
    slowly where stations take turns to swamp it.
    """

    price: Floats
    shortage: Floats
    square: Floats

    def after(self, shortage: Floats, stride: float, highest_price: float) -> "_Walk":
        mean = 0.7 * self.shortage + 0.3 * shortage
        square = 0.95 * self.square + 0.05 * shortage**2
        price = self.price * np.exp(stride * mean / np.sqrt(square + 0.01))
        return _Walk(np.minimum(price, highest_price), mean, square)


def _rivals(market: Market, appeal: Floats, used: Bools) -> Ints:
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
