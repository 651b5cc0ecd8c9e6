"""How much more a selection loses on days that it was not made on."""

from dataclasses import replace

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.demand.series import during
from vnbgeo.model import Floats, Problem, Stations
from vnbgeo.model.goal import BudgetGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.selection.areas.size import is_large
from vnbgeo.selection.counts import search_scenario_count
from vnbgeo.selection.local_search.greedy import additions
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.methods import area_search
from vnbgeo.selection.targets.groups import only
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation.steps import StepSlicer

_MOST_OPTIMISM = 3.0  # beyond this, the days are so unlike that a margin would only waste money
_NOISE = 0.1  # of what a target allows: losses that are far smaller say nothing of those that matter


def optimism(rehearsal: StepSlicer, allowed: Floats, seed: int, clock: Clock) -> Floats:
    """For each service, the factor by which its losses on the planned days understate those on others.

    The days are dealt into two folds, and a greedy selection is made on each. Every day is then sliced by the
    selection that saw it and by the one that did not, so that how hard a day is cancels out.

    Parameters
    ----------
    rehearsal
        Slices the planned days.
    allowed
        About what share of its demand each service may lose.
    """
    problem = rehearsal.problem
    assert problem.steps
    lost = np.zeros((2, len(problem.services)))  # on the days seen, and on the others
    for fold in range(2):
        own = during(problem, problem.steps.block % 2 == fold)
        sliced = rehearsal.sliced(_greedy(own, allowed, seed, clock.share((1 + fold) / 2)))
        unseen = (sliced.block % 2 != fold).astype(np.int64)
        np.add.at(lost, unseen, sliced.seconds[:, None] * sliced.unserved_mbps)
    noise = _NOISE * allowed * (sliced.seconds @ sliced.demand_mbps) + np.finfo(float).tiny
    return np.clip((lost[1] + noise) / (lost[0] + noise), 1.0, _MOST_OPTIMISM)


def _greedy(problem: Problem, allowed: Floats, seed: int, clock: Clock) -> Stations:
    """Under `any` association, since a greedy selection is too poor on best servers to overfit."""
    group = tuple(place for place, each in enumerate(problem.services) if each.target_satisfaction)
    scenarios = only(group, Sampler.of(problem, seed).weighted("fold", search_scenario_count(problem)))
    allowed_mbps = sum(allowed[each] * problem.services[each].total_mbps for each in group)
    stations, settings = problem.stations.under("any"), SelectionSettings(method="greedy")
    if is_large(stations, scenarios, settings):
        leased = stations.required
        lack_mbps = expected_unserved_mbps(scenarios, stations.take(leased)) - allowed_mbps
        search = area_search(replace(problem, stations=stations), settings, clock, stream(seed, "fold"))
        for rung in search.first_ladder(scenarios, BudgetGoal()).serving(lack_mbps):
            leased[rung.stations] = True
        return stations.take(leased)
    solution = start = SlicedSolution.start(stations, scenarios, BudgetGoal())
    candidates = np.flatnonzero(~start.leased)
    for solution in additions(start, candidates, start.instance.typical_cost[candidates]):
        if solution.unserved * solution.instance.table.unit_mbps <= allowed_mbps or clock.expired:
            break
    return solution.instance.stations.take(solution.leased)
