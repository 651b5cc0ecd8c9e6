"""Selections from cheap to nearly all that can be served, for a plot of satisfaction against lease cost."""

from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from vnbgeo import progress
from vnbgeo.problem import Floats, Problem, Scenarios
from vnbgeo.selection.budget import lease_for_serving
from vnbgeo.selection.choose import Selection, select
from vnbgeo.selection.clock import Clock
from vnbgeo.selection.greedy import additions
from vnbgeo.slicing.graded import disk_equivalent
from vnbgeo.solves import map_solves
from vnbgeo.study.methods import SelectionSettings

# As shares of the most that can be served.
_CHEAPEST, _KNEE, _DEAREST = 0.4, 0.8, 0.999
_BELOW_KNEE = 0.2  # of the points
_MARGINS = 0.5, 2.5  # for `ga-thesis`
_SURVEY_TIME, _SOLVING_TIME = 0.25, 0.9  # of the limit, and of what the survey leaves
_STOPS_SHORT = (
    "Time ran out, so the frontier may stop short of all that can be served. Raise selection.time_limit_s."
)


@dataclass(frozen=True, eq=False)
class _Job:
    problem: Problem
    scenarios: Scenarios
    settings: SelectionSettings
    seed: int


def frontier(
    problem: Problem, scenarios: Scenarios, settings: SelectionSettings, seed: int, points: int
) -> list[Selection]:
    """Up to `points` selections, each dearer than the last and better on `scenarios`.

    The study's goal plays no part. Each has its `budget` as its goal, so its objective is unserved Mbit/s.
    """
    clock, warnings = Clock(settings.time_limit_s), []
    if settings.method == "ga-thesis":
        # It heeds no budget. An endless one has it judged like the others.
        goals = [
            {"budget": np.inf, "demand_margin": each} for each in np.geomspace(*_MARGINS, points).tolist()
        ]
    else:
        cost, served = _survey(problem, scenarios, surveying := clock.share(_SURVEY_TIME))
        warnings = [_STOPS_SHORT] if surveying.expired else []
        goals = [{"budget": each} for each in _budgets(cost, served, points)]
    shared = {"alpha": None, "time_limit_s": _SOLVING_TIME * clock.left_s / len(goals)}
    jobs = [_Job(problem, scenarios, settings.model_copy(update={**shared, **goal}), seed) for goal in goals]

    found: list[Selection] = []
    with progress.track("Tracing the frontier", len(jobs)) as report:
        for selection in map_solves(_solve, jobs):
            found.append(selection)
            report(len(found), f"lease cost {selection.lease_cost:.6g}")
    *cheaper, dearest = _undominated(found)
    return [*cheaper, replace(dearest, warnings=(*dearest.warnings, *warnings))]


def _solve(job: _Job) -> Selection:
    selection = select(job.problem, job.scenarios, job.settings, job.seed)
    return replace(selection, budget=selection.lease_cost) if selection.budget == np.inf else selection


def _survey(problem: Problem, scenarios: Scenarios, clock: Clock) -> tuple[Floats, Floats]:
    """The lease cost and the demand served after each of greedy's additions, until none serves more."""
    pool = disk_equivalent(
        replace(problem, stations=problem.stations.take(problem.stations.leasable))
    ).stations
    start = lease_for_serving(pool, scenarios)
    demand = float(start.weight @ start.coverage.demand.sum(axis=1))
    path = [(pool.cost[start.positions].sum(), demand - start.unserved)]
    candidates = np.flatnonzero(~start.leased)
    with progress.track("Surveying costs"):
        for lease in additions(start, candidates, start.coverage.cost[candidates]):
            path.append((pool.cost[lease.positions].sum(), demand - lease.unserved))
            if clock.expired:
                break
    cost, served = np.array(path).T
    return (cost, served) if start.members or len(path) == 1 else (cost[1:], served[1:])


def _budgets(cost: Floats, served: Floats, points: int) -> list[float]:
    """Costs from the survey: a few below the knee, and the rest closing on the most by equal ratios."""
    below = round(_BELOW_KNEE * points)
    levels = np.concatenate(
        [
            np.linspace(_CHEAPEST, _KNEE, below, endpoint=False),
            1 - np.geomspace(1 - _DEAREST, 1 - _KNEE, points - below)[::-1],
        ]
    )
    wanted = cost[np.searchsorted(served, levels * served[-1])]
    # Where levels fall on one cost, the nearest costs that are still free stand in.
    free, budgets = set(cost[cost <= wanted[-1]].tolist()), []
    for each in wanted[::-1].tolist():
        if free:
            budgets.append(min(sorted(free), key=lambda cost: abs(cost - each)))
            free.remove(budgets[-1])
    return sorted(budgets)


def _undominated(selections: list[Selection]) -> list[Selection]:
    kept: list[Selection] = []
    for each in sorted(selections, key=attrgetter("lease_cost", "objective")):
        if not kept or each.objective < kept[-1].objective * (1 - 1e-9):
            kept.append(each)
    return kept
