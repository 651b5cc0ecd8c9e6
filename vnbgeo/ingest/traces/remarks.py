"""What the user is told of a trace that was read: how it was understood, and what may be wrong with that."""

from collections.abc import Iterator

import numpy as np

from vnbgeo.ingest.tables.names import plain
from vnbgeo.ingest.times import DAY_US, US_PER_S, as_datetime
from vnbgeo.ingest.traces import double_counting
from vnbgeo.ingest.traces.areas import Canvas
from vnbgeo.ingest.traces.reading import Reading
from vnbgeo.ingest.traces.steps import Steps
from vnbgeo.ingest.traces.units import interval_s, is_rate
from vnbgeo.study.traces import PlacedRows, TraceSource


def understood(reading: Reading, source: TraceSource, canvas: Canvas, steps: Steps) -> dict[str, str]:
    said = reading.understood | canvas.understood
    said["rows"] = f"{reading.tally.rows:,}, of which {canvas.outside:,} outside the region"
    if source.kind == "population":
        return said | {"unit": "a count, scaled to an assumed demand"}
    said["unit"] = source.unit if source.kind == "trace" else "activity per square and 10 minutes"
    if not reading.is_timed:
        return said | {"steps": "1: there is no time column, so all rows add up"}
    lengths = " to ".join(f"{us // US_PER_S:,}" for us in np.unique(np.sort(steps.durations_us)[[0, -1]]))
    ends_us = steps.starts_us[0], steps.starts_us[-1] + steps.durations_us[-1]
    first, last = (f"{as_datetime(us):%Y-%m-%d %H:%M} UTC" for us in ends_us)
    said["steps"] = f"{len(steps.starts_us):,} of {lengths} s, from {first} to {last}"
    return said | ({"sessions": "each is spread over its own time"} if steps.are_sessions else {})


def warnings(reading: Reading, source: TraceSource, canvas: Canvas, steps: Steps) -> Iterator[str]:
    if canvas.outside:
        yield f"{canvas.outside:,} of {reading.tally.rows:,} rows lie outside the region, and are left out"
    if steps.missing:
        yield (
            f"{steps.missing:,} of {steps.spanned:,} intervals of {interval_s(source):,} s have no row, and "
            f"are left out of means as gaps in the log{_on_gaps(source, steps)}"
        )
    yield from canvas.warnings
    if source.kind != "telecom-italia":
        yield from _on_adding_up(reading, source, steps)
    elif source.scale == 1 and source.total_mbps is None:
        yield "activity has no unit, and is taken for Mbit/s as it stands; set scale or total_mbps"


def _on_gaps(source: TraceSource, steps: Steps) -> str:
    if source.kind != "trace" or steps.are_sessions:
        return ""
    if (spacing_s := double_counting.spacing_of(steps)) > interval_s(source):
        fix = f"set interval_s = {spacing_s}"
        return f"; its times are {spacing_s:,} s apart, so if a row stands for that long, {fix}"
    return "; if it has none, raise interval_s"


def _on_adding_up(reading: Reading, source: PlacedRows, steps: Steps) -> list[str]:
    tally, paths = reading.tally, reading.paths
    found: list[str] = []
    # Volumes add up to their day, whatever times of day they have.
    adds_up_days = reading.is_timed and not is_rate(source) and interval_s(source) * US_PER_S >= DAY_US
    clues = [clue for clue in reading.clues if not (adds_up_days and clue.is_time)]
    files = len(paths) if source.kind == "trace" else 1
    found += double_counting.unused_columns(tally, clues, reading.is_timed, files)
    if not found and (steps.on_beat or not reading.is_timed):
        found += double_counting.totals_beside_parts(tally)
    if source.duplicates is None:
        found += double_counting.duplicates(tally, paths)
    if source.duplicates != "add" and len(paths) > 1 and reading.is_timed and steps.on_beat and not found:
        found += double_counting.overlapping_files(tally, paths)
    if source.kind == "trace" and reading.is_timed:
        if source.unit != "sessions":
            found += double_counting.misfit_interval(tally, steps, interval_s(source), is_rate(source))
        if not is_rate(source):
            found += double_counting.running_totals(tally, steps)
            parts_of_days = [clue for clue in reading.clues if adds_up_days and clue.per_day]
            found += double_counting.partial_days(tally, parts_of_days)
            if reading.period and not parts_of_days:
                found += double_counting.misfit_period(reading.period, steps, interval_s(source))
        durations = [name for name in reading.unused if "duration" in plain(name)]
        if durations and not (steps.on_beat or steps.are_sessions):
            found.append(
                "each row counts only in the interval in which it starts; if the rows are sessions, and "
                f'{durations[0]!r} is in seconds, set columns.duration_s = "{durations[0]}"'
            )
    elif not found and source.zones and is_rate(source) and double_counting.repeats_a_zone(tally):
        fix = "set columns.time" if source.kind == "trace" else "keep one time with where"
        found.append(f"some zones have several rows, which are added; if they differ in time, {fix}")
    return found
