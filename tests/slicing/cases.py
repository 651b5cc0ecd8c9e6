"""Random slicing problems, and the rule worked out by a sequence of LPs."""

import numpy as np
from scipy.optimize import linprog

from tests.builders import points_at, square_service, stations_at


def random_case(seed, most_points=30):
    """Odd seeds take round numbers, which make ties. Some services have no points."""
    rng = np.random.default_rng(seed)
    services = [
        square_service(name, priority=int(rng.integers(2)), target_satisfaction=rng.choice([None, 0.9, 0.4]))
        for name in "cadb"[: rng.integers(1, 5)]
    ]
    count, station_count = rng.integers(1, most_points), rng.integers(1, 7)
    demand, capacity = rng.uniform(0, 2, count), rng.uniform(0.6, 8, station_count)
    if seed % 2:
        demand, capacity = demand.round(), capacity.round()
    points = points_at(*rng.uniform(0, 1000, (2, count)), demand, rng.integers(len(services), size=count))
    places = rng.uniform(0, 1000, (2, station_count))
    return points, stations_at(*places, rng.uniform(200, 700, station_count), capacity), services


def reach(points, stations):
    return np.hypot(points.x[:, None] - stations.x, points.y[:, None] - stations.y) <= stations.radius_m


def rule_by_lps(points, stations, services):
    """The rate served per service, and the load per station."""
    point, station = np.nonzero(reach(points, stations))
    by_point = np.eye(len(points))[:, point]
    by_station = np.eye(len(stations))[:, station]
    by_service = np.eye(len(services))[:, points.service[point]]
    rows, limits = [*by_point, *by_station], [*points.demand_mbps, *stations.capacity_mbps]
    asked = np.bincount(points.service, points.demand_mbps, len(services))
    worth = asked * [service.target_satisfaction or 1 for service in services]
    served = np.zeros(len(services))
    for priority in sorted({service.priority for service in services}, reverse=True):
        peers = [n for n, service in enumerate(services) if service.priority == priority and asked[n]]
        served[peers] = worth[peers] * _raise_in_turn(by_service[peers] / worth[peers, None], rows, limits)
    capacity = stations.capacity_mbps
    return served, -capacity * _raise_in_turn(-by_station / capacity[:, None], rows, limits)


def _raise_in_turn(measures, rows, limits):
    """Lexicographic max-min of the linear `measures`. Each one's value is added to the constraints."""
    values = np.full(len(measures), np.nan)
    while len(free := np.flatnonzero(np.isnan(values))):
        matrix = np.column_stack([np.vstack([rows, -measures[free]]), [0] * len(rows) + [1] * len(free)])
        links = matrix.shape[1] - 1
        bounds = [(0, None)] * links + [(None, None)]
        best = linprog([0] * links + [-1], matrix, limits + [0] * len(free), bounds=bounds)
        # A measure whose row has a price cannot rise above the common level.
        for index in free[best.ineqlin.marginals[len(rows) :] < -1e-7]:
            values[index] = -best.fun
            rows.append(-measures[index])
            limits.append(best.fun + 1e-10)
    return values
