"""The front door of selection: one call for every method, with the objective checked by slicing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from vnbgeo import limits
from vnbgeo.problem import Bools, Problem, Scenarios
from vnbgeo.seeds import stream
from vnbgeo.selection.clock import Clock
from vnbgeo.selection.outcome import Generation, Outcome, Stage, Status
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

Method = Callable[[Problem, Scenarios, SelectionSettings, np.random.Generator], Outcome]

# Named, not imported, so that only `sdep` waits for Pyomo to load.
_METHODS = {
    "ga": ("ga", "select_ga"),
    "ga-thesis": ("thesis", "select_thesis"),
    "greedy": ("greedy", "select_greedy"),
    "sdep": ("sdep_model", "select_sdep_model"),
}

_SEARCH_POINTS = 100_000
_SEARCH_SCENARIOS = 32, 2000
_MODEL_PAIRS = 40_000
_MODEL_SCENARIOS = 1, 20


@dataclass(frozen=True, eq=False)
class Selection:
    method: str
    leased: Bools  # one entry per station of the problem
    lease_cost: float
    objective: float  # on the scenarios it was chosen on
    status: Status
    seconds: float
    lower_bound: float | None  # proven, on those scenarios
    generations: tuple[Generation, ...]
    stages: tuple[Stage, ...]
    warnings: tuple[str, ...]


def select(problem: Problem, scenarios: Scenarios, settings: SelectionSettings, seed: int) -> Selection:
    """Choose the stations to lease by `settings.method`."""
    clock = Clock(settings.time_limit_s)
    leasable = np.flatnonzero(problem.stations.leasable)
    leased = np.zeros(len(problem.stations), np.bool_)
    if len(leasable) == 0:
        warning = "No station can be leased: every one is excluded or down."
        outcome = Outcome(leased, "optimal", settings.alpha * scenarios.expected_mbps, warnings=(warning,))
        return _judged(settings.method, problem, scenarios, settings, outcome, clock)

    pool = replace(problem, stations=problem.stations.take(leasable))
    outcome = _method(settings.method)(pool, scenarios, settings, stream(seed, "selection"))
    leased[leasable] = outcome.leased
    generations = tuple(
        replace(each, leased=tuple(leasable[list(each.leased)].tolist())) for each in outcome.generations
    )
    warnings = outcome.warnings if leased.any() else (*outcome.warnings, _why_nothing(outcome, settings))
    outcome = replace(outcome, leased=leased, generations=generations, warnings=warnings)
    return _judged(settings.method, problem, scenarios, settings, outcome, clock)


def given(problem: Problem, scenarios: Scenarios, settings: SelectionSettings, leased: Bools) -> Selection:
    """The selection that the user names, judged like any other."""
    clock = Clock(settings.time_limit_s)
    return _judged("given", problem, scenarios, settings, Outcome(leased, "given"), clock)


def default_scenario_count(problem: Problem, settings: SelectionSettings) -> int:
    """How many scenarios to choose on, when the study does not say.

    A search overfits less the more points it sees in all. The plain sDEP grows with every pair of a point and
    a station, and gets as many scenarios as it can bear.
    """
    points = sum(service.points for service in problem.services)
    if settings.method == "sdep":
        pairs = points * max(1, int(problem.stations.leasable.sum()))
        return int(np.clip(_MODEL_PAIRS // pairs, *_MODEL_SCENARIOS))
    wanted = int(np.clip(math.ceil(_SEARCH_POINTS / points), *_SEARCH_SCENARIOS))
    return min(wanted, limits.SCENARIO_POINTS.most // points)


def _method(name: str) -> Method:
    module, function = _METHODS[name]
    return getattr(import_module(f"vnbgeo.selection.{module}"), function)


def _why_nothing(outcome: Outcome, settings: SelectionSettings) -> str:
    if outcome.status == "time_limit":
        return "Nothing is leased: time ran out before a station was chosen. Raise selection.time_limit_s."
    return (
        f"Nothing is leased: at alpha = {settings.alpha:g} per unserved Mbit/s, no station was found to be "
        "worth its cost. Raise selection.alpha to serve demand."
    )


def _judged(
    method: str,
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    outcome: Outcome,
    clock: Clock,
) -> Selection:
    stations = problem.stations.take(outcome.leased)
    lease_cost = float(stations.cost.sum())
    objective = lease_cost + settings.alpha * expected_unserved_mbps(scenarios, stations)
    return Selection(
        method=method,
        leased=outcome.leased,
        lease_cost=lease_cost,
        objective=objective,
        status=outcome.status,
        seconds=clock.seconds,
        lower_bound=outcome.lower_bound,
        generations=outcome.generations,
        stages=outcome.stages,
        warnings=outcome.warnings,
    )
