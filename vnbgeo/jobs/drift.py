"""Notices when the selection in force no longer fits, and says what demand a new one should be made for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vnbgeo.demand import pixel_mbps
from vnbgeo.demand.recent import busy_mean, shift, sketch_grid
from vnbgeo.ingest.notes import listed
from vnbgeo.jobs.alerts import not_among
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.jobs.run import Executor, running
from vnbgeo.model import Problem, Service
from vnbgeo.outputs.summaries import number
from vnbgeo.results import Drift
from vnbgeo.store import Store
from vnbgeo.store.frames import open_drifts, recent_frames, recent_satisfaction, save_drifts
from vnbgeo.study import Study

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Watch:
    present: list[Drift]
    began: list[Drift]


def watch(network: LeasedNetwork, store: Store, executor: Executor) -> Watch:
    """Drift is worked out afresh each time. It is stored when it begins, and again when it ends."""
    present = executor.call(
        "drift", lambda: [*_missed_targets(network, store), *_moved(network, store), *_restocked(network)]
    )
    with store.reading() as db:
        known = open_drifts(db, network.selection_id)
    began, ended = not_among(present, known), not_among(known, present)
    if began or ended:
        with running("drift", network.study, store, executor) as run:
            for drift in began:  # first, so that a crash repeats an event rather than loses it
                executor.announce(network.study.name, drift)
            run.keep(lambda commit: save_drifts(commit, began, ended))
    return Watch(present, began)


def recent_demand(study: Study, store: Store, inputs_id: str, problem: Problem) -> dict[str, Service]:
    """The services whose frames say enough, with their recent demand. `inputs_id` names their region.

    Until the window is full it may hold only a quiet night, so until then it cannot lower the total.
    """
    found = {}
    fed = {service.name for service in study.services if service.feed}
    for service in (each for each in problem.services if each.name in fed):
        with store.reading() as db:
            frames, totals_mbps = recent_frames(db, study.name, service.name, inputs_id, study.drift.window)
        if len(frames) >= min(study.drift.frames, study.drift.window):
            demand = busy_mean(frames, totals_mbps, sketch_grid(service.demand.grid, problem.region))
            total_mbps = float(pixel_mbps(demand, problem.region).sum())
            least_mbps = 0.0 if len(frames) == study.drift.window else service.total_mbps
            if total_mbps > max(0.0, 1 - study.drift.demand_shift) * least_mbps:
                raised = max(1.0, least_mbps / total_mbps)
                found[service.name] = replace(
                    service, demand=demand.scaled(raised), total_mbps=total_mbps * raised
                )
    return found


def _missed_targets(network: LeasedNetwork, store: Store) -> Iterator[Drift]:
    count = network.study.drift.frames
    for service in network.study.services:
        if target := service.target_satisfaction:
            with store.reading() as db:
                served = recent_satisfaction(db, network.selection_id, service.name, count)
            if len(served) == count and max(served) < target * (1 - _ROUNDING):
                message = f"{service.name} got {np.mean(served):.2%} in {count} frames, under {target:.2%}"
                yield Drift(network.selection_id, "target", service.name, message)


def _moved(network: LeasedNetwork, store: Store) -> Iterator[Drift]:
    planned = network.planned
    recent = recent_demand(network.study, store, network.inputs_id, planned)
    # A move within a typical station's reach does not matter to the selection.
    block_m = float(np.median((network.up if len(network.up) else planned.stations).radius_m))
    for service in (each for each in planned.services if each.name in recent):
        now = recent[service.name]
        share = shift(service.demand, now.demand, planned.region, max(block_m, now.demand.grid.pixel_width_m))
        if share > network.study.drift.demand_shift:
            message = (
                f"the demand of {service.name} has shifted by {share:.0%}: it is "
                f"{number(now.total_mbps)} Mbit/s when busy, and {number(service.total_mbps)} was planned for"
            )
            yield Drift(network.selection_id, "demand", service.name, message)


def _restocked(network: LeasedNetwork) -> Iterator[Drift]:
    if changed := network.inventory.changed:
        yield Drift(network.selection_id, "inventory", None, f"the inventory has changed: {listed(changed)}")
