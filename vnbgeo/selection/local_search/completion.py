"""Finishing a selection in a hurry, so that a time limit leaves none half built."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vnbgeo.model import Goal, Scenarios, Stations
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.greedy import additions
from vnbgeo.selection.local_search.providers import providers_of, restricted
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.outcome import Outcome, Stage, positions_of
from vnbgeo.slicing import expected_unserved_mbps, slicer_for

# A hurried pass sees so many points, in at least so many scenarios. More choose better, and take longer.
_POINTS, _LEAST_SCENARIOS = 20_000, 3
_SLACK = 1.4  # it settles for a station that no other can beat by this factor
# How far the time limit may be overrun to finish: this share of it, or so many seconds if that is more.
_GRACE, _LEAST_GRACE_S = 0.1, 2.0


def grace_s(time_limit_s: float) -> float:
    return max(_GRACE * time_limit_s, _LEAST_GRACE_S)


def hurried_count(stations: Stations, scenarios: Scenarios, parts: int = 1) -> int:
    """How many of the `scenarios` a hurried pass looks at, if it takes the map in so many `parts`."""
    points = slicer_for(stations).search_effort * len(scenarios.points) / len(scenarios) / parts
    return min(len(scenarios), max(_LEAST_SCENARIOS, math.ceil(_POINTS / max(points, 1))))


def hurried_additions(solution: SlicedSolution) -> Iterator[SlicedSolution]:
    """As the greedy pass, but with few slicings for each station."""
    candidates = np.flatnonzero(~solution.leased)
    return additions(solution, candidates, solution.instance.typical_cost[candidates], slack=_SLACK)


def hurriedly_grown(solution: SlicedSolution, clock: Clock) -> tuple[SlicedSolution, bool]:
    """The solution with all that pays added, and whether there was time for that."""
    grown, finished = _grown(solution, clock)
    if (
        finished
        and (providers := providers_of(solution.instance))
        and not providers_of(grown.instance, grown.members)
    ):
        # No site pays for its provider alone, but many together may.
        other, finished = _grown(restricted(grown, providers), clock)
        grown = min(grown, other.valued_by(grown.instance), key=lambda each: each.objective)
    return grown, finished


def _grown(solution: SlicedSolution, clock: Clock) -> tuple[SlicedSolution, bool]:
    for grown in hurried_additions(solution):
        solution = grown
        if clock.expired:
            return solution, False
    return solution, True


def completed(
    stations: Stations, scenarios: Scenarios, goal: Goal, outcome: Outcome, clock: Clock
) -> Outcome:
    """An `outcome` that `clock` cut short, with the stations that it still lacks.

    They are chosen on a few scenarios, and kept if they gain on all.
    """
    grace = Clock(grace_s(clock.limit_s))
    few = scenarios.first(hurried_count(stations, scenarios))
    start = SlicedSolution.start(stations, few, goal).changed_to(positions_of(outcome.leased))
    grown, finished = hurriedly_grown(start, grace)
    if grown is start:
        return outcome
    before, after = (
        goal.objective(each.lease_cost(), expected_unserved_mbps(scenarios, each))
        for each in (stations.take(outcome.leased), stations.take(grown.leased))
    )
    if after >= before:
        return outcome
    stage = Stage("completion", after, clock.seconds, positions_of(grown.leased))
    return replace(outcome, leased=grown.leased, stages=(*outcome.stages, stage), finished=finished)
