"""Selects again, on a schedule or after drift: on today's inventory and recent demand, and into force."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import numpy as np

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import same_crs
from vnbgeo.ingest.feeds.settling import UnsettledError, files_named, settled
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.ingest.notes import Notes
from vnbgeo.jobs.alerts import raise_alerts
from vnbgeo.jobs.certify import certify
from vnbgeo.jobs.in_force import in_force
from vnbgeo.jobs.incumbent import advantage
from vnbgeo.jobs.ingest import read_within_limits
from vnbgeo.jobs.inventory import changed_stations
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.jobs.plan import Adoption, choose, require_goal
from vnbgeo.jobs.recent import on_recent_demand
from vnbgeo.jobs.run import DIRECT, Executor, Run, running
from vnbgeo.model import Bools, Service
from vnbgeo.results import Alert, Drift, ReselectResult
from vnbgeo.store import Store
from vnbgeo.store.histories import history_id_of, stored_history_id
from vnbgeo.store.inputs import load_mean_problem, load_stations, load_study_of
from vnbgeo.store.selections import inputs_of, last_adopted, last_refused
from vnbgeo.study import Study
from vnbgeo.validation import Validation

_DECIDING_KEYS = {"seed", "selection", "scenarios", "coverage"}


def scheduled_selection(study: Study, store: Store, executor: Executor = DIRECT) -> ReselectResult:
    require_goal(study)
    store.require_usable()
    with store.turn_of(study.name):
        return _reselect(study, store, executor, None)


def last_considered(study: Study, store: Store) -> datetime | None:
    """When the selection in force was adopted, or since then was last found to stand."""
    with store.reading() as db:
        adopted = last_adopted(db, study.name)
    with suppress(OSError, ValueError):
        note = json.loads(store.study_file(study.name, "considered").read_bytes())
        if note["adopted"] == str(adopted):  # a restored backup may have another selection in force
            return datetime.fromisoformat(note["at"])
    return adopted


def _note_considered(study: Study, store: Store) -> None:
    """In a file, since a job that finds nothing to do stores no run. Losing it costs one more look."""
    with store.reading() as db:
        note = {"adopted": str(last_adopted(db, study.name)), "at": datetime.now(UTC).isoformat()}
        store.study_file(study.name, "considered").write_text(json.dumps(note))


def answer_drift(
    drifts: list[Drift], network: LeasedNetwork, store: Store, executor: Executor, notes: Notes
) -> ReselectResult | None:
    """Call this in the study's turn.

    A target that no selection can meet must not keep the leases churning, hence the least interval. Only an
    inventory that no selection has been made for does not wait.
    """
    study, inventory = network.study, network.inventory
    if not (drifts and study.drift.reselect) or inventory.alerts:
        return None
    with store.reading() as db:
        last, urgent = last_adopted(db, study.name, "drift"), bool(inventory.changed)
        if refused := last_refused(db, study.name):
            refused_id, last = refused
            urgent &= bool(changed_stations(load_stations(db, inputs_of(db, refused_id)), inventory.pool))
    if last and (datetime.now(UTC) - last).total_seconds() < study.drift.min_interval_s and not urgent:
        return None
    try:
        require_goal(study)
        return _reselect(study, store, executor, "; ".join(drift.message for drift in drifts))
    except (InputError, UnsettledError) as error:  # the frames are sliced, and that stands
        notes.warnings.append(f"drift calls for a new selection, but it cannot be made: {error}")
        return None


def _reselect(study: Study, store: Store, executor: Executor, drift: str | None) -> ReselectResult:
    """If nothing has changed, nothing is done and nothing is stored."""
    with running("reselect", study, store, executor) as run:
        inputs, network = run.step("ingest", lambda: _read(study, store))
        run.warnings += inputs.warnings
        adoption = Adoption("schedule", "there was no selection in force")
        if network:
            raise_alerts(network, store, executor)
            if network.inventory.state.held:
                return ReselectResult(study.name, network.inventory.alerts[-1].message, None, None)
            if same_crs(network.area.crs, inputs.crs) and network.planned.region.equals(
                inputs.problem.region
            ):
                inputs = on_recent_demand(inputs, network, store)
            with store.reading() as db:
                refused = last_refused(db, study.name)
            for selection_id in (*(refused or ())[:1], network.selection_id):
                if not (changes := _changes_since(selection_id, store, inputs)):
                    _note_considered(study, store)
                    reason = f"nothing has changed since selection {selection_id}"
                    return ReselectResult(study.name, reason, None, None)
            adoption = Adoption(
                "drift" if drift else "schedule",
                drift or "; ".join(changes),
                partial(_refuses, run, inputs, network),
            )
        with executor.solving(study):
            plan = choose(run, inputs, adoption)
    if plan.status != "interrupted":
        _note_considered(study, store)
    certificate = certify(study, store, executor) if study.schedule.certify and plan.adopted else None
    return ReselectResult(study.name, adoption.reason, plan, certificate)


def _read(study: Study, store: Store) -> tuple[Inputs, LeasedNetwork | None]:
    """Both from one state of the files, so that the inventory selected on is the one checked for a loss."""
    with settled(files_named(study), study.schedule.settle_s, patience_s=study.schedule.settle_s):
        inputs = read_within_limits(study)
        return inputs, None if in_force(store, study) is None else LeasedNetwork.in_force(study, store)


def _refuses(run: Run, inputs: Inputs, network: LeasedNetwork, leased: Bools, validation: Validation) -> bool:
    why = run.step("compare", lambda: advantage(inputs, network.leased_ids, leased, validation))
    if why:
        message = (
            f"selection {network.selection_id} stays in force, since it does better than the new one on the "
            f"same demand and stations: {why}"
        )
        run.warnings.append(message)
        run.executor.announce(run.study.name, Alert("selection", None, message))
    return bool(why)


def _changes_since(selection_id: int, store: Store, inputs: Inputs) -> list[str]:
    with store.reading() as db:
        inputs_id = inputs_of(db, selection_id)
        before, planned = load_study_of(db, inputs_id), load_mean_problem(db, inputs_id)
        history_id = stored_history_id(db, inputs_id)
    study, problem = inputs.study, inputs.problem

    def terms(each: Study) -> object:
        hold_out = each.validation.hold_out if problem.steps else None
        return (
            each.model_dump(include=_DECIDING_KEYS),
            hold_out,
            [s.model_dump(exclude={"demand", "feed", "snssai"}) for s in each.services],
        )

    def same_demand(old: Service, new: Service) -> bool:
        same_grid = old.demand.grid == new.demand.grid
        return same_grid and np.allclose(old.demand.mbps_per_km2, new.demand.mbps_per_km2, rtol=1e-6, atol=0)

    changed = {
        "the study has changed": terms(before) != terms(study),
        "the region has changed": not planned.region.equals(problem.region),
        "the inventory has changed": bool(changed_stations(planned.stations, problem.stations)),
        "demand has changed": history_id != history_id_of(problem, inputs.crs)
        or not all(map(same_demand, planned.services, problem.services)),
    }
    return [change for change, happened in changed.items() if happened]
