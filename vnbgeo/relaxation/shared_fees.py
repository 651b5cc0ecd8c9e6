"""The relaxation where stations share fees. It falls apart by provider, and each site is a subproblem in one.

A site is leased if its stations' profits exceed its fee, and a provider likewise. That is the same as to put
each fee on the stations that pay best, until those are level in cost per benefit. No selection costs less
than its stations do at those costs, so the stations can be judged one by one again.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnbgeo.model import Fees, Floats, Ints
from vnbgeo.relaxation.lagrangian import Relaxation, RelaxedSolution
from vnbgeo.relaxation.overlaps import Overlaps, divide_prices, gather, overlaps_of

_LEVEL = 1e-9  # ratios this near are those of one bundle


def with_fees(relaxation: Relaxation, fees: Fees | None) -> Relaxation:
    """`fees` are those of its first stations. Fees that a required station incurs become part of its cost."""
    if not fees:
        return relaxation
    more, required = (0, len(relaxation.cost) - len(fees.site)), np.flatnonzero(relaxation.required)
    fees, cost = Fees(np.pad(fees.site, more), np.pad(fees.provider, more), fees.fee), relaxation.cost.copy()
    if sunk := fees.take(required):
        cost[required] += sunk.shares(cost[required])
    relaxation, unpaid = replace(relaxation, cost=cost), fees.unpaid(required)
    if not unpaid.any():
        return relaxation
    fees = Fees(fees.site * (unpaid[fees.site] > 0), fees.provider * (unpaid[fees.provider] > 0), unpaid)
    overlaps, reach = overlaps_of(relaxation.reach, relaxation.demand_mbps, fees)
    return _FeeRelaxation(
        **vars(relaxation), fees=fees, overlaps=overlaps, by_slot=replace(relaxation, reach=reach)
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _FeeRelaxation(Relaxation):
    fees: Fees
    overlaps: Overlaps  # whose multipliers `explore` moves
    by_slot: Relaxation  # the same stations, linked to the overlaps' slots

    def solve(self, multipliers: Floats, stations: Ints) -> RelaxedSolution:
        return self._solve(multipliers, stations, learn=False)

    def explore(self, multipliers: Floats, stations: Ints) -> RelaxedSolution:
        return self._solve(multipliers, stations, learn=True)

    def _solve(self, multipliers: Floats, stations: Ints, learn: bool) -> RelaxedSolution:
        """What a group earns on its overlaps counts as one more station of it, which costs nothing."""
        fees, overlaps, count = self.fees, self.overlaps, len(stations)
        site, provider = fees.site[stations], fees.provider[stations]
        providers, (sites, first) = np.unique(provider), np.unique(site, return_index=True)
        groups = np.append(providers, sites)
        price = np.empty(len(overlaps.part))
        price[: len(multipliers)] = multipliers
        earned = divide_prices(overlaps, overlaps.part if learn else overlaps.mean_part, groups, price)
        knapsacks = self.by_slot.knapsacks(price, stations)

        benefit = np.append(np.maximum(knapsacks.benefit, 0.0), earned)
        cost = np.append(self.cost[stations], np.zeros(len(groups)))
        site = np.concatenate([site, 0 * providers, sites])
        provider = np.concatenate([provider, providers, provider[first]])
        cost = _with_fee(benefit, _with_fee(benefit, cost, site, fees.fee), provider, fees.fee)
        leased, ratio, profit = self.lease(benefit, cost, np.pad(self.required[stations], (0, len(groups))))
        leased[benefit == 0], ratio[(benefit == 0) & (site + provider > 0)] = 0.0, 0.0
        if self.budget is not None and (last := abs(ratio - 1) < _LEVEL).any():
            leased[last] = np.average(leased[last], weights=cost[last])

        group_leased = np.zeros(len(fees.fee))
        for group in site, provider:
            np.maximum.at(group_leased, group, leased)
        served_mbps = self.by_slot.served_mbps(price, stations, knapsacks, leased[:count])
        gather(overlaps, groups, group_leased[groups], served_mbps, learn)
        return RelaxedSolution(
            self.bound(multipliers, profit), ratio[:count], served_mbps[: len(multipliers)], multipliers
        )


def _with_fee(benefit: Floats, cost: Floats, group: Ints, fee: Floats) -> Floats:
    """The costs with each group's fee put on them, by Dinkelbach's method for its least cost per benefit."""
    paying = (benefit > 0) & (group > 0)
    while True:
        earned = np.bincount(group, benefit * paying, len(fee))
        due = fee + np.bincount(group, cost * paying, len(fee))
        level = benefit * np.divide(due, earned, out=np.zeros(len(fee)), where=earned > 0)[group]
        if not (dearer := paying & (level < cost)).any():
            return np.where(paying, level, cost)
        paying &= ~dearer
