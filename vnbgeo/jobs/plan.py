"""The main job: ingest, select, validate, store, export."""

import difflib
import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.demand.holding_out import for_selection
from vnbgeo.errors import InputError
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.jobs.assess import assess
from vnbgeo.jobs.export import export_selection
from vnbgeo.jobs.in_force import in_force, leased_in_force
from vnbgeo.jobs.ingest import ingest_step, missing_goal
from vnbgeo.jobs.replay import Replayed, replay
from vnbgeo.jobs.run import DIRECT, Executor, Run, running
from vnbgeo.model import Bools, Scenarios, Stations
from vnbgeo.results import PlanResult
from vnbgeo.selection import Selection, default_scenario_count, given, shortfalls
from vnbgeo.selection.switching import select_from
from vnbgeo.store import Commit, Store
from vnbgeo.store.inputs import save_inputs
from vnbgeo.store.selections import (
    put_in_force,
    selection_in_force,
)
from vnbgeo.study import Study
from vnbgeo.validation import Validation

_log = logging.getLogger(__name__)


class Adoption(NamedTuple):
    """Why a selection is to go into force."""

    cause: str
    reason: str
    refuses: Callable[[Bools, Validation], bool] = lambda leased, validation: False  # once it is validated


_BY_HAND = Adoption("adopted", "it was asked for with --adopt")
_FIRST = Adoption("first plan", "there was no selection in force")


def plan(study: Study, store: Store, adopt: bool = False, executor: Executor = DIRECT) -> PlanResult:
    require_goal(study)
    with running("plan", study, store, executor) as run, executor.solving(study):
        return choose(run, ingest_step(run), _BY_HAND if adopt else None)


def choose(run: Run, inputs: Inputs, adoption: Adoption | None) -> PlanResult:
    study, problem = inputs.study, inputs.problem
    scenarios = run.step("sample", lambda: selection_scenarios(inputs))
    held = np.isin(problem.stations.station_id, leased_in_force(run.store, study))
    selection = run.step(
        "select",
        lambda: select_from(
            held, problem, scenarios, study.selection, study.seed, study.validation.scenarios
        ),
    )
    return _conclude(run, inputs, selection, len(scenarios), adoption)


def evaluate(
    study: Study, store: Store, station_ids: Sequence[str], adopt: bool = False, executor: Executor = DIRECT
) -> PlanResult:
    require_goal(study)
    with running("evaluate", study, store, executor) as run, executor.solving(study):
        inputs = ingest_step(run)
        leased = _named(inputs.problem.stations, station_ids)
        run.warnings += _against_status(inputs.problem.stations, leased)
        scenarios = run.step("sample", lambda: selection_scenarios(inputs))
        selection = run.step("select", lambda: given(inputs.problem, scenarios, study.selection, leased))
        return _conclude(run, inputs, selection, len(scenarios), _BY_HAND if adopt else None)


def require_goal(study: Study) -> None:
    if message := missing_goal(study):
        raise InputError(message)


def selection_scenarios(inputs: Inputs, solves: int = 1) -> Scenarios:
    """For so many `solves`, which share the time limit."""
    if inputs.fixed_scenarios:
        return inputs.fixed_scenarios
    study, problem = inputs.study, for_selection(inputs.problem)
    each = study.selection.model_copy(update={"time_limit_s": study.selection.time_limit_s / solves})
    count = study.scenarios.count or default_scenario_count(problem, each)
    return Sampler.of(problem, study.seed).weighted("selection", count)


def _conclude(
    run: Run, inputs: Inputs, selection: Selection, scenarios: int, adoption: Adoption | None
) -> PlanResult:
    study, interrupted = inputs.study, selection.status == "interrupted"
    if interrupted:
        _log.warning("Interrupted: validating and storing the best so far. Ctrl-C again gives that up.")
    assessed = assess(run, inputs, study.selection, selection, scenarios, study.validation.scenarios)
    missed = (
        shortfalls(inputs.problem, assessed.validation, inputs.sampler, selection)
        if study.selection.goal.binds_targets
        else []
    )
    if adoption and not interrupted and adoption.refuses(selection.leased, assessed.validation):
        adoption = None
    if not selection.finished and adoption is not _BY_HAND:
        adoption = None
    replayed = Replayed() if interrupted else replay(run, inputs, selection.leased, assessed.validation)

    def save(commit: Commit) -> int:
        selection_id = assessed.save(commit, save_inputs(commit, inputs), missed)
        replayed.save(commit, study, selection_id)
        sound = run.kind == "plan" and selection.finished and not missed
        first = sound and selection_in_force(commit.db, study.name) is None
        if (why := _FIRST if first else adoption) and not interrupted:
            put_in_force(commit, study.name, selection_id, why.cause, why.reason)
        return selection_id

    selection_id = run.keep(save, "interrupted" if interrupted else "done")
    try:
        return run.step("export", lambda: export_selection(run.store, selection_id))
    except KeyboardInterrupt:
        standing = "and" if in_force(run.store, study) == selection_id else "but not"
        raise KeyboardInterrupt(
            f"interrupted while exporting; selection {selection_id} is stored {standing} in force, and "
            f"`vnbgeo export {selection_id} DIR` writes its files"
        ) from None


def _named(stations: Stations, station_ids: Sequence[str]) -> Bools:
    if not station_ids:
        raise InputError("no stations are named; give their ids as --stations ID,ID or --stations @file")
    known = stations.station_id.tolist()
    errors: list[str] = []
    for unknown in sorted(set(station_ids) - set(known)):
        nearest = difflib.get_close_matches(unknown, known, n=3) if len(errors) < 10 else []
        hint = f"; did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
        errors.append(f"station {unknown!r} is not among the stations that reach the region{hint}")
    if errors:
        raise InputError(*errors)
    return np.isin(stations.station_id, station_ids)


def _against_status(stations: Stations, leased: Bools) -> list[str]:
    """The user's word goes, since `evaluate` answers "what if"; but a clash with the study is pointed out."""
    clashes = {
        "leased although excluded or down": leased & ~stations.leasable,
        "not leased although required": ~leased & stations.required,
    }
    return [
        f"{how}: {', '.join(stations.station_id[which])}" for how, which in clashes.items() if which.any()
    ]
