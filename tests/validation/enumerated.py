"""A case whose true objectives are known exactly, with no solver and no sampling.

Demand lies in three small pixels, each wholly inside or outside every disk. So a scenario is just how many
points fall in each, and the unserved demand is the largest deficit of a set of pixels (Hall's theorem).
"""

from itertools import product

import numpy as np
from scipy.stats import multinomial

from tests.builders import square_problem, square_service, stations_at

POINTS, TOTAL_MBPS = 12, 6.0
SHARES = np.array([0.5, 0.2, 0.3])
_COLUMNS = [10, 50, 90]
_X = [105.0, 305.0, 505.0, 705.0, 905.0, 505.0]
_RADIUS_M = [50.0, 250.0, 50.0, 250.0, 50.0, 450.0]
_CAPACITY_MBPS = np.array([2.2, 2.6, 1.1, 2.4, 1.3, 1.7])
COST = np.array([0.9, 1.3, 0.5, 1.2, 0.6, 1.1])
_REACHES = np.array([[1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1], [1, 1, 1]])
SELECTIONS = np.array(list(product([False, True], repeat=6)))


def problem(status="candidate", **terms):
    weights = np.zeros((100, 100))
    weights[50, _COLUMNS] = SHARES
    stations = stations_at(_X, [505.0] * 6, _RADIUS_M, _CAPACITY_MBPS, COST, status)
    return square_problem(stations, square_service("data", TOTAL_MBPS, POINTS, weights=weights, **terms))


def _unserved_mbps():
    counts = np.array([each for each in product(range(POINTS + 1), repeat=3) if sum(each) == POINTS])
    sets = np.array(list(product([0, 1], repeat=3)))
    asked = counts @ sets.T * TOTAL_MBPS / POINTS
    offered = (SELECTIONS * _CAPACITY_MBPS) @ (_REACHES @ sets.T > 0)
    return (asked[None] - offered[:, None]).max(axis=2) @ multinomial.pmf(counts, POINTS, SHARES)


UNSERVED_MBPS = _unserved_mbps()  # expected, of each selection
LEASE_COST = SELECTIONS @ COST


def objectives(settings, target=None):
    """The true objective of each selection: infinite where the goal does not admit it."""
    if settings.goal.name == "alpha":
        return LEASE_COST + settings.alpha * UNSERVED_MBPS
    if settings.goal.name == "budget":
        return np.where(settings.budget >= LEASE_COST, UNSERVED_MBPS, np.inf)
    return np.where((1 - target) * TOTAL_MBPS >= UNSERVED_MBPS, LEASE_COST, np.inf)
