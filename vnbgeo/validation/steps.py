"""Slices chosen steps of a history, with each service's points drawn or as observed, as its study says."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Self

import numpy as np

from vnbgeo.demand.observed import POINTS_PER_STEP
from vnbgeo.demand.sampling import StepSampler
from vnbgeo.demand.series import spread_of
from vnbgeo.model import Bools, Floats, Ints, Points, Problem, Scenarios, Stations
from vnbgeo.runtime import progress
from vnbgeo.runtime.solves import map_batches
from vnbgeo.slicing import unserved_by_service_mbps
from vnbgeo.validation.spreads import Spreads, merged_spreads

_POINTS_AT_ONCE, _STEPS_AT_ONCE = 2**18, 256  # more take more memory, and fewer leave cores idle


@dataclass(frozen=True, eq=False)
class SlicedSteps:
    """One entry for each scenario. Rates are by [scenario, service]."""

    block: Ints
    held_out: Bools
    seconds: Floats  # its step's duration, shared among that step's scenarios
    demand_mbps: Floats
    unserved_mbps: Floats

    def take(self, which: Bools) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    @property
    def satisfaction(self) -> Floats:
        """By [scenario, service]. It is 1 where there is no demand."""
        return 1 - self.unserved_mbps / np.where(self.demand_mbps > 0, self.demand_mbps, 1.0)


@dataclass(frozen=True, eq=False)
class StepSlicer:
    """Every selection gets the same scenarios."""

    problem: Problem
    sampler: StepSampler  # of that problem
    purpose: str  # names the random streams
    steps: Ints  # rising, with one entry for each scenario
    fineness: int = POINTS_PER_STEP  # of demand as observed

    def sliced(self, leased: Stations, report: progress.Report = lambda done, note="": None) -> SlicedSteps:
        """`report` is told how many scenarios are done."""
        history, services, steps = self.problem.steps, self.problem.services, self.steps
        assert history
        totals_mbps = np.column_stack([each.totals_mbps for each in self.sampler.series])[steps]
        busiest = int(totals_mbps.sum(axis=1).argmax())
        spreads = merged_spreads(self._spreads, leased, services, lambda some: self._points(busiest, some))
        unserved_mbps: list[Floats] = []
        runs = batches(self._points(scenario, spreads) for scenario in range(len(steps)))
        lost = partial(unserved_by_service_mbps, leased=leased, services=services)
        for more_mbps in map_batches(lost, map(Scenarios.of, runs)):
            unserved_mbps += list(more_mbps)
            report(len(unserved_mbps), f"{len(unserved_mbps):,} scenarios")
        seconds = history.durations_s[steps] / np.bincount(steps)[steps]
        lost_mbps = np.clip(unserved_mbps, 0, totals_mbps)
        return SlicedSteps(history.block[steps], history.held_out[steps], seconds, totals_mbps, lost_mbps)

    @cached_property
    def _spreads(self) -> Spreads:
        return [
            spread_of(series, self.problem.region, self.fineness) if service.as_observed else None
            for service, series in zip(self.problem.services, self.sampler.series, strict=True)
        ]

    def _points(self, scenario: int, spreads: Spreads) -> Points:
        step = int(self.steps[scenario])
        draw = scenario - int(np.searchsorted(self.steps, step))
        return Points.joined(
            [
                spread.points(self.sampler.series[service].at(step), service)
                if spread
                else self.sampler.points(service, step, self.purpose, step, draw)
                for service, spread in enumerate(spreads)
            ]
        )


def batches(steps: Iterable[Points]) -> Iterator[list[Points]]:
    """Runs of steps that are large enough to keep the cores busy, and small enough for memory."""
    batch: list[Points] = []
    for points in steps:
        batch.append(points)
        if len(batch) == _STEPS_AT_ONCE or sum(map(len, batch)) >= _POINTS_AT_ONCE:
            yield batch
            batch = []
    if batch:
        yield batch
