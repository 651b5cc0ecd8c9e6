"""The demand that a new selection is made for: the study's own, brought up to date by the feeds."""

from dataclasses import replace

import numpy as np

from vnbgeo.coverage.margin import range_m
from vnbgeo.demand import pixel_mbps
from vnbgeo.demand.joining import has_moved, joined
from vnbgeo.demand.recent import Frames, busy_mean, sketch_grid
from vnbgeo.ingest.inputs import Inputs, Source
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.model import Problem, Service
from vnbgeo.outputs.wording import number
from vnbgeo.runtime import limits
from vnbgeo.store import Store
from vnbgeo.store.frames import recent_frames

_MOST_FRAMES = 2016  # that become steps: two weeks, at one every ten minutes. More take more memory


def frames_of(network: LeasedNetwork, store: Store, service: str, count: int | None = None) -> Frames | None:
    """Up to `count` of the service's latest frames, or its `drift.window`; None if there are too few."""
    study = network.study
    if not any(each.feed for each in study.services if each.name == service):
        return None
    with store.reading() as db:
        frames = recent_frames(db, study.name, service, network.inputs_id, count or study.drift.window)
    return frames if len(frames.maps) >= min(study.drift.frames, study.drift.window) else None


def on_busy_map(network: LeasedNetwork, service: Service, frames: Frames) -> Service | None:
    """The service with its recent demand as one map, if the frames say enough.

    Until the window is full it may hold only a quiet night, so until then it cannot lower the total.
    """
    settings, region = network.study.drift, network.area.region
    demand = busy_mean(frames.maps, frames.totals_mbps, sketch_grid(service.demand.grid, region))
    total_mbps = float(pixel_mbps(demand, region).sum())
    least_mbps = 0.0 if len(frames.maps) == settings.window else service.total_mbps
    if total_mbps <= max(0.0, 1 - settings.demand_shift) * least_mbps:
        return None
    raised = max(1.0, least_mbps / total_mbps)
    return replace(service, demand=demand.scaled(raised), total_mbps=total_mbps * raised)


def reach_m(network: LeasedNetwork) -> float:
    """A move within a typical station's reach does not matter to the selection."""
    return float(np.median(range_m(network.up if len(network.up) else network.planned.stations)))


def on_recent_demand(inputs: Inputs, network: LeasedNetwork, store: Store) -> Inputs:
    """A service with a history gets its frames as steps, and any other gets their busy map."""
    problem, services = inputs.problem, list(inputs.problem.services)
    told: dict[str, str] = {}
    as_steps: dict[int, Frames] = {}
    for position, service in enumerate(problem.services):
        if problem.steps and (series := problem.steps.series[position]):
            fitting = limits.HISTORY_PIXELS.most // (4 * series.mbps.shape[1])
            count = max(network.study.drift.window, min(_MOST_FRAMES, int(fitting)))
            if frames := frames_of(network, store, service.name, count):
                as_steps[position] = frames
        elif (frames := frames_of(network, store, service.name)) and (
            recent := on_busy_map(network, service, frames)
        ):
            services[position] = recent
            told[service.name] = f"recent demand, {number(recent.total_mbps)} Mbit/s"
    if not (told or as_steps):
        return inputs
    inputs = replace(inputs, problem=replace(problem, services=tuple(services)))
    if as_steps:
        inputs = _on_frames(inputs, network, as_steps, told)
    sources = [Source(f"services.{name}.feed", None, {"planned for": text}) for name, text in told.items()]
    return replace(inputs, fixed_scenarios=None, collapsed=(), sources=(*inputs.sources, *sources))


def _on_frames(
    inputs: Inputs, network: LeasedNetwork, frames: dict[int, Frames], told: dict[str, str]
) -> Inputs:
    outdated = any(_has_moved(inputs.problem, network, *each) for each in frames.items())
    problem, from_feeds, growth = joined(inputs.problem, frames, inputs.study.validation.hold_out, outdated)
    for position, factor in growth.items():
        told[problem.services[position].name] = (
            f"{from_feeds.sum():,} recent frames, and {(~from_feeds).sum():,} steps of the history"
            + (" for the rest of the week" if outdated else "")
            + (f", grown by {factor - 1:.0%}" if factor > 1 else "")
        )
    sources = tuple(each for each in inputs.sources if each.key != "validation.hold_out")  # the file's own
    return replace(inputs, problem=problem, from_feeds=from_feeds, sources=sources)


def _has_moved(problem: Problem, network: LeasedNetwork, position: int, frames: Frames) -> bool:
    settings = network.study.drift
    recent = frames.latest(settings.window)
    full = len(recent.maps) == settings.window
    return has_moved(problem, position, recent, reach_m(network), settings.demand_shift, full)
