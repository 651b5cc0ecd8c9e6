"""The columns that say when a trace's rows start, and when they end."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from vnbgeo.ingest.tables.names import plain, words
from vnbgeo.ingest.tables.table import Table
from vnbgeo.ingest.time_columns import ColumnReader, are_clock_times, holds_times, names_a, time_columns
from vnbgeo.ingest.times import DAY_US, US_PER_S
from vnbgeo.ingest.traces.units import in_days, is_rate
from vnbgeo.model import Floats
from vnbgeo.study.traces import TraceDemand

TIME_NAMES = ("time", "timestamp", "datetime", "date_time", "observed_at", "ts", "date")
ANY_DAY = "2000-01-03"  # stands in for the date of a typical day
_STARTS = "start|started|begin|began|opening|from|login|connect"
_ENDS = "end|ended|stop|stopped|finish|finished|closing|closure|to|until|logout|disconnect"
_OF_TIME = "time|timestamp|datetime|date|ts|at|utc|local|day"
_OF_ROW = "id|period|session|interval|call|record|acct|flow|result|collection|event|measurement|sample"


def choose_times(head: Table, source: TraceDemand, is_timed: bool | None) -> dict[str, str]:
    """By our names: time, time_1 and so on for the parts of the start; likewise end; or duration_s."""
    start = _start(head, source, is_timed)
    found, named = _numbered("time", start), source.columns
    if not start:
        return found
    if named.duration_s:
        return found | _numbered("duration_s", _named(head, "duration_s", named.duration_s))
    if named.end == "":
        return found
    end = _end(head, source, start)
    return found | (
        _numbered("end", end) or _numbered("duration_s", list(filter(None, [head.find("duration_s")])))
    )


def time_warnings(head: Table, source: TraceDemand, found: dict[str, str]) -> Iterator[str]:
    """On columns of times that may have been missed. `found` is what `choose_times` gave."""
    start = [name for ours, name in found.items() if ours.startswith("time")]
    if not start or in_days(source):
        return
    if len(start) == 1 and _are_dates(head, source, start[0]) and "end" not in found:
        yield (
            f"{head.path}: {start[0]!r} has dates with no hour, so a day's rows all add up in one "
            f"interval of {source.interval_s:,} s; name the column of hours too, as in columns.time = "
            f'["{start[0]}", "Hour"], or set interval_s = 86400'
        )
    if "end" in found or "duration_s" in found or source.columns.end == "":
        return
    starts_us = _times_us(head, source, start)
    for name in [
        name for name in head.rows if name not in start and head.strings(name)[:5].str.contains(":").any()
    ]:
        lengths_us = _times_us(head, source, [name]) - starts_us
        if np.mean(lengths_us > 0) > 0.9 and np.nanstd(lengths_us) and head.strings(name).nunique() > 1:
            yield (
                f"{head.path}: each row counts only in the interval in which it starts; if the rows are "
                f'sessions that end at {name!r}, set columns.end = "{name}", and otherwise to ""'
            )


def time_like(head: Table) -> list[str]:
    """The columns that seem to hold times."""
    return [name for name in head.rows if holds_times(name, head.strings(name))]


def speaks_of_times(source: TraceDemand) -> bool:
    """Whether the study has a key that only makes sense for rows with times."""
    keys = source.timezone, source.step_s, source.columns.end, source.columns.duration_s
    return any(keys) or source.time_format not in (None, "iso") or bool(source.interval_s and is_rate(source))


def lacks_date(head: Table, source: TraceDemand, columns: list[str]) -> bool:
    """Whether the time is only one of day. A bare number is an hour only if its column is named so."""
    if len(columns) != 1 or source.time_format or not are_clock_times(cells := head.strings(columns[0])):
        return False
    return bool(cells.str.contains(":").any()) or (
        names_a("hour", columns[0]) and "time" not in words(columns[0])
    )


def _start(head: Table, source: TraceDemand, is_timed: bool | None) -> list[str]:
    def completed(first: str | None) -> list[str]:
        return time_columns(first, list(head.rows), head.strings, source.time_format, not in_days(source))

    if named := source.columns.time:
        found = _named(head, "time", named)
        return completed(found[0]) if found and isinstance(named, str) else found
    starts = [each for each in map(completed, _worded(head, _STARTS)) if len(_sampled_us(head, source, each))]
    if first := head.find(*TIME_NAMES):
        # Beside a start, a date only files the row; and beside a start and an end, so does a time.
        is_filing = plain(first) == "date" and not (in_days(source) and _are_dates(head, source, first))
        return starts[0] if starts and (is_filing or _worded(head, _ENDS)) else completed(first)
    if is_timed is False:
        return []
    # Volumes may be meant to add up over all that the files cover, so a less usual name needs a reason.
    others = [None, *_worded(head, _OF_TIME)]
    others += [name for part in ("date", "hour") for name in head.rows if names_a(part, name)]
    for columns in (*starts, *map(completed, others)):
        times_us = _sampled_us(head, source, columns)
        if len(times_us) and (
            is_timed or speaks_of_times(source) or _outlast_an_interval(head, source, columns)
        ):
            return columns
    return []


def _outlast_an_interval(head: Table, source: TraceDemand, start: list[str]) -> bool:
    """With no `interval_s`, whether the rows are sessions, whose rates must not simply add up."""
    starts_us, ends_us = (_sampled_us(head, source, each) for each in (start, _end(head, source, start)))
    if not source.interval_s:
        return bool(len(ends_us) and np.ptp(starts_us))
    last_us = max(starts_us.max(), ends_us.max(initial=0) - 1)
    return bool(last_us - starts_us.min() >= source.interval_s * US_PER_S)


def _end(head: Table, source: TraceDemand, start: list[str]) -> list[str]:
    named, worded = source.columns.end, [name for name in _worded(head, _ENDS) if name not in start]
    starts = _worded(head, _STARTS)
    if not named and starts and not set(starts) & set(start):
        return []  # it ends something that starts at another time
    found = _named(head, "end", named) if named else worded
    if isinstance(named, list) or not found:
        return found
    clocks = [name for name in found if are_clock_times(head.strings(name))]
    dates = [name for name in (worded if clocks else found) if not are_clock_times(head.strings(name))]
    # Without a date of its own, it has that of the start.
    found = [*(dates[:1] or start[:-1]), clocks[0]] if clocks else dates[:1]
    if named:
        return found
    # Whole days may be meant to include their last, and an end with no hour says nothing of a session.
    is_date = len(found) == 1 and _are_dates(head, source, found[0])
    return found if len(_sampled_us(head, source, found)) and not is_date else []


def _worded(head: Table, kinds: str) -> list[str]:
    """The columns that have one of these words in their names, and beside it only words of time."""
    others = f"(?:{_OF_TIME}|{_OF_ROW}){{0,4}}"
    return [
        name
        for name in head.rows
        if re.fullmatch(f"{others}(?:{kinds}){others}", plain(name).replace("_", ""))
    ]


def _are_dates(head: Table, source: TraceDemand, column: str) -> bool:
    """With no time of day, not even 00:00."""
    cells = head.strings(column)
    times = ColumnReader(None, source.time_format).read([cells])
    is_date = times.is_local & (times.us % DAY_US == 0) & ~cells.str.contains(r":|\d{9}|\dT\d").to_numpy(bool)
    return bool(is_date.any() and is_date[~np.isnan(times.us)].all())


def _times_us(head: Table, source: TraceDemand, columns: list[str]) -> Floats:
    """In the file's sample. NaN where a row has none."""
    parts = [head.strings(name) for name in columns]
    if lacks_date(head, source, columns):
        parts.insert(0, pd.Series(ANY_DAY, head.rows.index))
    return ColumnReader(source.timezone, source.time_format).read(parts).us


def _sampled_us(head: Table, source: TraceDemand, columns: list[str]) -> Floats:
    """Those that can be read; or none, unless these columns mostly hold times."""
    if not (columns and len(head)):
        return np.zeros(0)
    times_us = _times_us(head, source, columns)
    times_us = times_us[~np.isnan(times_us)]
    return times_us if 2 * len(times_us) >= np.sum(head.strings(columns[-1]) != "") else times_us[:0]


def _named(head: Table, ours: str, theirs: str | list[str]) -> list[str]:
    found = {name: head.find(name) for name in ([theirs] if isinstance(theirs, str) else theirs)}
    for name in [name for name, column in found.items() if column is None]:
        head.note_missing(name, f"set columns.{ours} to the name that it has")
    return [] if None in found.values() else [column for column in found.values() if column]


def _numbered(ours: str, columns: list[str]) -> dict[str, str]:
    return {f"{ours}_{at}" if at else ours: name for at, name in enumerate(columns)}
