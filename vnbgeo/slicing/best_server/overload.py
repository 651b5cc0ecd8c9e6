"""A server's expected overload in closed form, under disk coverage.

A service draws M points of demand d each. If a cell holds the share p of the service's demand, the service
loads it with d × Binomial(M, p). For one service, the expected excess of that over the capacity is a finite
sum. For several, the loads of all but the last are first convolved on a grid. The grid keeps their mean, and
adds under 0.03% to the variance for each.
"""

from math import exp, floor, lgamma, log, log1p, sqrt
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import kernel

_NEGLIGIBLE = 1e-13  # a smaller chance of a count is left out
_SURELY = 8.0  # standard deviations, and points, beyond which a load is taken never to stray
_STEPS_PER_DEVIATION = 32  # of the grid: more add less variance, and cost time in proportion
_GRID = 2048  # steps at most


class Scratch(NamedTuple):
    chance: Floats  # of each count of one service's points
    law: Floats  # of the load so far, on the grid
    next_law: Floats


def scratch_for(points: Ints) -> Scratch:
    """Room for services with so many points."""
    return Scratch(np.empty(int(points.max()) + 2), np.empty(_GRID), np.empty(_GRID))


@kernel
def expected_overload_mbps(
    mean_mbps: Floats, point_mbps: Floats, points: Ints, capacity_mbps: float, scratch: Scratch
) -> float:
    """E[max(0, load − capacity)], for a cell with that mean demand of each service.

    `point_mbps` and `points` are each service's d and M.
    """
    mean = variance = largest = 0.0
    last = 0
    for service in range(len(points)):
        if mean_mbps[service] > 0:
            own, each = mean_mbps[service], point_mbps[service]
            mean, last = mean + own, service
            variance += own * max(0.0, each - own / points[service])
            largest += each
    stray = _SURELY * (sqrt(variance) + largest)
    if abs(mean - capacity_mbps) >= stray:
        return max(0.0, mean - capacity_mbps)

    chance, law, next_law = scratch
    step = max(sqrt(variance) / _STEPS_PER_DEVIATION, 2.5 * stray * sqrt(len(points)) / _GRID)
    origin, steps, law[0] = 0.0, 1, 1.0
    for service in range(last):
        if mean_mbps[service] > 0:
            each = point_mbps[service]
            low, high = _binomial(points[service], mean_mbps[service] / each / points[service], chance)
            origin += low * each
            steps = _convolve(law, steps, chance[low : high + 1], each / step, next_law)
            law, next_law = next_law, law

    each = point_mbps[last]
    low, count = _binomial(points[last], mean_mbps[last] / each / points[last], chance)
    overload = tail = tail_mbps = 0.0  # the tail holds the counts that overload the server
    for at in range(steps):
        room = capacity_mbps - origin - at * step
        while count >= low and count * each > room:
            tail, tail_mbps = tail + chance[count], tail_mbps + chance[count] * count * each
            count -= 1
        overload += law[at] * (tail_mbps - tail * room)
    return overload


@kernel
def _binomial(trials: int, share: float, chance: Floats) -> tuple[int, int]:
    """Fill in the `chance` of each count from the first to the last that matters, and return those two."""
    if share >= 1:
        chance[trials] = 1.0
        return trials, trials
    low = high = min(trials, floor((trials + 1) * share))
    ways = lgamma(trials + 1.0) - lgamma(low + 1.0) - lgamma(trials - low + 1.0)
    chance[low], odds = exp(ways + low * log(share) + (trials - low) * log1p(-share)), share / (1 - share)
    while high < trials and chance[high] > _NEGLIGIBLE:
        chance[high + 1] = chance[high] * (odds * (trials - high) / (high + 1))
        high += 1
    while low > 0 and chance[low] > _NEGLIGIBLE:
        chance[low - 1] = chance[low] * (low / (odds * (trials - low + 1)))
        low -= 1
    return low, high


@kernel
def _convolve(law: Floats, steps: int, chance: Floats, steps_per_point: float, result: Floats) -> int:
    """Add a load of i × `steps_per_point` with `chance[i]`, shared between the two steps around it."""
    farthest = len(result) - steps - 1
    count = steps + min(floor((len(chance) - 1) * steps_per_point), farthest) + 1
    for at in range(count):
        result[at] = 0.0
    for points in range(len(chance)):
        shift = min(floor(points * steps_per_point), farthest)
        upper = chance[points] * min(1.0, points * steps_per_point - shift)
        lower = chance[points] - upper
        for at in range(steps):
            result[shift + at] += lower * law[at]
        for at in range(steps):
            result[shift + at + 1] += upper * law[at]
    return count
