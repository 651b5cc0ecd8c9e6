"""Judge a selection on the days of a history that were held out from choosing it."""

import math
from dataclasses import replace

import numpy as np

from vnbgeo.demand.holding_out import evenly_mixed
from vnbgeo.demand.sampling import StepSampler
from vnbgeo.model import Bools, Ints, Problem
from vnbgeo.model.goal import Weights
from vnbgeo.runtime import progress
from vnbgeo.validation.days import Daily, swing
from vnbgeo.validation.estimate import Validation
from vnbgeo.validation.steps import SlicedSteps, StepSlicer

# Each step is drawn so often that the held-out ones have about so many points, or scenarios if that is less.
# More take chance out of each day's figure, in more time.
_POINTS, _SCENARIOS = 1_500_000, 5_000
_OTHER_DAYS = 60  # at most, that are sliced for the interval's sake: more find rarer days, in more time


def validate_on_steps(
    problem: Problem, leased: Bools, sampler: StepSampler, weights: Weights, count: int | None, purpose: str
) -> Validation:
    """The arguments are as for `validate`. Every held-out step is sliced at least once."""
    history, stations = problem.steps, problem.stations.take(leased)
    assert history
    slicer = StepSlicer(problem, sampler, purpose, steps_to_slice(problem, count))
    with progress.track("Validating", len(slicer.steps)) as report:
        sliced = slicer.sliced(stations, report)

    services, swings = problem.services, [swing(each) for each in problem.services]
    lost_mbps, demand_mbps = sliced.unserved_mbps.sum(axis=1), sliced.demand_mbps.sum(axis=1)
    overall = Daily.unserved(sliced, lost_mbps, demand_mbps, max(swings))
    most_mbps = float(demand_mbps.max())
    surprise = overall.surprise * problem.total_mbps / most_mbps
    over_time = Daily.of(sliced, lost_mbps, np.full(len(lost_mbps), most_mbps), 0.0)
    unserved_mbps = replace(over_time, surprise=surprise).estimate().mapped(0.0, most_mbps)
    return Validation(
        scenarios=int(sliced.held_out.sum()),
        objective=unserved_mbps.mapped(weights.lease_cost * stations.lease_cost(), weights.unserved_mbps),
        satisfaction=overall.estimate().mapped(1.0, -1.0),
        unserved_mbps=unserved_mbps,
        services={
            each.name: unserved_share(sliced, position, swings[position]).estimate().mapped(1.0, -1.0)
            for position, each in enumerate(services)
        },
        basis="held-out steps",
        availability={
            each.name: Daily.unavailable(sliced, position, target).estimate().mapped(1.0, -1.0)
            for position, each in enumerate(services)
            if (target := each.target_satisfaction)
        },
    )


def unserved_share(sliced: SlicedSteps, position: int, own_swing: float) -> Daily:
    """Of the service at that `position`."""
    return Daily.unserved(
        sliced, sliced.unserved_mbps[:, position], sliced.demand_mbps[:, position], own_swing
    )


def draws_of_a_step(problem: Problem, count: int | None) -> int:
    """How often validation draws the points of each step. `count` is as for `validate`."""
    assert problem.steps
    points = sum(each.points for each in problem.services if not each.as_observed)
    wanted = (count or min(_SCENARIOS, _POINTS // points)) if points else 1
    return max(1, math.ceil(wanted / max(1, problem.steps.held_out.sum())))


def steps_to_slice(problem: Problem, count: int | None) -> Ints:
    """The step of each scenario: all that are held out, and those of other days from all over the history."""
    history = problem.steps
    assert history
    others = np.unique(history.block[~history.held_out])
    wanted = history.held_out | np.isin(history.block, others[evenly_mixed(len(others))[:_OTHER_DAYS]])
    for series in filter(None, history.series):  # a service that is rarely there needs a day of its own
        if not series.totals_mbps[wanted].any():
            wanted |= history.block == history.block[series.totals_mbps.argmax()]
    return np.repeat(np.flatnonzero(wanted), draws_of_a_step(problem, count))
