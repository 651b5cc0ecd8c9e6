"""Prices on the unserved demand of groups of services, in a form that every method understands.

The methods know one alpha and no priorities. But a scenario with only one group's points is a scenario too,
and a price is a probability. So a small service with a strict target can be given a price of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vnbgeo.model import Floats, Points, Scenarios, Service

Group = tuple[int, ...]  # positions among the services
Prices = Mapping[Group, float]  # per Mbit/s that the group would leave unserved if it were alone


def with_competitors(service: int, services: Sequence[Service]) -> Group:
    """The service and all that can take capacity from it."""
    return tuple(place for place, each in enumerate(services) if each.priority >= services[service].priority)


def only(group: Group, scenarios: Scenarios) -> Scenarios:
    return blended({group: 1.0}, scenarios)


def blended(prices: Prices, scenarios: Scenarios) -> Scenarios:
    """Scenarios whose expected unserved demand, times the sum of the prices, is what all the groups pay."""
    snapshots = [_points_of(group, points) for points in scenarios for group in prices]
    shares = np.array(list(prices.values())) / sum(prices.values())
    blend = Scenarios.of(snapshots, np.outer(scenarios.probability, shares).ravel())
    return replace(blend, drawn_from=scenarios.drawn_from and dict(zip(prices, shares.tolist(), strict=True)))


def allowed_mbps(scenarios: Scenarios, wanted: Floats) -> float:
    """The most that blended scenarios leave unserved, if each service gets its `wanted` satisfaction.

    A group leaves no more unserved alone than its services do beside the others.
    """
    points, weight = scenarios.points, np.repeat(scenarios.probability, np.diff(scenarios.start))
    return float(weight @ (points.demand_mbps * (1 - np.maximum(wanted, 0.0))[points.service]))


def _points_of(group: Group, points: Points) -> Points:
    return points.take(np.isin(points.service, group))
