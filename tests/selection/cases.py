"""Random small selection problems, and slow but plain ways to solve them."""

from dataclasses import replace
from itertools import compress, product

import numpy as np

from tests.builders import points_at, square_problem, square_service, stations_at
from vnbgeo.demand import Sampler
from vnbgeo.model import CoverageModel, Fees, Scenarios
from vnbgeo.slicing import expected_unserved_mbps

ALPHA = 1.5
DISK = CoverageModel()


def random_case(seed, stations=8, points=30, scenarios=4, status="candidate"):
    """Unequal radii, capacities, costs, scenario sizes, demands and probabilities."""
    rng = np.random.default_rng(seed)
    pool = stations_at(
        *rng.uniform(0, 1000, (2, stations)),
        radius_m=rng.uniform(150, 700, stations),
        capacity_mbps=rng.uniform(0.5, 3.5, stations),
        cost=rng.uniform(0.3, 1.5, stations),
        status=status,
    )
    snapshots = [
        points_at(*rng.uniform(0, 1000, (2, size)), demand_mbps=rng.exponential(8 / points, size))
        for size in rng.integers(points // 2, points * 3 // 2 + 1, scenarios)
    ]
    problem = square_problem(pool, square_service(total_mbps=8.0, points=points))
    return problem, Scenarios.of(snapshots, rng.dirichlet(np.ones(scenarios)))


def country(coverage=DISK, fees=False, **terms):
    """160 stations, of which about 30 carry the demand."""
    rng = np.random.default_rng(0)
    spots, sizes = (
        rng.uniform(0, 1000, (2, 160)),
        rng.uniform([[130], [1], [0.7]], [[220], [2], [1.3]], (3, 160)),
    )
    stations = replace(stations_at(*spots, *sizes), coverage=coverage)
    if fees:
        names = np.arange(160) % 2, (spots[0] // 100 * 10 + spots[1] // 100).astype(str)
        stations = replace(stations, fees=Fees.of(*names, np.full(160, 0.3), np.full(160, 1.0)))
    service = square_service(total_mbps=45.0, points=400, weights=[[1, 2], [2, 3]], **terms)
    problem = square_problem(stations, service)
    return problem, Sampler.of(problem, 0).scenarios("selection", 8)


def under(model, problem):
    return replace(problem, stations=replace(problem.stations, coverage=CoverageModel(model)))


def objective(stations, scenarios, members, alpha=ALPHA):
    leased = stations.take(np.array(sorted(members), dtype=np.int64))
    return leased.lease_cost() + alpha * expected_unserved_mbps(scenarios, leased)


def brute_force(stations, scenarios):
    choices = [
        (True,) if required else (False, True) if leasable else (False,)
        for required, leasable in zip(stations.required, stations.leasable, strict=True)
    ]
    return min(
        objective(stations, scenarios, compress(range(len(stations)), genes)) for genes in product(*choices)
    )


def naive_greedy(stations, scenarios):
    members = set(np.flatnonzero(stations.required).tolist())
    while True:
        now = objective(stations, scenarios, members)
        saving_per_cost = {
            each: (now - objective(stations, scenarios, members | {each})) / stations.cost[each]
            for each in np.flatnonzero(stations.leasable).tolist()
        }
        best = max(saving_per_cost, key=saving_per_cost.get)
        if saving_per_cost[best] <= 0:
            return members
        members.add(best)
