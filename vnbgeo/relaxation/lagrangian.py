"""The program on mean demand, with a price on each tile's demand in place of the duty to serve it.

At any prices, each station would fill its capacity with the dearest demand in its reach, and is worth leasing
if that earns more than it costs. All demand at its price, less those profits, is a lower bound.
"""

from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.relaxation.tiles import Reach
from vnbgeo.runtime.kernels import kernel

_ROUNDING = 1e-9  # given up, so that a bound that meets the optimum is not rounded past it


@dataclass(frozen=True, eq=False)
class Response:
    """What some of the stations do at given prices."""

    bound: float  # valid if they are all the stations
    appeal: Floats  # of each: its earnings over its cost, scaled so that those above 1 are leased
    served_mbps: Floats  # of each tile, which may exceed its demand


@dataclass(frozen=True, eq=False)
class Market:
    demand_mbps: Floats  # per tile
    reach: Reach
    capacity_mbps: Floats
    cost: Floats
    required: Bools
    highest_price: float  # what a Mbit/s left unserved adds to the objective
    budget: float | None  # if given, leases add nothing to the objective but must keep within it

    def respond(self, price: Floats, stations: Ints) -> Response:
        reach, cost, required = self.reach, self.cost[stations], self.required[stations]
        earnings, cutoff, at_cutoff = _fill(
            reach.start, reach.tile, reach.mbps, self.capacity_mbps, price, stations
        )
        appeal = np.divide(earnings, cost, out=np.full(len(cost), np.inf), where=(cost > 0) & ~required)
        if self.budget is None:
            leased = (appeal > 1).astype(float)
            profit = (leased * (earnings - cost)).sum()
        else:
            leased, last_appeal = _spend(self.budget, cost, appeal)
            profit, appeal = (leased * earnings).sum(), appeal / last_appeal
        served_mbps = _serve(reach.start, reach.tile, reach.mbps, price, stations, leased, cutoff, at_cutoff)
        return Response(
            float((1 - _ROUNDING) * (price * self.demand_mbps).sum() - profit), appeal, served_mbps
        )


def _spend(budget: float, cost: Floats, appeal: Floats) -> tuple[Floats, float]:
    """The share leased of each station, most appealing first, and the appeal at which the money runs out."""
    order = np.argsort(-appeal, kind="stable")
    left = np.empty(len(cost))
    left[order] = budget - (np.cumsum(cost[order]) - cost[order])
    leased = np.clip(np.divide(left, cost, out=np.ones(len(cost)), where=np.isfinite(appeal)), 0, 1)
    return leased, float(appeal[leased < 1].max(initial=1e-100))


@kernel
def _fill(
    start: Ints, tile: Ints, mbps: Floats, capacity_mbps: Floats, price: Floats, stations: Ints
) -> tuple[Floats, Floats, Floats]:
    """Each station's knapsack: its earnings, the lowest price it takes, and the share it takes at that price.

    This is quickselect by weight. Each pass splits the undecided tiles at one's price, and keeps one side.
    """
    earnings, cutoff, at_cutoff = np.zeros(len(stations)), np.zeros(len(stations)), np.zeros(len(stations))
    prices, amounts = np.empty(len(price)), np.empty(len(price))
    for index in range(len(stations)):
        first = start[stations[index]]
        count = start[stations[index] + 1] - first
        for entry in range(count):
            prices[entry], amounts[entry] = price[tile[first + entry]], mbps[first + entry]
        room = capacity_mbps[stations[index]]
        while count > 0:
            a, b, c = prices[count // 6], prices[count // 2], prices[5 * count // 6]
            pivot = max(min(a, b), min(max(a, b), c))
            dearer, equal, paid = 0.0, 0.0, 0.0
            for entry in range(count):
                amount = amounts[entry] * (prices[entry] > pivot)
                dearer += amount
                paid += amount * prices[entry]
                equal += amounts[entry] * (prices[entry] == pivot)
            side = 1.0
            if dearer <= room:
                taken = min(equal, room - dearer)
                earnings[index] += paid + taken * pivot
                cutoff[index], at_cutoff[index] = pivot, taken / equal
                if taken < equal:
                    break
                room, side = max(0.0, room - dearer - taken), -1.0
            kept = 0
            for entry in range(count):
                each = prices[entry]
                prices[kept], amounts[kept] = each, amounts[entry]
                kept += side * each > side * pivot
            count = kept
    return earnings, cutoff, at_cutoff


@kernel
def _serve(
    start: Ints,
    tile: Ints,
    mbps: Floats,
    price: Floats,
    stations: Ints,
    leased: Floats,
    cutoff: Floats,
    at_cutoff: Floats,
) -> Floats:
    served_mbps = np.zeros(len(price))
    for index in range(len(stations)):
        if leased[index] > 0:
            lowest, share, part = cutoff[index], leased[index], at_cutoff[index]
            for link in range(start[stations[index]], start[stations[index] + 1]):
                each = price[tile[link]]
                served_mbps[tile[link]] += share * mbps[link] * ((each > lowest) + part * (each == lowest))
    return served_mbps
