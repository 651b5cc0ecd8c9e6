"""Best-server cases, and slicing them point by point with no code of the product's."""

from dataclasses import replace

import numpy as np

from tests.builders import points_at, square_service, stations_at
from vnbgeo.model import CoverageModel

DISK, GRADED = (CoverageModel(model, association="best-server") for model in ("disk", "graded"))


def crowded_case(seed, coverage, stations=7, points=40):
    """On a coarse lattice, so that there are twins, stations on one spot, ties, and points at masts."""
    rng = np.random.default_rng(seed)
    pool = stations_at(
        *rng.integers(0, 3, (2, stations)) * 400.0,
        radius_m=rng.choice([300.0, 700.0], stations),
        capacity_mbps=rng.uniform(0.5, 6, stations),
        cost=rng.uniform(0.3, 1.5, stations),
    )
    demand_mbps = rng.exponential(0.4, points) * (rng.random(points) > 0.1)
    demand = points_at(*rng.integers(0, 11, (2, points)) * 100.0, demand_mbps, rng.integers(3, size=points))
    services = [
        square_service(name, priority=int(rng.integers(2)), target_satisfaction=rng.choice([None, 0.5, 0.9]))
        for name in "abc"
    ]
    return demand, replace(pool, coverage=coverage), services


def attachments(points, stations):
    """For each set of twins that is some point's best server: those points, and u at each."""
    found = {}
    for point in range(len(points)):
        relative2 = (
            (stations.x - points.x[point]) ** 2 + (stations.y - points.y[point]) ** 2
        ) / stations.radius_m**2
        ranks = list(zip(relative2, -stations.radius_m, stations.x, stations.y, strict=True))
        if ranks and (best := min(ranks))[0] <= 1:
            share = min(1, np.log2(1 + max(best[0], 1e-12) ** -1.75) / np.log2(101))
            twins = tuple(each for each, rank in enumerate(ranks) if rank == best)
            found.setdefault(twins, {})[point] = share if stations.coverage.graded else 1.0
    return found


def most_served_mbps(points, stations):
    served = 0.0
    for twins, shares in attachments(points, stations).items():
        left = stations.capacity_mbps[list(twins)].sum()
        for point in sorted(shares, key=shares.get, reverse=True):
            used = min(left, points.demand_mbps[point] / shares[point])
            served, left = served + used * shares[point], left - used
    return served
