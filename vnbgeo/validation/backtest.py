"""Slices every step of a history, as observed: ideally, and under the ratios of the step before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from vnbgeo.coverage.likeness import kinds_of, within_squares
from vnbgeo.coverage.margin import range_m
from vnbgeo.demand.history import History
from vnbgeo.demand.observed import Spread
from vnbgeo.model import Floats, Ints, Points, Scenarios, Stations, Terms
from vnbgeo.policies import minimum_ratios, served_under_ratios_mbps
from vnbgeo.runtime.progress import track
from vnbgeo.runtime.threads import map_threads
from vnbgeo.slicing import slice_points, unserved_by_service_mbps

_POINTS_AT_ONCE, _STEPS_AT_ONCE = 2**18, 256  # more take more memory, and fewer leave cores idle
# Under graded coverage, squares are halved until that changes no satisfaction by more than this. What is
# left of the error is then about a third of it, and each halving takes some four times as long.
_SETTLED = 0.0005
_FIRST_SQUARE = 1 / 4  # of the median radius
_MOST_HALVINGS = 6


@dataclass(frozen=True, eq=False)
class StepRates:
    """Arrays are by [step, service]."""

    demand_mbps: Floats
    served_mbps: Floats
    served_under_ratios_mbps: Floats  # NaN in the first step, which no ratios precede


def backtest(history: History, leased: Stations, services: Sequence[Terms]) -> StepRates:
    """What the `leased` stations serve of each step.

    Parameters
    ----------
    history
        The demand, with its services in the order of `services`.
    leased
        The stations, all of them up.
    services
        Their priorities and targets decide whose demand is unserved.
    """
    with track("Backtesting", len(history.starts)) as report:
        batches = _batches(history.steps(_merged_spreads(history, leased, services)))
        rows = []
        for row in (_with_ratios if len(services) > 1 else _alone)(batches, leased, services):
            rows.append(row)
            report(len(rows), f"{history.starts[len(rows) - 1]:%Y-%m-%d}")
    demand_mbps, served_mbps, replayed_mbps = np.array(rows, np.float64).transpose(1, 0, 2)
    replayed_mbps[0] = np.nan
    return StepRates(
        demand_mbps, np.clip(served_mbps, 0, demand_mbps), np.clip(replayed_mbps, 0, demand_mbps)
    )


def _alone(batches: Iterator[list[Points]], leased: Stations, services: Sequence[Terms]) -> Iterator[Floats]:
    """A lone service's ratios are 100 everywhere, and serve the ideal. So no load needs spreading."""
    for batch in batches:
        for demand_mbps, served_mbps in zip(*_ideal_mbps(batch, leased, services), strict=True):
            yield np.array([demand_mbps, served_mbps, served_mbps])


def _with_ratios(
    batches: Iterator[list[Points]], leased: Stations, services: Sequence[Terms]
) -> Iterator[Floats]:
    """Ratios follow from the last ones, as they do in operation."""
    minima: Ints | None = None
    last_mbps = None
    for batch in batches:
        sliced = map_threads(lambda points: slice_points(points, leased, services), batch)
        for points, slices in zip(batch, sliced, strict=True):
            demand_mbps = points.mbps_by_service(len(services))
            served_mbps = np.bincount(points.service[slices.point], slices.rate_mbps, len(services))
            replayed_mbps = (
                served_mbps if minima is None else served_under_ratios_mbps(points, leased, slices, minima)
            )
            yield np.array([demand_mbps, served_mbps, replayed_mbps])
            minima = minimum_ratios(points, leased, services, slices, minima, last_mbps)
            last_mbps = demand_mbps


def _ideal_mbps(steps: list[Points], leased: Stations, services: Sequence[Terms]) -> tuple[Floats, Floats]:
    """What is demanded and what is served, as [step, service]."""
    demand_mbps = np.array([points.mbps_by_service(len(services)) for points in steps])
    return demand_mbps, demand_mbps - unserved_by_service_mbps(Scenarios.of(steps), leased, services)


def _batches(steps: Iterator[Points]) -> Iterator[list[Points]]:
    batch: list[Points] = []
    for points in steps:
        batch.append(points)
        if len(batch) == _STEPS_AT_ONCE or sum(map(len, batch)) >= _POINTS_AT_ONCE:
            yield batch
            batch = []
    if batch:
        yield batch


def _merged_spreads(history: History, leased: Stations, services: Sequence[Terms]) -> list[Spread | None]:
    """Each service's spread, with one point for those that are alike. Under disk coverage that is exact.

    Under graded coverage they must also share a square, whose size is settled on the busiest step.
    """
    fine = [
        each.spread and (each.spread, kinds_of(each.spread.x, each.spread.y, leased))
        for each in history.services
    ]
    if not (leased.coverage.graded and len(leased)):
        return [each and each[0].merged(each[1]) for each in fine]

    side_m = _FIRST_SQUARE * float(np.median(range_m(leased)))
    busiest, last = int(history.totals_mbps.argmax()), None
    for _ in range(_MOST_HALVINGS + 1):
        spreads = [
            each and each[0].merged(within_squares(each[1], each[0].x, each[0].y, side_m)) for each in fine
        ]
        step = list(islice(history.steps(spreads), busiest, busiest + 1))
        demand_mbps, served_mbps = _ideal_mbps(step, leased, services)
        if last is not None and (np.abs(served_mbps - last) <= _SETTLED * demand_mbps).all():
            break
        side_m, last = side_m / 2, served_mbps
    return spreads
