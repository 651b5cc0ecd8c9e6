"""Which steps are alike, and which are likely to lose demand. Both are judged by demand alone."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from vnbgeo.demand.series import every_series, middles
from vnbgeo.model import Floats, Ints, Problem, Region
from vnbgeo.model.steps import Series, Steps

_SQUARES = 500  # over the region: more see smaller crowds, and more noise
_USUAL = 0.7  # the quantile over time above which a square counts as busy
# The share of the draws that follows time alone. More guard against a misjudged step, and waste more.
_BY_TIME = 0.25
_KINDS = 8  # of steps, each of which gets its due share of any sample
_REGROUPINGS = 20


@dataclass(frozen=True, eq=False)
class Strata:
    """The steps in a line, kind by kind and from quiet to busy, to be cut into strata."""

    order: Ints
    time: Floats  # the share of the time before each of them, and then 1
    draws: Floats  # likewise, of the draws

    @classmethod
    def of(cls, problem: Problem) -> Self:
        assert problem.steps
        time = problem.steps.durations_s / problem.steps.durations_s.sum()
        by_square = _by_square(problem)
        excess = [np.maximum(each - np.quantile(each, _USUAL, axis=0), 0).sum(axis=1) for each in by_square]
        busy = sum((each / (time @ each) for each in excess if each.any()), np.zeros(len(time)))
        draws = time * (_BY_TIME + (1 - _BY_TIME) * busy / (time @ busy or 1.0))
        order = np.lexsort((busy, _grouped(np.hstack(by_square), draws, _KINDS)))
        return cls(order, *(np.append(0, np.cumsum(each[order])) / each.sum() for each in (time, draws)))

    def step_at(self, time: Floats) -> Ints:
        """The steps at those shares of the time along the line."""
        return self.order[np.clip(np.searchsorted(self.time, time, "right") - 1, 0, len(self.order) - 1)]

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """A step from each of `count` strata, drawn by its duration, and its stratum's share of the time.

        Strata of busy steps are short, so those steps are drawn more often and weigh less. The weighted mean
        of anything over the sample has its mean over all the time as its expectation.
        """
        edges = np.interp(np.linspace(0, 1, count + 1), self.draws, self.time)
        return self.step_at(edges[:-1] + rng.random(count) * np.diff(edges)), np.diff(edges)


def in_groups(problem: Problem, most: int) -> Problem:
    """With up to `most` steps, each the mean of a group within which demand is about the same everywhere."""
    steps = problem.steps
    assert steps
    strata = Strata.of(problem)
    group = _grouped(np.hstack(_by_square(problem)), np.diff(strata.draws)[np.argsort(strata.order)], most)
    seconds = (group == np.unique(group)[:, None]) * steps.durations_s  # by [group, step]
    each = np.arange(len(seconds))
    series = tuple(
        own and Series(own.places, np.array([own.mean(row) for row in seconds], np.float32), each)
        for own in steps.series
    )
    return replace(problem, steps=Steps(np.zeros(len(each)), seconds.sum(axis=1), series, each, each < 0))


def _by_square(problem: Problem) -> list[Floats]:
    """Each service's Mbit/s, by [step, square]."""
    return [series.summed(_in_squares(series, problem.region)) for series in every_series(problem)]


def _in_squares(series: Series, region: Region) -> csr_array:
    side_m = math.sqrt(region.area / _SQUARES)
    corners = np.floor(np.column_stack(middles(series.places)) / side_m)
    square = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
    return csr_array((np.ones(len(square)), (np.arange(len(square)), square)))


def _grouped(features: Floats, weight: Floats, most: int) -> Ints:
    """Weighted k-means, from groups of equal weight by total. Busier groups have higher numbers."""
    by_total, group = np.argsort(features.sum(axis=1), kind="stable"), np.zeros(len(weight), np.int64)
    group[by_total] = most * (np.cumsum(weight[by_total]) - weight[by_total] / 2) / weight.sum()
    for _ in range(_REGROUPINGS):
        members = (group == np.unique(group)[:, None]) * weight
        centres = members @ features / members.sum(axis=1, keepdims=True)
        group = ((centres**2).sum(axis=1) - 2 * features @ centres.T).argmin(axis=1)
    return group
