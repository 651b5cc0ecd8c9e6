"""Slices every step of a history, as observed: ideally, and under the ratios of the step before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from vnbgeo.demand.history import History
from vnbgeo.model import Floats, Ints, Points, Scenarios, Stations, Terms
from vnbgeo.policies import minimum_ratios, served_under_ratios_mbps
from vnbgeo.runtime.progress import track
from vnbgeo.runtime.solves import map_batches
from vnbgeo.runtime.threads import map_threads
from vnbgeo.slicing import slice_points, unserved_by_service_mbps
from vnbgeo.slicing.slicer import Slices
from vnbgeo.validation.spreads import Spreads, merged_spreads, quickly_merged
from vnbgeo.validation.steps import batches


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
        runs = batches(history.steps(_merged_spreads(history, leased, services)))
        rows = []
        for row in (_with_ratios if len(services) > 1 else _alone)(runs, leased, services):
            rows.append(row)
            report(len(rows), f"{history.starts[len(rows) - 1]:%Y-%m-%d}")
    demand_mbps, served_mbps, replayed_mbps = np.array(rows, np.float64).transpose(1, 0, 2)
    replayed_mbps[0] = np.nan
    return StepRates(
        demand_mbps, np.clip(served_mbps, 0, demand_mbps), np.clip(replayed_mbps, 0, demand_mbps)
    )


def quick_backtest(history: History, leased: Stations, services: Sequence[Terms]) -> StepRates:
    """The ideal alone, without ratios. The arguments are as for `backtest`."""
    with track("Replaying the series", len(history.starts)) as report:
        rows: list[Floats] = []
        count = len(history.starts)
        spreads = [each.spread and quickly_merged(each.spread, leased, count) for each in history.services]
        for batch in batches(history.steps(spreads)):
            rows += list(np.stack(_ideal_mbps(batch, leased, services), axis=1))
            report(len(rows), f"{history.starts[len(rows) - 1]:%Y-%m-%d}")
    demand_mbps, served_mbps = np.array(rows).transpose(1, 0, 2)
    return StepRates(demand_mbps, np.clip(served_mbps, 0, demand_mbps), np.full(demand_mbps.shape, np.nan))


def _alone(runs: Iterator[list[Points]], leased: Stations, services: Sequence[Terms]) -> Iterator[Floats]:
    """A lone service's ratios are 100 everywhere, and serve the ideal. So no load needs spreading."""
    for rates_mbps in map_batches(partial(_ideal_mbps, leased=leased, services=services), runs):
        for demand_mbps, served_mbps in zip(*rates_mbps, strict=True):
            yield np.array([demand_mbps, served_mbps, served_mbps])


def _with_ratios(
    runs: Iterator[list[Points]], leased: Stations, services: Sequence[Terms]
) -> Iterator[Floats]:
    """Ratios follow from the last ones, as they do in operation."""
    minima: Ints | None = None
    last_mbps = None
    for batch in map_batches(partial(_sliced, leased, services), runs):
        for points, slices in batch:
            demand_mbps = points.mbps_by_service(len(services))
            served_mbps = slices.mbps_by_service(points, len(services))
            replayed_mbps = (
                served_mbps if minima is None else served_under_ratios_mbps(points, leased, slices, minima)
            )
            yield np.array([demand_mbps, served_mbps, replayed_mbps])
            minima = minimum_ratios(points, leased, services, slices, minima, last_mbps)
            last_mbps = demand_mbps


def _sliced(leased: Stations, services: Sequence[Terms], steps: list[Points]) -> list[tuple[Points, Slices]]:
    return map_threads(lambda points: (points, slice_points(points, leased, services)), steps)


def _ideal_mbps(steps: list[Points], leased: Stations, services: Sequence[Terms]) -> tuple[Floats, Floats]:
    """What is demanded and what is served, as [step, service]."""
    demand_mbps = np.array([points.mbps_by_service(len(services)) for points in steps])
    return demand_mbps, demand_mbps - unserved_by_service_mbps(Scenarios.of(steps), leased, services)


def _merged_spreads(history: History, leased: Stations, services: Sequence[Terms]) -> Spreads:
    def busiest(spreads: Spreads) -> Points:
        return next(islice(history.steps(spreads), int(history.totals_mbps.argmax()), None))

    return merged_spreads([each.spread for each in history.services], leased, services, busiest)
