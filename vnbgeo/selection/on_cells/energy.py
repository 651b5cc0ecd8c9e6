"""What a walk minimises: the price of its lease cost, less the demand that its cells serve on average."""

from typing import NamedTuple, Protocol

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.slicing.best_server.overload import Scratch, expected_overload_mbps


class Load(NamedTuple):
    """The demand, as a mixture of groups of services."""

    point_mbps: Floats  # per service
    points: Ints
    member: Floats  # [group, service]: 1 or 0
    weight: Floats  # per group, summing to 1
    total_mbps: float


class Prices(NamedTuple):
    """The energy is in unserved Mbit/s."""

    per_cost: float
    budget: float
    per_excess: float  # of cost over the budget, which the walk may cross


class Leg(NamedTuple):
    """A part of a walk, with one step at each of the `temperatures`."""

    leased: Bools  # where it starts
    movable: Ints  # the stations that may be dropped, and around which others may be added
    prices: Prices
    temperatures: Floats
    barred: Bools  # the stations that may not be added
    paid: Ints  # the groups whose fees count as paid, whatever is leased


class Walked(NamedTuple):
    leased: Bools  # where the leg ends
    best: Bools  # the best selection within the budget on its way
    unserved_mbps: float  # by that, or infinite if there was none


class Walker(Protocol):
    """Simulated annealing on one way of measuring cells. Any number of threads may share it."""

    def walk(self, leg: Leg, load: Load, rng: np.random.Generator) -> Walked: ...


@kernel
def cost_energy(prices: Prices, cost: float) -> float:
    return prices.per_cost * cost + prices.per_excess * max(0.0, cost - prices.budget)


@inlined
def served_and_asked_mbps(
    mbps: Floats, capacity_mbps: float, load: Load, group_mbps: Floats, scratch: Scratch
) -> tuple[float, float]:
    """The expectations for a cell with the mean demand `mbps`, by service. `group_mbps` is spare room."""
    served = asked = 0.0
    for group in range(len(load.weight)):
        mean = 0.0
        for service in range(len(mbps)):
            group_mbps[service] = load.member[group, service] * mbps[service]
            mean += group_mbps[service]
        overload = expected_overload_mbps(group_mbps, load.point_mbps, load.points, capacity_mbps, scratch)
        asked += load.weight[group] * mean
        served += load.weight[group] * (mean - overload)
    return served, asked
