"""Selections from cheap to nearly all that can be served, for a plot of satisfaction against lease cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Problem, Scenarios
from vnbgeo.model.goal import BudgetGoal
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.runtime.solves import map_solves, turns
from vnbgeo.selection.areas.ladders import Ladder
from vnbgeo.selection.areas.size import is_large
from vnbgeo.selection.choose import Selection, select
from vnbgeo.selection.local_search.greedy import additions
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.methods import area_search
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

# The scale on which points are evenly spread: shares of the most that can be served, and their places on it.
_SHARES = 0.4, 0.8, 0.9, 0.96, 0.99, 0.997, 0.999
_PLACES = 0.0, 0.2, 0.36, 0.55, 0.78, 0.92, 1.0
_FIRST_WAVE = 0.6  # of the points: more solve side by side, and leave fewer to fill the gaps
_WAVES = 4  # more spread the points more evenly, and give each less time
_MARGINS = 0.5, 2.5  # for `ga-thesis`
_SURVEY_TIME, _SOLVING_TIME = 0.25, 0.8  # of the limit, and of what is left when a wave begins
_ROUNDING = 1e-9  # a selection may cost this share more than its budget
_STOPS_SHORT = (
    "Time ran out, so the frontier may stop short of all that can be served. Raise selection.time_limit_s."
)

_Goal = dict[str, float]  # keys of the settings


@dataclass(frozen=True, eq=False)
class _Job:
    problem: Problem
    scenarios: Scenarios
    settings: SelectionSettings
    seed: int
    ladder: Ladder | None


class _Survey(NamedTuple):
    """After each of greedy's additions, until none serves more."""

    cost: Floats
    served: Floats
    ladder: Ladder | None = None  # the additions themselves, if they were all made by area


def frontier(
    problem: Problem, scenarios: Scenarios, settings: SelectionSettings, seed: int, points: int
) -> list[Selection]:
    """Up to `points` selections, each more costly than the last and better on `scenarios`.

    The study's goal plays no part. Each has its `budget` as its goal, so its objective is unserved Mbit/s.
    """
    clock = Clock(settings.time_limit_s)
    solved: list[Selection] = []
    if settings.method == "ga-thesis":
        waves, warnings, ladder = _margins(points), [], None
    else:
        cost, served, ladder = _survey(problem, scenarios, settings, surveying := clock.share(_SURVEY_TIME))
        waves = _budgets(problem, scenarios, _first_budgets(cost, served, points), solved, points)
        warnings = [_STOPS_SHORT] if surveying.expired else []

    with progress.track("Tracing the frontier", points) as report:
        for goals in waves:
            share_s = _SOLVING_TIME * clock.left_s / turns(points - len(_undominated(solved)))
            shared = settings.model_copy(update={"alpha": None, "time_limit_s": share_s})
            jobs = [_Job(problem, scenarios, shared.model_copy(update=goal), seed, ladder) for goal in goals]
            for selection in map_solves(_solve, jobs):
                solved.append(selection)
                report(len(_undominated(solved)), f"lease cost {selection.lease_cost:.6g}")
            if clock.expired:
                break
    *cheaper, dearest = _undominated(solved)
    return [*cheaper, replace(dearest, warnings=(*dearest.warnings, *warnings))]


def _solve(job: _Job) -> Selection:
    selection = select(job.problem, job.scenarios, job.settings, job.seed, ladder=job.ladder)
    if selection.status == "interrupted":
        raise KeyboardInterrupt
    return replace(selection, budget=selection.lease_cost) if selection.budget == math.inf else selection


def _margins(points: int) -> Iterator[list[_Goal]]:
    """`ga-thesis` heeds no budget. An endless one has it judged like the other methods."""
    yield [{"budget": math.inf, "demand_margin": each} for each in np.geomspace(*_MARGINS, points).tolist()]


def _budgets(
    problem: Problem, scenarios: Scenarios, first: list[float], solved: list[Selection], points: int
) -> Iterator[list[_Goal]]:
    """Waves of budgets. Each later one fills the gaps in what has been `solved` by then."""
    pool = problem.stations.take(problem.stations.leasable)
    cost = np.append(pool.cost, pool.fees.fee if pool.fees else [])
    least_step = float(cost[cost > 0].min(initial=math.inf))
    budgets = first
    for _ in range(_WAVES):
        if not budgets:
            return
        yield [{"budget": each} for each in budgets]
        budgets = _between(solved, scenarios.expected_mbps, least_step, points)


def _survey(problem: Problem, scenarios: Scenarios, settings: SelectionSettings, clock: Clock) -> _Survey:
    pool = problem.stations.take(problem.stations.leasable)
    if is_large(pool, scenarios, settings):
        return _survey_by_area(replace(problem, stations=pool), scenarios, settings, clock)
    start = SlicedSolution.start(pool, scenarios, BudgetGoal())
    demand = float(start.weight @ start.instance.table.demand.sum(axis=1))
    path = [(pool.lease_cost(start.positions), demand - start.unserved)]
    candidates = np.flatnonzero(~start.leased)
    with progress.track("Surveying costs"):
        for solution in additions(start, candidates, start.instance.typical_cost[candidates]):
            path.append((pool.lease_cost(solution.positions), demand - solution.unserved))
            if clock.expired:
                break
    cost, served = np.array(path).T
    return _Survey(cost, served) if start.members or len(path) == 1 else _Survey(cost[1:], served[1:])


def _survey_by_area(
    pool: Problem, scenarios: Scenarios, settings: SelectionSettings, clock: Clock
) -> _Survey:
    required = pool.stations.take(pool.stations.required)
    ladder = area_search(pool, settings, clock, stream(0, "survey")).first_ladder(scenarios, BudgetGoal())
    first = required.lease_cost(), scenarios.expected_mbps - expected_unserved_mbps(scenarios, required)
    cost, served = np.cumsum([first, *((rung.cost, rung.mbps) for rung in ladder.rungs)], axis=0).T
    skipped = 0 if len(required) or not ladder.rungs else 1
    return _Survey(cost[skipped:], served[skipped:], ladder if ladder.finished else None)


def _first_budgets(cost: Floats, served: Floats, points: int) -> list[float]:
    """The survey's costs at even places on the scale, both ends among them."""
    places = np.linspace(1, 0, min(points, max(2, math.ceil(_FIRST_WAVE * points))))
    shares = np.interp(places, _PLACES, _SHARES)
    return np.unique(cost[np.searchsorted(served, shares * served[-1])]).tolist()


def _between(solved: list[Selection], demand_mbps: float, least_step: float, points: int) -> list[float]:
    """Budgets for the points still wanted, shared among the gaps by their width on the scale.

    A method that beats the survey bunches its points at the top, and leaves a gap where it matters most.
    """
    kept = _undominated(solved)
    served = demand_mbps - np.array([each.objective for each in kept])
    width = np.diff(np.interp(served / (served[-1] or 1.0), _SHARES, _PLACES))
    # A budget that bought nothing better shows that the gap begins beyond it.
    tried = np.array([each.budget for each in solved], np.float64)
    gaps = [
        (tried[tried < (1 - _ROUNDING) * high.lease_cost].max(initial=low.lease_cost), high.lease_cost)
        for low, high in pairwise(kept)
    ]
    room = np.array([(high - low) / least_step for low, high in gaps])
    parts = np.ones(len(gaps), np.int64)
    for _ in range(points - len(kept)):
        need = np.where(parts < room - 1e-9, width / parts, 0.0)
        if need.any():
            parts[need.argmax()] += 1
    return [
        budget
        for (low, high), count in zip(gaps, parts, strict=True)
        for budget in np.linspace(low, high, count + 1)[1:-1].tolist()
    ]


def _undominated(selections: list[Selection]) -> list[Selection]:
    kept: list[Selection] = []
    for each in sorted(selections, key=lambda each: (float(f"{each.lease_cost:.12g}"), each.objective)):
        if not kept or each.objective < kept[-1].objective * (1 - 1e-9):
            kept.append(each)
    return kept
