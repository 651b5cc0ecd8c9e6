"""95% intervals from resampling whole days, since the steps of one day rise and fall together."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv

from vnbgeo.model import Bools, Floats, Service
from vnbgeo.validation.estimate import TAIL, Estimate
from vnbgeo.validation.steps import SlicedSteps

ROUNDING = 1e-6  # of a satisfaction, since a history is kept in single precision


@dataclass(frozen=True, eq=False)
class Daily:
    """A share that is lost, as a ratio of two sums. Arrays are by day, or by whatever the blocks are."""

    lost: Floats
    whole: Floats
    held_out: Bools
    surprise: float  # a share that one more day may lose beyond the mean, though none seen so far did

    @classmethod
    def of(cls, sliced: SlicedSteps, lost: Floats, whole: Floats, surprise_in_a_step: float) -> Self:
        """From rates by scenario. Days in which the `whole` is 0 say nothing, and are left out."""
        _, first, day = np.unique(sliced.block, return_index=True, return_inverse=True)
        lost, whole = (np.bincount(day, sliced.seconds * each).astype(np.float64) for each in (lost, whole))
        held_out = sliced.held_out[first]
        scenarios_a_day = np.median(np.bincount(day))
        kept = whole > 0
        return cls(lost[kept], whole[kept], held_out[kept], surprise_in_a_step / float(scenarios_a_day))

    @classmethod
    def unserved(cls, sliced: SlicedSteps, lost_mbps: Floats, demand_mbps: Floats, swing: float) -> Self:
        """The share of `demand_mbps`. Drawing points can move that share of a step's demand: the `swing`."""
        _, day = np.unique(sliced.block, return_inverse=True)
        daily_mbps = np.bincount(day, sliced.seconds * demand_mbps) / np.bincount(day, sliced.seconds)
        variation = float(daily_mbps.std() / (daily_mbps.mean() or 1.0))
        return cls.of(sliced, lost_mbps, demand_mbps, min(1.0, swing + variation))

    @classmethod
    def unavailable(cls, sliced: SlicedSteps, position: int, level: float) -> Self:
        """The share of the time in which the service at that `position` has a satisfaction under `level`."""
        short = sliced.satisfaction[:, position] < level - ROUNDING
        return cls.of(sliced, short.astype(np.float64), np.ones(len(short)), 1.0)

    def estimate(self) -> Estimate:
        """The share on the held-out days, in an interval that also holds the one from all the days.

        A few held-out days may lack a kind of day that goes badly. All the days have it, but flatter a
        selection that was made on them. Each interval guards against the other's fault.
        """
        own = self.held_out if self.held_out.any() else ~self.held_out
        low, high = (
            float(pick(self.limits(self.lost[days], self.whole[days], tail) for days in (own, own | True)))
            for pick, tail in ((min, TAIL), (max, 1 - TAIL))
        )
        return Estimate(float(self.lost[own].sum() / self.whole[own].sum()), low, high)

    def limits(self, lost: Floats, whole: Floats, chance: float) -> Floats:
        """A quantile of the share, under uniformly random weights on the days along the last axis.

        As in `estimate_share`, there is one more day, as far out as the furthest on its side. That is at
        least as far as this history's days usually lie from their mean, and at least the `surprise`.
        """
        share, days = _shares(lost, whole)
        further = max(self.surprise, float(_shares(self.lost, self.whole)[1].std()))
        side = 1 if chance > 0.5 else -1
        extra = np.clip(
            share + side * np.maximum((side * (days - share)).max(-1, keepdims=True), further), 0, 1
        )
        days = np.concatenate([days, extra], axis=-1)
        mean, variance = days.mean(axis=-1), days.var(axis=-1) / (days.shape[-1] + 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            size = mean * (1 - mean) / variance - 1
            limit = betaincinv(mean * size, (1 - mean) * size, chance)
        limit = np.where(np.isfinite(limit), limit, np.where(size <= 0, side > 0, mean))
        return side * np.maximum(side * limit, side * share[..., 0])


def _shares(lost: Floats, whole: Floats) -> tuple[Floats, Floats]:
    """The ratio of the sums, and a share for each day whose plain mean it is."""
    share = lost.sum(axis=-1, keepdims=True) / whole.sum(axis=-1, keepdims=True)
    return share, share + (lost - share * whole) / whole.mean(axis=-1, keepdims=True)


def swing(service: Service) -> float:
    """Twice the largest standard deviation that drawing gives the share of its demand in any area."""
    return 0.0 if service.as_observed else service.points**-0.5
