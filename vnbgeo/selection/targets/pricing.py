"""Prices on unserved demand that close in on the services' targets, from one run of a method to the next."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vnbgeo.model import Floats, Problem
from vnbgeo.selection.targets.groups import Prices, with_competitors

_LEAST_ALLOWED = 1e-4  # of a service's demand: stands in for what a target of 100% allows
_LONGEST_STEP = 10.0  # the factor by which a price may change: a larger one may overshoot further
_DAMPING = 0.6  # of a price's steps, each time that it overshoots: lower settles sooner, and less exactly
_AIM = 0.95  # of what a target allows: a lower aim misses less often, and pays for more than is needed


@dataclass(frozen=True, eq=False)
class TargetPricing:
    """One entry per service. Those without a target have a price of zero.

    Where chance causes the shortfall, it falls about exponentially with the lease cost. It is then inversely
    proportional to the price at which a method stops leasing.
    """

    problem: Problem
    allowed: Floats  # the share of its demand that may go unserved
    price: Floats  # per Mbit/s
    step: Floats  # the last change in the logarithm of the price
    gain: Floats

    @classmethod
    def first(cls, problem: Problem, lease_cost: float) -> Self:
        """`lease_cost` is roughly what meeting the targets will take."""
        target = np.array([each.target_satisfaction or 0.0 for each in problem.services])
        allowed = np.maximum(1 - target, _LEAST_ALLOWED)
        cost_per_mbps = (lease_cost or problem.stations.lease_cost()) / problem.total_mbps
        price = np.where(target > 0, cost_per_mbps / allowed / (1 - 2 * np.log(allowed)), 0.0)
        return cls(
            problem, allowed, np.maximum(price, (target > 0) * cost_per_mbps), 0 * price, 1 + 0 * price
        )

    @property
    def prices(self) -> Prices:
        """A service's price is on it and its competitors together. Of theirs, the highest holds."""
        prices: dict[tuple[int, ...], float] = {}
        for service in np.flatnonzero(self.price).tolist():
            group = with_competitors(service, self.problem.services)
            prices[group] = max(prices.get(group, 0.0), float(self.price[service]))
        return prices

    def after(self, satisfaction: Floats, aim: float = _AIM) -> Self:
        """The next prices, if a run at these gave each service that `satisfaction`."""
        excess = np.maximum(1 - satisfaction, _LEAST_ALLOWED / _LONGEST_STEP) / (aim * self.allowed)
        step = np.clip(np.log(excess), -math.log(_LONGEST_STEP), math.log(_LONGEST_STEP))
        gain = np.where(step * self.step < 0, _DAMPING * self.gain, self.gain)
        return replace(self, price=self.price * np.exp(gain * step), step=step, gain=gain)
