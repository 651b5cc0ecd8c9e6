"""A method's run for an alpha or a budget: over the whole map or by area, and perhaps the best of several."""

from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from vnbgeo.demand.strata import in_groups
from vnbgeo.model import Problem, Scenarios
from vnbgeo.runtime import solves
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.selection.areas.ladders import Ladder
from vnbgeo.selection.areas.passes import AreaSearch
from vnbgeo.selection.areas.search import select_by_area
from vnbgeo.selection.areas.size import is_large
from vnbgeo.selection.local_search.completion import completed
from vnbgeo.selection.outcome import Interrupted, Outcome, WarmStart
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

# Named, not imported, so that only `sdep` waits for its solver to load.
_METHODS = {
    "ga": ("genetic.ga", "select_ga"),
    "ga-thesis": ("genetic.thesis", "select_thesis"),
    "greedy": ("local_search.greedy", "select_greedy"),
    "sdep": ("exact.sdep", "select_sdep"),
}
_RESTARTED = "ga", "ga-thesis"
# Beside its scenarios, a method gets only the means of so many groups of a history's steps, which are quick
# to send to a worker. More give better seeds on best servers, and slow the search for them.
_GROUPS = 5


@dataclass(frozen=True, eq=False)
class _Restart:
    problem: Problem
    scenarios: Scenarios
    settings: SelectionSettings
    seed: int
    number: int
    start: WarmStart | None


def run_method(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    rng: np.random.Generator,
    ladder: Ladder | None = None,
) -> Outcome:
    """Every station of `problem` is leasable. Ctrl-C raises `Interrupted` once there is a selection."""
    if is_large(problem.stations, scenarios, settings):
        search = area_search(problem, settings, Clock(settings.time_limit_s), rng)
        return select_by_area(search, scenarios, ladder)
    return _run_whole(problem, scenarios, settings, rng)


def area_search(
    problem: Problem, settings: SelectionSettings, clock: Clock, rng: np.random.Generator
) -> AreaSearch:
    """A search by area whose pieces are planned by `settings.method`."""
    return AreaSearch(problem, settings, _run_whole, clock, rng, problem.stations.required)


def _run_whole(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    rng: np.random.Generator,
    start: WarmStart | None = None,
) -> Outcome:
    """Only `ga` and `greedy` take a `start`."""
    count, seed = settings.restarts if settings.method in _RESTARTED else 1, int(rng.integers(2**63))
    each = settings.model_copy(update={"time_limit_s": settings.time_limit_s / solves.turns(count)})
    problem = in_groups(problem, _GROUPS) if problem.steps else problem
    jobs = [_Restart(problem, scenarios, each, seed, number, start) for number in range(count)]
    runs: list[Outcome] = []
    try:
        for run in solves.map_solves(_run, jobs) if count > 1 else map(_run, jobs):
            runs.append(run)
    except KeyboardInterrupt as stop:
        runs += [stop.outcome] if isinstance(stop, Interrupted) else []
        if not runs:
            raise
        raise Interrupted(_best(runs, jobs[0])) from None
    return _best(runs, jobs[0])


def _run(job: _Restart) -> Outcome:
    module, function = _METHODS[job.settings.method]
    method = getattr(import_module(f"vnbgeo.selection.{module}"), function)
    clock = Clock(job.settings.time_limit_s)
    rng, start = stream(job.seed, "restart", job.number), [job.start] if job.start else []
    outcome: Outcome = method(job.problem, job.scenarios, job.settings, rng, *start)
    if outcome.status == "interrupted":
        raise Interrupted(outcome)
    if outcome.status != "time_limit" or job.settings.method == "ga-thesis" or job.start:
        return outcome
    try:
        return completed(job.problem.stations, job.scenarios, job.settings.goal, outcome, clock)
    except KeyboardInterrupt:
        raise Interrupted(outcome) from None


def _best(runs: list[Outcome], job: _Restart) -> Outcome:
    """By the objective on the common scenarios, then by cost. It has converged only if all have."""

    def merit(run: Outcome) -> tuple[float, float]:
        leased = job.problem.stations.take(run.leased)
        cost = leased.lease_cost()
        return job.settings.goal.objective(cost, expected_unserved_mbps(job.scenarios, leased)), cost

    best = min(runs, key=merit) if len(runs) > 1 else runs[0]
    return replace(best, status="time_limit") if any(run.status == "time_limit" for run in runs) else best
