"""The program on mean demand, with a multiplier on each tile in place of its demand constraint.

The relaxation falls apart by station. Each solves a continuous knapsack: it fills its capacity with the
demand in its reach that has the highest multiplier × u, and is leased if that benefit exceeds its cost. All
demand at its multipliers, less those profits, is a lower bound on the optimum.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.tiles import Reach
from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.relaxation.headroom import Headroom
from vnbgeo.runtime.kernels import kernel
from vnbgeo.runtime.threads import map_threads, thread_count
from vnbgeo.slicing.graded.knapsack import fill

_THREADED_LINKS = 2_000_000  # fewer are not worth starting threads for
_ROUNDING = 1e-9  # given up, so that a bound that meets the optimum is not rounded past it


@dataclass(frozen=True, eq=False)
class RelaxedSolution:
    """The solution of the relaxation at given multipliers, for some of the stations."""

    bound: float  # valid if they are all the stations
    ratio: Floats  # of each: its benefit-cost ratio, scaled so that those above 1 are leased
    served_mbps: Floats  # of each tile, which may exceed its demand
    multipliers: Floats


class Knapsacks(NamedTuple):
    """On a history, a station has one for each group of steps."""

    benefit: Floats  # per station
    cutoff: Floats  # the lowest multiplier × u that it takes
    at_cutoff: Floats  # the share of the demand at that price that it takes


@dataclass(frozen=True, eq=False)
class Relaxation:
    demand_mbps: Floats  # per tile
    reach: Reach
    headroom: Headroom
    cost: Floats
    required: Bools
    most_multiplier: float  # what a Mbit/s left unserved adds to the objective
    budget: float | None  # if given, leases add nothing to the objective but must keep within it
    # On a history: where the links of each [station, group of steps] start. `headroom` is by those too.
    group_start: Ints | None = None

    def solve(self, multipliers: Floats, stations: Ints) -> RelaxedSolution:
        knapsacks = self.knapsacks(multipliers, stations)
        leased, ratio, profit = self.lease(knapsacks.benefit, self.cost[stations], self.required[stations])
        served_mbps = self.served_mbps(multipliers, stations, knapsacks, leased)
        return RelaxedSolution(self.bound(multipliers, profit), ratio, served_mbps, multipliers)

    def explore(self, multipliers: Floats, stations: Ints) -> RelaxedSolution:
        """As `solve`, for a step of the subgradient method. Any multipliers of its own take a step too."""
        return self.solve(multipliers, stations)

    def knapsacks(self, multipliers: Floats, stations: Ints) -> Knapsacks:
        rows = self._rows(stations)
        filled = partial(_fill, *self._links, self.headroom, self.most_multiplier, multipliers)
        if len(self.reach.tile) * len(stations) < _THREADED_LINKS * len(self.cost) or thread_count() == 1:
            benefit, *cutoffs = filled(rows.ravel())
        else:
            parts = map_threads(filled, np.array_split(rows.ravel(), thread_count()))
            benefit, *cutoffs = map(np.concatenate, zip(*parts, strict=True))
        return Knapsacks(benefit.reshape(rows.shape).sum(axis=1), *cutoffs)

    def lease(self, benefit: Floats, cost: Floats, required: Bools) -> tuple[Floats, Floats, float]:
        """Each station's leased share and its ratio, and the profit of them all."""
        ratio = np.divide(benefit, cost, out=np.full(len(cost), np.inf), where=(cost > 0) & ~required)
        if self.budget is None:
            leased = (ratio > 1).astype(float)
            return leased, ratio, (leased * (benefit - cost)).sum()
        leased, last_ratio = _spend(self.budget, cost, ratio)
        return leased, ratio / last_ratio, (leased * benefit).sum()

    def served_mbps(
        self, multipliers: Floats, stations: Ints, knapsacks: Knapsacks, leased: Floats
    ) -> Floats:
        rows = self._rows(stations)
        leased = np.repeat(leased, rows.shape[1])
        return _serve(*self._links, multipliers, rows.ravel(), leased, knapsacks.cutoff, knapsacks.at_cutoff)

    def bound(self, multipliers: Floats, profit: float) -> float:
        return float((1 - _ROUNDING) * (multipliers * self.demand_mbps).sum() - profit)

    @property
    def _links(self) -> tuple[Ints, Ints, Floats, Floats]:
        reach = self.reach
        return (
            reach.start if self.group_start is None else self.group_start,
            reach.tile,
            reach.mbps,
            reach.share,
        )

    def _rows(self, stations: Ints) -> Ints:
        """The knapsacks of those stations, by [station, group]."""
        groups = 1 if self.group_start is None else (len(self.group_start) - 1) // max(1, len(self.cost))
        return stations[:, None] * groups + np.arange(groups)


def _spend(budget: float, cost: Floats, ratio: Floats) -> tuple[Floats, float]:
    """Each station's leased share, best ratio first, and the ratio at which the money runs out."""
    order = np.argsort(-ratio, kind="stable")
    left = np.empty(len(cost))
    left[order] = budget - (np.cumsum(cost[order]) - cost[order])
    leased = np.clip(np.divide(left, cost, out=np.ones(len(cost)), where=np.isfinite(ratio)), 0, 1)
    return leased, float(ratio[leased < 1].max(initial=1e-100))


@kernel
def _fill(
    start: Ints,
    tile: Ints,
    mbps: Floats,
    share: Floats,
    headroom: Headroom,
    overload_price: float,
    multipliers: Floats,
    stations: Ints,
) -> tuple[Floats, Floats, Floats]:
    """The fields of `Knapsacks`."""
    benefit, cutoff, at_cutoff = np.zeros(len(stations)), np.zeros(len(stations)), np.zeros(len(stations))
    steps = headroom.mbps.shape[1]
    prices, amounts = np.empty(len(multipliers) + steps), np.empty(len(multipliers) + steps)
    for index in range(len(stations)):
        station = stations[index]
        first, count = start[station], start[station + 1] - start[station]
        for entry in range(count):
            prices[entry], amounts[entry] = multipliers[tile[first + entry]], mbps[first + entry]
        for entry in range(count if len(share) else 0):
            prices[entry] *= share[first + entry]
            amounts[entry] /= share[first + entry]
        overload_cost = 0.0  # with no headroom left. Each step that the knapsack takes saves its part.
        for step in range(steps):
            prices[count + step] = overload_price * headroom.slope[station, step]
            amounts[count + step] = headroom.mbps[station, step]
            overload_cost += prices[count + step] * amounts[count + step]
        earnings, cutoff[index], at_cutoff[index] = fill(
            prices, amounts, count + steps, headroom.capacity_mbps[station]
        )
        benefit[index] = earnings - overload_cost
    return benefit, cutoff, at_cutoff


@kernel
def _serve(
    start: Ints,
    tile: Ints,
    mbps: Floats,
    share: Floats,
    multipliers: Floats,
    stations: Ints,
    leased: Floats,
    cutoff: Floats,
    at_cutoff: Floats,
) -> Floats:
    served_mbps = np.zeros(len(multipliers))
    for index in range(len(stations)):
        if leased[index] > 0:
            lowest, lease, part = cutoff[index], leased[index], at_cutoff[index]
            for link in range(start[stations[index]], start[stations[index] + 1]):
                each = multipliers[tile[link]] * (share[link] if len(share) else 1.0)
                served_mbps[tile[link]] += lease * mbps[link] * ((each > lowest) + part * (each == lowest))
    return served_mbps
