"""A bound that leases stations whole, where the plain relaxation would lease a part of one.

One constraint ties the stations together again: they must keep within the budget, or else their capacity and
the unserved demand must add up to all the demand. The relaxation is then a 0-1 knapsack problem (Cornuéjols,
Sridharan and Thizy, 1991), which dynamic programming solves.
"""

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.relaxation.lagrangian import Relaxation

_STEPS = 2**13  # into which the knapsack is divided: more lose less by rounding, and take longer
# The constraint on capacity takes over a part of every multiplier. The parts that are tried are these
# quantiles of the multipliers: more find a better one, and each solves all the knapsacks again.
_QUANTILES = 0.02, 0.2, 0.6, 1.0
_ROUNDING = 1e-9  # given up, so that a bound that meets the optimum is not rounded past it


def whole_station_bound(relaxation: Relaxation, multipliers: Floats) -> float:
    """From any `multipliers`. Without a budget, the relaxation may not charge its stations for overload."""
    if relaxation.budget is not None:
        return _within_budget(relaxation, multipliers, relaxation.budget)
    most_mbps = _benefit(relaxation, np.ones(len(multipliers)))
    parts = np.quantile(multipliers, _QUANTILES, weights=relaxation.demand_mbps, method="inverted_cdf")
    parts[-1] = multipliers.max()
    return max(
        _with_capacity(relaxation, np.maximum(multipliers - part, 0.0), most_mbps)
        for part in np.unique(parts)
    )


def _within_budget(relaxation: Relaxation, multipliers: Floats, budget: float) -> float:
    benefit, cost, required = _benefit(relaxation, multipliers), relaxation.cost, relaxation.required
    money = max((1 + _ROUNDING) * budget - cost[required].sum(), np.finfo(float).tiny)
    steps = np.floor(np.minimum(cost[~required], 2 * money) / money * _STEPS).astype(np.int64)
    least = _least_sums(-benefit[~required], steps, _STEPS + 1)[:-1].min()
    return relaxation.bound(multipliers, benefit[required].sum() - least)


def _with_capacity(relaxation: Relaxation, multipliers: Floats, most_mbps: Floats) -> float:
    loss, required = relaxation.cost - _benefit(relaxation, multipliers), relaxation.required
    step_mbps = max(0.0, (1 - _ROUNDING) * relaxation.demand_mbps.sum() - most_mbps[required].sum()) / _STEPS
    steps = np.ceil(np.minimum(most_mbps[~required] / (step_mbps or 1.0), _STEPS)).astype(np.int64)

    # What the capacity falls short by goes unserved, at best where the multipliers already charge the most.
    order = np.argsort(-multipliers)
    mbps, price = relaxation.demand_mbps[order], relaxation.most_multiplier - multipliers[order]
    short_mbps = step_mbps * np.arange(_STEPS, -1, -1)
    penalty = np.interp(short_mbps, np.append(0, np.cumsum(mbps)), np.append(0, np.cumsum(mbps * price)))
    least = loss[required].sum() + (_least_sums(loss[~required], steps, _STEPS) + penalty).min()
    return relaxation.bound(multipliers, _ROUNDING * abs(least) - least)


def _benefit(relaxation: Relaxation, multipliers: Floats) -> Floats:
    return relaxation.knapsacks(multipliers, np.arange(len(relaxation.cost))).benefit


def _least_sums(values: Floats, sizes: Ints, last: int) -> Floats:
    """For each size up to `last`, the least sum of values of a set of that size. Larger sets count as `last`.

    Of the items of one size only the cheapest can matter: as many as reach `last`, and any that are negative.
    """
    sizes = np.minimum(sizes, last)
    order = np.lexsort((values, sizes))
    values, sizes = values[order], sizes[order]
    rank = np.arange(len(sizes)) - np.searchsorted(sizes, sizes)
    wanted = (values < 0) | ((sizes > 0) & (rank * sizes < last))
    least = np.append(0.0, np.full(last, np.inf))
    for value, size in zip(values[wanted].tolist(), sizes[wanted].tolist(), strict=True):
        added = least + value
        least[last] = min(least[last], added[last - size :].min())
        np.minimum(least[size:last], added[: last - size], out=least[size:last])
    return least
