"""95% intervals for a mean share, which stay honest when nearly every sample is the same."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import betaincinv

from vnbgeo.model import Floats, Service

TAIL = 0.025


@dataclass(frozen=True)
class Estimate:
    """A sample mean and the limits of its 95% interval."""

    mean: float
    low: float
    high: float

    def mapped(self, offset: float, factor: float) -> "Estimate":
        """The estimate of offset + factor × this quantity."""
        low, high = sorted((offset + factor * self.low, offset + factor * self.high))
        return Estimate(offset + factor * self.mean, low, high)


@dataclass(frozen=True)
class Validation:
    scenarios: int
    objective: Estimate
    satisfaction: Estimate
    unserved_mbps: Estimate
    services: dict[str, Estimate]  # satisfaction, by name
    basis: Literal["sampled demand", "held-out steps"] = "sampled demand"
    # On a history, of the services that have a `target_satisfaction`: the share of the time at it.
    availability: dict[str, Estimate] = field(default_factory=dict)

    def towards_target(self, service: Service) -> Estimate:
        """The figure that `service.target` is about."""
        return (self.availability if service.target_availability else self.services)[service.name]


def estimate_share(samples: Floats, surprise: float) -> Estimate:
    """The mean of independent samples between 0 and 1.

    The usual mean ± t·s/√n has no width until a shortfall is seen, and is too short while few have been. So
    each limit allows for one more sample, as far out as the furthest on its side and at least `surprise` from
    the mean. Samples that are all 0 or 1 give the Clopper-Pearson interval; many varied ones give the usual.
    """
    mean = float(samples.mean())
    low = _quantile_of_mean(np.append(samples, max(0.0, min(samples.min(), mean - surprise))), TAIL)
    high = _quantile_of_mean(np.append(samples, min(1.0, max(samples.max(), mean + surprise))), 1 - TAIL)
    return Estimate(mean, min(low, mean), max(high, mean))


def _quantile_of_mean(samples: Floats, chance: float) -> float:
    """Of the mean under uniformly random weights, taken as the beta law with the same mean and variance."""
    mean, variance = float(samples.mean()), float(samples.var()) / (len(samples) + 1)
    if variance == 0 or not 0 < mean < 1:
        return mean
    size = mean * (1 - mean) / variance - 1
    return float(betaincinv(mean * size, (1 - mean) * size, chance))
