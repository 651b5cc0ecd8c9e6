"""Rows that add up by accident, and their likely causes.

A place may rightly have several rows in a step: sectors, users, age groups. So they are always added, and a
warning needs some sign that they should not be.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from vnbgeo.ingest.times import DAY_US, US_PER_S
from vnbgeo.ingest.traces.clues import Clue, StatedPeriod
from vnbgeo.ingest.traces.steps import Steps
from vnbgeo.ingest.traces.tally import Tally
from vnbgeo.study.in_memory import Origin, noun_for

_SAMPLE_GROUPS = 250_000  # of a longer trace, a sample is searched. More would find rarer accidents, slowly
_FEWEST_TO_RISE = 12  # times; fewer may all rise by chance
_ROW = "time_us, length_us, x, y, value"
_COUNTED = "inside AND value > 0"


def drop_duplicates(tally: Tally) -> int:
    """Those that `duplicates` warns of. Returns their number."""
    (dropped,) = tally.ask(f"""
        DELETE FROM tally WHERE rowid IN (
            SELECT rowid FROM tally WHERE value > 0 QUALIFY file > min(file) OVER (PARTITION BY {_ROW})
                OR rowid > min(rowid) OVER (PARTITION BY {_ROW}, file, rest))""")
    return dropped


def duplicates(tally: Tally, paths: Sequence[Origin]) -> Iterator[str]:
    """A row repeats one of another file with its time, place and value, or one of its own in every column."""
    rows, copies, across, first, last = tally.ask(f"""
        SELECT sum(n), sum(n - kinds), count(*) FILTER (a < b),
            min(a) FILTER (a < b), arg_min(b, a) FILTER (a < b)
        FROM (SELECT count(*) AS n, count(DISTINCT (file, rest)) AS kinds, min(file) AS a, max(file) AS b
              FROM {_sample(tally, _ROW)} GROUP BY {_ROW})""")
    fix = 'they are added; set duplicates = "drop" to count them once, or "add" if that is right'
    if across:
        yield (
            f"the same rows are in several files, such as {paths[first].name} and {paths[last].name}: "
            f"{_share(across, rows)} of the rows repeat the time, place and value of another, and {fix}"
        )
    if copies:
        within = f"in the same {noun_for(paths[0])}"
        yield f"{_share(copies, rows)} of the rows are duplicates of others {within}, and {fix}"


def unused_columns(tally: Tally, clues: Sequence[Clue], is_timed: bool, files: int) -> Iterator[str]:
    """Something other than the place and the time tells rows apart that are added."""
    causes = {clue.key: f"that differ in {clue.name!r}; {clue.advice}" for clue in clues}
    if files > 1 and not is_timed:
        causes["file"] = (
            "in several files, which have no times; if each is another time, give them a time column"
        )
    if not causes:
        return
    differing = ", ".join(f"min({key}) < max({key}) AS {key}" for key in causes)
    rows, *found = tally.ask(f"""
        SELECT sum(n), {", ".join(f"sum(n) FILTER ({key})" for key in causes)}
        FROM (SELECT count(*) AS n, {differing}
              FROM {_sample(tally, "time_us, x, y")} GROUP BY time_us, x, y)""")
    for cause, count in zip(causes.values(), found, strict=True):
        # Among events, a few share a moment and a place by chance.
        if count and (not is_timed or 2 * count > rows):
            yield f"{_share(count, rows)} of the rows are added to others of the same place {cause}"


def overlapping_files(tally: Tally, paths: Sequence[Origin]) -> Iterator[str]:
    """Exports of one network that share their last and first times, perhaps with revised values."""
    found = tally.ask(f"""
        WITH spans AS (SELECT file, min(time_us) AS first, max(time_us) AS last FROM tally GROUP BY file),
        shared AS (SELECT DISTINCT min(file) AS a, max(file) AS b
                   FROM {_sample(tally, "time_us, x, y")} GROUP BY time_us, x, y HAVING a < b)
        SELECT a, b FROM shared JOIN spans one ON one.file = a JOIN spans other ON other.file = b
        WHERE one.first <> other.first OR one.last <> other.last ORDER BY ALL LIMIT 1""")
    if found:
        yield (
            f"files such as {paths[found[0]].name} and {paths[found[1]].name} overlap in time, and their "
            'rows of one place and time are added; leave the overlap out, or set duplicates = "add"'
        )


def totals_beside_parts(tally: Tally) -> Iterator[str]:
    """Whatever it is called, a total is as large as the other rows together."""
    groups, with_total = tally.ask(f"""
        SELECT count(*), count(*) FILTER (abs(2 * largest - total) <= 0.002 * total) FROM (
            SELECT max(value) AS largest, sum(value) AS total FROM {_sample(tally, "time_us, x, y")}
            GROUP BY time_us, x, y HAVING count(*) > 2)""")
    if with_total >= 3 and 2 * with_total > groups:
        yield (
            "most places have one row that is as large as their other rows together, and all are added; if "
            "it is their total, keep it or its parts with where"
        )


def running_totals(tally: Tally, steps: Steps) -> Iterator[str]:
    """Traffic rises and falls within a day. A counter that is never reset only rises."""
    if not steps.on_beat or len(steps.ticks) < _FEWEST_TO_RISE or np.ptp(steps.starts_us) < DAY_US // 2:
        return
    rises, changes = tally.ask("""
        SELECT count(*) FILTER (change > 0), count(change) FROM (
            SELECT sum(value) - lag(sum(value)) OVER (PARTITION BY x, y ORDER BY time_us) AS change
            FROM (FROM tally SEMI JOIN (SELECT DISTINCT x, y FROM (FROM tally LIMIT 100)) USING (x, y))
            GROUP BY x, y, time_us)""")
    if changes >= _FEWEST_TO_RISE - 1 and rises >= 0.95 * changes:
        yield (
            "its values rise from each time to the next, as running totals do, but each counts as the volume "
            "of one interval; if they are running totals, give their differences"
        )


def repeats_a_zone(tally: Tally) -> bool:
    return bool(tally.ask(f"SELECT 1 FROM tally WHERE {_COUNTED} GROUP BY i HAVING count(*) > 1 LIMIT 1"))


def misfit_interval(tally: Tally, steps: Steps, interval_s: int, is_rate: bool) -> Iterator[str]:
    """The times come more often than `interval_s` says."""
    if steps.on_beat or steps.are_sessions:
        return
    in_intervals = f"JOIN ticks ON tick = time_us // {steps.tick_us}"
    spacing_s = spacing_of(steps)
    if is_rate:
        having = 'GROUP BY "interval", i, j HAVING min(time_us) < max(time_us) LIMIT 1'
        if tally.ask(f"SELECT 1 FROM tally {in_intervals} WHERE {_COUNTED} {having}"):
            found = f" ({spacing_s:,} s)" if spacing_s else ""
            yield (
                "some places have rates at several times within one interval, and these are added; if they "
                f"are samples of one flow, set interval_s to the time between samples{found}, and step_s to "
                "average them. If they are sessions, set columns.end"
            )
        return
    if not 0 < spacing_s < interval_s:
        return
    by_interval = steps.ticks.groupby("interval")["length"]
    unfilled = np.abs(by_interval.size() * spacing_s - by_interval.first() * interval_s) > 1
    query = f"SELECT count(DISTINCT (x, y, time_us)) / count(DISTINCT (x, y)) FROM {_sample(tally, 'x, y')}"
    if unfilled.any() and 2 * (tally.ask(query)[0] or 0) > len(steps.ticks):
        yield (
            f"its places have a row every {spacing_s:,} s, which does not fill {unfilled.sum():,} of its "
            f"{len(unfilled):,} intervals of {interval_s:,} s evenly; if a row is the volume of "
            f"{spacing_s:,} s, set interval_s = {spacing_s}, and step_s to average them"
        )


def partial_days(tally: Tally, clues: Sequence[Clue]) -> Iterator[str]:
    """Volumes add up to their day, and an unused column shows that they cover only a part of it."""
    for clue in clues[:1]:
        days, partial = tally.ask(f"""
            SELECT count(*), count(*) FILTER (24 * times < 23 * {clue.per_day})
            FROM (SELECT count(DISTINCT {clue.key}) AS times FROM tally GROUP BY time_us)""")
        if partial:
            yield (
                f"{partial:,} of its {days:,} days have rows for only some times of {clue.name!r}, but count "
                f"as whole days; if the rest is missing, set interval_s = {86_400 // clue.per_day}, and "
                "step_s = 86400 to average them"
            )


def misfit_period(period: StatedPeriod, steps: Steps, interval_s: int) -> Iterator[str]:
    """Each row counts as the volume of one interval, and the file says that it is of another time."""
    if steps.on_beat and not steps.are_sessions and interval_s not in period.seconds:
        yield (
            f"{period.name!r} is {period.text} in every row, but a row counts as the volume of "
            f"{interval_s:,} s; if that column says how long a row lasts, set interval_s to that time"
        )


def spacing_of(steps: Steps) -> int:
    """The seconds between the rows' times, if they are mostly the same; or else 0."""
    if steps.times_us is None or len(steps.times_us) < 2:
        return 0
    gaps_us, counts = np.unique(np.diff(steps.times_us), return_counts=True)
    usual_us = gaps_us[counts.argmax()]
    is_usual = 2 * counts.max() > counts.sum() and (usual_us == gaps_us[0] or usual_us >= DAY_US)
    return int(usual_us // US_PER_S) if is_usual else 0


def _sample(tally: Tally, group: str) -> str:
    """SQL for the rows that count, or for a part of them that splits no group."""
    parts = 1
    if tally.rows > _SAMPLE_GROUPS:
        parts += tally.distinct(group) // _SAMPLE_GROUPS
    return f"(FROM tally WHERE {_COUNTED} AND hash({group}) % {parts} = 0)"


def _share(count: int, rows: int) -> str:
    return f"{count / rows:.0%}" if 100 * count >= rows else "under 1%"
