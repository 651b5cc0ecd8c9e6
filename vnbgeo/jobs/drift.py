"""Notices when the selection in force no longer fits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vnbgeo.demand.patterns import Comparison, steps_like
from vnbgeo.demand.recent import shift
from vnbgeo.ingest.notes import listed
from vnbgeo.jobs.alerts import not_among
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.jobs.recent import frames_of, on_busy_map, reach_m
from vnbgeo.jobs.run import Executor, running
from vnbgeo.model import Service
from vnbgeo.outputs.wording import number
from vnbgeo.results import Drift
from vnbgeo.store import Store
from vnbgeo.store.baselines import load_baselines
from vnbgeo.store.frames import open_drifts, recent_satisfaction, save_drifts
from vnbgeo.study.schema import ServiceSettings
from vnbgeo.validation.baseline import Baseline

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Watch:
    present: list[Drift]
    began: list[Drift]


def watch(network: LeasedNetwork, store: Store, executor: Executor) -> Watch:
    """Drift is worked out afresh each time. It is stored when it begins, and again when it ends."""
    present = executor.call("drift", lambda: _present(network, store))
    with store.reading() as db:
        known = open_drifts(db, network.selection_id)
    began, ended = not_among(present, known), not_among(known, present)
    if began or ended:
        with running("drift", network.study, store, executor) as run:
            for drift in began:  # first, so that a crash repeats an event rather than loses it
                executor.announce(network.study.name, drift)
            run.keep(lambda commit: save_drifts(commit, began, ended))
    return Watch(present, began)


def _present(network: LeasedNetwork, store: Store) -> list[Drift]:
    with store.reading() as db:
        baselines = load_baselines(db, network.selection_id)
    found = [
        *(
            ("target", each.name, _missed_target(network, store, each, baselines.get(each.name)))
            for each in network.study.services
        ),
        *(
            ("demand", each.name, _moved(network, store, each, baselines.get(each.name)))
            for each in network.planned.services
        ),
    ]
    drifts = [Drift(network.selection_id, cause, name, message) for cause, name, message in found if message]
    return [*drifts, *_restocked(network)]


def _missed_target(
    network: LeasedNetwork, store: Store, service: ServiceSettings, baseline: Baseline | None
) -> str | None:
    """A selection that was made on a series has bad hours, and only worse ones than those are drift."""
    settings, target = network.study.drift, service.target_satisfaction
    if not target:
        return None
    with store.reading() as db:
        times_s, demand_mbps, served = recent_satisfaction(
            db, network.selection_id, service.name, max(settings.frames, settings.window)
        )
    under = served < target * (1 - _ROUNDING)
    running = int(np.cumprod(under).sum())

    def got(count: int) -> float:
        return 1 - float((1 - served[:count]) @ demand_mbps[:count] / (demand_mbps[:count].sum() or 1.0))

    counts = [settings.frames, running] if running >= settings.frames else []
    if baseline is None:
        if not counts:
            return None
        return (
            f"{service.name} got {served[: counts[0]].mean():.2%} in {counts[0]} frames, under {target:.2%}"
        )
    # A promise over a history can also be broken by short spells, if they keep coming.
    if any(each.has_history for each in network.study.services) and len(served) >= settings.window:
        availability = service.target_availability
        if (1 - under.mean() < availability) if availability else (got(len(served)) < target):
            counts.append(len(served))
    for count in counts:
        if not baseline.allows(got(count), times_s[:count]):
            worst = baseline.worst_satisfaction(times_s[:count])
            return (
                f"{service.name} got {got(count):.2%} in {count} frames, with a target of {target:.2%}; the "
                f"worst such stretch that was planned for got {worst:.2%}"
            )
    return None


def _moved(network: LeasedNetwork, store: Store, service: Service, baseline: Baseline | None) -> str | None:
    settings, region = network.study.drift, network.planned.region
    if not (frames := frames_of(network, store, service.name)):
        return None
    if baseline and baseline.pattern:
        steps, full = steps_like(frames.times_s, baseline.step_s), len(frames.maps) == settings.window
        found = baseline.pattern.compared(frames.maps, region, steps, full)
        if found.shift <= baseline.pattern.noise(steps, baseline.step_s):
            return None
    elif now := on_busy_map(network, service, frames):
        side_m = max(reach_m(network), now.demand.grid.pixel_width_m)
        found = Comparison(
            shift(service.demand, now.demand, region, side_m), now.total_mbps, service.total_mbps
        )
    else:
        return None
    if found.shift <= settings.demand_shift:
        return None
    return (
        f"the demand of {service.name} has shifted by {found.shift:.0%}: it is "
        f"{number(found.recent_mbps)} Mbit/s when busy, and {number(found.planned_mbps)} was planned for"
    )


def _restocked(network: LeasedNetwork) -> Iterator[Drift]:
    if changed := network.inventory.changed:
        yield Drift(network.selection_id, "inventory", None, f"the inventory has changed: {listed(changed)}")
