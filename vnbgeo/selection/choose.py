"""One call for every method and goal, with the objective checked by slicing."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from vnbgeo.demand.holding_out import for_selection
from vnbgeo.errors import InputError
from vnbgeo.model import Bools, Goal, Ints, Problem, Scenarios, Stations
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.seeds import stream
from vnbgeo.selection.areas.ladders import Ladder
from vnbgeo.selection.areas.providers import with_providers_chosen
from vnbgeo.selection.areas.size import is_large
from vnbgeo.selection.methods import area_search, run_method
from vnbgeo.selection.outcome import Generation, Interrupted, Outcome, Stage, Status
from vnbgeo.selection.targets import meet_targets
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

_PROVIDERS_TIME = 0.25  # of the limit: after that no more sets of providers are tried
_Record = TypeVar("_Record", Generation, Stage)


@dataclass(frozen=True, eq=False)
class Selection:
    method: str
    leased: Bools  # one entry per station of the problem
    lease_cost: float
    objective: float  # in the goal's terms, on the scenarios it was chosen on
    status: Status
    seconds: float
    lower_bound: float | None  # proven, on those scenarios
    generations: tuple[Generation, ...]
    stages: tuple[Stage, ...]
    warnings: tuple[str, ...]
    alpha: float | None = None  # the one given, or the one that a search for targets settled on
    budget: float | None = None
    demand_margin: float | None = None  # for `ga-thesis`: the one given or settled on
    finished: bool = True  # false if time ran out while it was still half built


def select(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    seed: int,
    validation_scenarios: int | None = None,
    ladder: Ladder | None = None,
) -> Selection:
    """Choose the stations to lease. At Ctrl-C it returns the best so far.

    Parameters
    ----------
    problem
        The stations on offer, of any status, and the services. Held-out steps of a history play no part.
    scenarios
        The scenarios to choose on.
    settings
        The method, the goal and the time limit.
    seed
        The study's seed.
    validation_scenarios
        How many scenarios will judge the result, if the study fixes that. A search for targets allows for it.
    ladder
        For a budget on a large map: the greedy pass over all leasable stations, if that has been made.
    """
    clock = Clock(settings.time_limit_s)
    _require_affordable(problem.stations, settings.goal)
    leasable = np.flatnonzero(problem.stations.leasable)
    leased = np.zeros(len(problem.stations), np.bool_)
    if len(leasable) == 0:
        warning = "No station can be leased: every one is excluded or down."
        bound = settings.goal.objective(0.0, scenarios.expected_mbps)
        outcome = Outcome(leased, "optimal", bound, warnings=(warning,))
        return _judged(settings.method, problem, scenarios, settings, outcome, clock)

    pool = replace(problem, stations=problem.stations.take(leasable))
    try:
        if (offered := _with_providers_chosen(pool, scenarios, settings, seed, clock)) is not pool.stations:
            leasable, pool = (
                leasable[offered.leasable],
                replace(pool, stations=offered.take(offered.leasable)),
            )
            settings, ladder = settings.model_copy(update={"time_limit_s": clock.left_s}), None
        if not len(leasable):
            outcome = Outcome(pool.stations.required, "converged")
        elif settings.goal.binds_targets:
            outcome = meet_targets(pool, scenarios, settings, seed, validation_scenarios)
        else:
            outcome = run_method(for_selection(pool), scenarios, settings, stream(seed, "selection"), ladder)
    except Interrupted as stop:
        outcome = stop.outcome
    except KeyboardInterrupt:
        outcome = Outcome(pool.stations.required, "interrupted")
    leased[leasable] = outcome.leased
    generations, stages = _among_all(outcome.generations, leasable), _among_all(outcome.stages, leasable)
    warnings = (*outcome.warnings, *_warnings(problem, outcome, settings))
    outcome = replace(outcome, leased=leased, generations=generations, stages=stages, warnings=warnings)
    return _judged(settings.method, problem, scenarios, settings, outcome, clock)


def given(problem: Problem, scenarios: Scenarios, settings: SelectionSettings, leased: Bools) -> Selection:
    """The selection that the user names, judged like any other. It may cost more than the budget."""
    clock = Clock(settings.time_limit_s)
    return _judged("given", problem, scenarios, settings, Outcome(leased, "given"), clock)


def _with_providers_chosen(
    pool: Problem, scenarios: Scenarios, settings: SelectionSettings, seed: int, clock: Clock
) -> Stations:
    """Only a map that is planned by area needs that done beforehand."""
    stations, fees = pool.stations, pool.stations.fees
    if not (
        fees
        and fees.unpaid(stations.required)[fees.provider].any()
        and is_large(stations, scenarios, settings)
    ):
        return stations
    search_of = partial(area_search, settings=settings, clock=clock, rng=stream(seed, "providers"))
    return with_providers_chosen(
        for_selection(pool), scenarios, settings.goal, search_of, clock.share(_PROVIDERS_TIME)
    )


def _require_affordable(stations: Stations, goal: Goal) -> None:
    required = stations.take(stations.required)
    cost = required.lease_cost()
    if not goal.affords(cost):
        ids = ", ".join(required.station_id[:5]) + (", ..." if len(required) > 5 else "")
        raise InputError(
            f"selection.budget: the required stations ({ids}) cost {cost:.12g}, which is more than "
            f"{goal.budget:.12g}; raise the budget, or require fewer stations"
        )


def _among_all(records: tuple[_Record, ...], leasable: Ints) -> tuple[_Record, ...]:
    return tuple(replace(each, leased=tuple(leasable[list(each.leased)].tolist())) for each in records)


def _warnings(problem: Problem, outcome: Outcome, settings: SelectionSettings) -> list[str]:
    warnings = [] if outcome.leased.any() else [f"Nothing is leased: {_why_nothing(outcome, settings)}"]
    if not outcome.finished:
        warnings.append(
            "Time ran out before the selection was complete, so it may be far from the best, and goes into "
            "force only with --adopt. Raise selection.time_limit_s."
        )
    if problem.stations.coverage.graded and settings.method == "ga-thesis":
        warnings.append(
            "Under graded coverage ga-thesis chooses by disks of derated capacity; the other methods see it "
            "as it is. The objective and the validation follow the graded model."
        )
    return warnings


def _why_nothing(outcome: Outcome, settings: SelectionSettings) -> str:
    if outcome.status == "interrupted":
        return "the search was interrupted before a station was chosen."
    if outcome.status == "time_limit":
        return "time ran out before a station was chosen. Raise selection.time_limit_s."
    return settings.goal.why_nothing_is_leased


def _judged(
    method: str,
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    outcome: Outcome,
    clock: Clock,
) -> Selection:
    stations = problem.stations.take(outcome.leased)
    lease_cost = stations.lease_cost()
    unserved_mbps = (
        expected_unserved_mbps(scenarios, stations) if settings.goal.weights.unserved_mbps else 0.0
    )
    return Selection(
        method=method,
        leased=outcome.leased,
        lease_cost=lease_cost,
        objective=settings.goal.objective(lease_cost, unserved_mbps),
        status=outcome.status,
        seconds=clock.seconds,
        lower_bound=outcome.lower_bound,
        generations=outcome.generations,
        stages=outcome.stages,
        warnings=outcome.warnings,
        alpha=settings.alpha or outcome.alpha,
        budget=settings.budget,
        demand_margin=(outcome.demand_margin or settings.demand_margin) if method == "ga-thesis" else None,
        finished=outcome.finished,
    )
