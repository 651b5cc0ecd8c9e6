"""Reads a history into memory, to plan on it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from pyproj import CRS

from vnbgeo.demand.history import History
from vnbgeo.demand.holding_out import FEWEST_DAYS, is_in_days, with_hold_out
from vnbgeo.demand.series import during, series_of_pixels, series_of_rows, with_resolution
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.inputs import Source
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.streams import open_streams
from vnbgeo.ingest.traces.counters import StationsNear
from vnbgeo.model import Points, Problem, Region, Service
from vnbgeo.model.steps import Series, Steps
from vnbgeo.runtime import limits
from vnbgeo.study import Study

_WEEK = 7


def with_steps(problem: Problem, study: Study, crs: CRS, notes: Notes, stations: StationsNear) -> Problem:
    """`problem`, which was read on mean demand, with the history of the services that have one."""
    wanted = [each for each in study.services if each.has_history]
    if not wanted:
        return problem
    own = Notes()
    with open_streams(study, wanted, Area(problem.region, crs, "the region"), own, stations) as history:
        series = [_series(history, service, problem.region) for service in problem.services]
    notes.warnings.extend(each for each in own.warnings if each not in notes.warnings)
    starts_s = np.array([each.timestamp() for each in history.starts])
    steps = with_hold_out(starts_s, history.durations_s, series, study.validation.hold_out)
    _check(problem, steps, notes)
    notes.sources.append(Source("validation.hold_out", None, _understood(steps)))
    return with_resolution(during(replace(problem, steps=steps), np.arange(len(steps))))


def _series(history: History, service: Service, region: Region) -> Series | None:
    stream = next((each for each in history.services if each.service == service.name and each.starts), None)
    if stream is None:
        return None
    key, count, steps = f"services.{service.name}.demand", len(history.starts), history.shared(stream)
    if stream.spread is None:
        return series_of_rows(_within_limit(steps, key))
    grid = service.demand.grid
    pixels = min(len(np.unique(stream.spread.shares.indices)), grid.rows * grid.columns)
    limits.HISTORY_PIXELS.require(count * pixels, key, "raise pixel_m, or give a shorter history")
    return series_of_pixels(stream.spread, (np.asarray(each) for each in steps), count, grid, region)


def _within_limit(steps: Iterator[object], key: str) -> Iterator[Points]:
    rows = 0
    for step in steps:
        assert isinstance(step, Points)
        rows += len(step)
        limits.HISTORY_ROWS.require_so_far(rows, key, "run `vnbgeo rasterize`, and plan on its raster")
        yield step


def _check(problem: Problem, steps: Steps, notes: Notes) -> None:
    for service, series in zip(problem.services, steps.series, strict=True):
        if series and not series.totals_mbps[~steps.held_out].any():
            raise InputError(
                f"services.{service.name}.demand: it has none in the steps that are not held out, so there "
                "is nothing to plan it on; lower validation.hold_out, or give a longer history"
            )
        if series and not series.totals_mbps[steps.held_out].any():
            notes.warnings.append(
                f"{service.name} has no demand in the held-out steps, so its figures come from those that "
                "the selection is made on, which flatter it; raise validation.hold_out"
            )
    days = len(np.unique(steps.block[~steps.held_out]))
    if not is_in_days(steps):
        notes.warnings.append(
            f"the history has too few days to hold whole ones out (that takes {FEWEST_DAYS}), so blocks of "
            "hours are held out instead. They cannot show how days differ, so the 95% intervals hold only "
            "for the hours given, and other days may do much worse"
        )
    elif days < _WEEK and np.median(steps.durations_s) <= 86_400:
        notes.warnings.append(
            f"the selection is made on only {days} days, so it has not seen every day of the week; give a "
            "longer history"
        )


def _understood(steps: Steps) -> dict[str, str]:
    def at(seconds: float) -> str:
        return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"

    blocks, held = int(steps.block[-1]) + 1, len(np.unique(steps.block[steps.held_out]))
    which = (
        f"the last {held:,} of {blocks:,} days, from {at(steps.starts_s[steps.held_out][0])}"
        if is_in_days(steps)
        else f"{held} of {blocks} blocks of hours"
    )
    span = f"from {at(steps.starts_s[0])} to {at(steps.starts_s[-1] + steps.durations_s[-1])}"
    return {"history": f"{len(steps):,} steps, {span}", "held out": which}
