"""Selects again, on a schedule or after drift: on today's inventory and recent demand, and into force."""

from dataclasses import replace

import numpy as np

from vnbgeo.ingest.coordinates import same_crs
from vnbgeo.ingest.inputs import Inputs, Source
from vnbgeo.jobs.certify import certify
from vnbgeo.jobs.drift import changed_stations, recent_demand
from vnbgeo.jobs.in_force import in_force
from vnbgeo.jobs.ingest import ingest_step
from vnbgeo.jobs.plan import Adoption, choose, require_goal
from vnbgeo.jobs.run import DIRECT, Executor, running
from vnbgeo.model import Problem, Service
from vnbgeo.outputs.summaries import number
from vnbgeo.results import ReselectResult
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_problem, load_region, load_study_of
from vnbgeo.store.selections import inputs_of
from vnbgeo.study import Study

_DECIDING_KEYS = {"seed", "selection", "scenarios", "coverage"}


def scheduled_selection(study: Study, store: Store, executor: Executor = DIRECT) -> ReselectResult:
    require_goal(study)
    store.require_usable()
    with store.turn_of(study.name):
        return reselect(study, store, executor)


def reselect(study: Study, store: Store, executor: Executor, drift: Adoption | None = None) -> ReselectResult:
    """Call this in the study's turn. If nothing has changed, nothing is done and nothing is stored."""
    require_goal(study)
    with running("reselect", study, store, executor) as run:
        inputs, changes = ingest_step(run), ["there was no selection in force"]
        if (selection_id := in_force(store, study)) is not None:
            with store.reading() as db:
                inputs_id = inputs_of(db, selection_id)
                before, planned, (_, crs) = (
                    load_study_of(db, inputs_id),
                    load_problem(db, inputs_id),
                    load_region(db, inputs_id),
                )
            if same_crs(crs, inputs.crs) and planned.region.equals(inputs.problem.region):
                inputs = _on_recent_demand(inputs, recent_demand(study, store, inputs_id, inputs.problem))
            changes = _changes(before, planned, study, inputs.problem)
            if not changes:
                return ReselectResult(
                    study.name, f"nothing has changed since selection {selection_id}", None, None
                )
        adoption = drift or Adoption("schedule", "; ".join(changes))
        with executor.solving(study):
            plan = choose(run, inputs, adoption)
    certificate = certify(study, store, executor) if study.schedule.certify and plan.adopted else None
    return ReselectResult(study.name, adoption.reason, plan, certificate)


def _on_recent_demand(inputs: Inputs, recent: dict[str, Service]) -> Inputs:
    if not recent:
        return inputs
    services = tuple(recent.get(service.name, service) for service in inputs.problem.services)
    sources = [
        Source(
            f"services.{name}.feed", None, {"planned for": f"recent demand, {number(each.total_mbps)} Mbit/s"}
        )
        for name, each in recent.items()
    ]
    problem = replace(inputs.problem, services=services)
    return replace(inputs, problem=problem, fixed_scenarios=None, sources=(*inputs.sources, *sources))


def _changes(before: Study, planned: Problem, study: Study, problem: Problem) -> list[str]:
    def terms(each: Study) -> object:
        return each.model_dump(include=_DECIDING_KEYS), [
            s.model_dump(exclude={"demand", "feed"}) for s in each.services
        ]

    def same_demand(old: Service, new: Service) -> bool:
        same_grid = old.demand.grid == new.demand.grid
        return same_grid and np.allclose(old.demand.mbps_per_km2, new.demand.mbps_per_km2, rtol=1e-6, atol=0)

    changed = {
        "the study has changed": terms(before) != terms(study),
        "the region has changed": not planned.region.equals(problem.region),
        "the inventory has changed": bool(changed_stations(planned.stations, problem.stations)),
        "demand has changed": not all(map(same_demand, planned.services, problem.services)),
    }
    return [change for change, happened in changed.items() if happened]
