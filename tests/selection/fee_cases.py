"""Small problems with site and provider fees, and every selection of theirs, costed without `Fees`."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tests.builders import with_fees
from tests.selection.cases import random_case
from vnbgeo.model import CoverageModel, Problem, Scenarios
from vnbgeo.slicing import expected_unserved_mbps

COVERAGES = {
    "disk": CoverageModel(),
    "graded": CoverageModel("graded"),
    "best-server": CoverageModel(association="best-server"),
    "graded best-server": CoverageModel("graded", association="best-server"),
}


@dataclass(frozen=True)
class FeeCase:
    problem: Problem
    scenarios: Scenarios
    selections: np.ndarray  # [selection, station]: all that the statuses allow
    cost: np.ndarray
    unserved_mbps: np.ndarray

    def place(self, leased):
        (place,) = np.flatnonzero((self.selections == leased).all(axis=1))
        return place

    def objectives(self, goal):
        allowed = np.array([goal.affords(each) for each in self.cost])
        return np.where(allowed, goal.objective(self.cost, self.unserved_mbps), np.inf)


def fee_problem(seed, coverage="disk", stations=8, **size):
    """The problem, its scenarios, and each fee with the stations that share it.

    By turns the sites, the providers or both have fees. Some stations are free, required or down.
    """
    problem, scenarios = random_case(seed, stations, **size)
    rng, pool, sites = np.random.default_rng(seed), problem.stations, stations // 2
    site, owner = rng.integers(sites, size=stations), rng.integers(3, size=sites)
    site_fee = rng.uniform(0.3, 2, sites) * (rng.random(sites) < 0.85) * (seed % 4 != 1)
    provider_fee = rng.uniform(0.3, 2.5, 3) * (rng.random(3) < 0.85) * (seed % 4 != 0)
    pool = replace(
        pool,
        x=pool.x[site] + rng.normal(0, 60, stations),
        y=pool.y[site] + rng.normal(0, 60, stations),
        capacity_mbps=pool.capacity_mbps * 6 / stations,
        cost=0.4 * pool.cost * (rng.random(stations) < 0.85),
        status=rng.choice(["candidate", "required", "down"], stations, p=[0.9, 0.04, 0.06]),
        coverage=COVERAGES[coverage],
    )
    pool = with_fees(pool, site, site_fee[site], owner[site], provider_fee[owner[site]])
    groups = [(fee, site == each) for each, fee in enumerate(site_fee)]
    groups += [(fee, owner[site] == each) for each, fee in enumerate(provider_fee)]
    return replace(problem, stations=pool), scenarios, groups


def fee_case(seed, coverage="disk", stations=8, **size):
    problem, scenarios, groups = fee_problem(seed, coverage, stations, **size)
    pool = problem.stations
    choices = [{bool(must), bool(may)} for must, may in zip(pool.required, pool.leasable, strict=True)]
    selections = np.array(list(product(*choices)))
    cost = selections @ pool.cost + sum(fee * selections[:, own].any(axis=1) for fee, own in groups)
    unserved = np.array([expected_unserved_mbps(scenarios, pool.take(each)) for each in selections])
    return FeeCase(problem, scenarios, selections, cost, unserved)
