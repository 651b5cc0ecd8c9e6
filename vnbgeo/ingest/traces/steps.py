"""A trace's time steps: when each starts, how long it lasts, and how much of it the rows cover."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vnbgeo.ingest.times import DAY_US, HOUR_US, US_PER_S, from_wall, to_wall
from vnbgeo.model import Floats, Ints
from vnbgeo.runtime import limits

_MINUTE_US = 60 * US_PER_S
_JITTER = 0.02  # of an interval; with more, events that fall near its start by chance would pass for polls
_LONG_US = 3 * HOUR_US  # an interval this long stretches or shrinks when the clocks change


@dataclass(frozen=True, eq=False)
class Steps:
    """In order of time. A tick is a time divided by `tick_us` and rounded down; it lies in one interval."""

    starts_us: Ints
    durations_us: Ints
    covered: Floats  # the time in each step that has rows, in units of `interval_s`
    tick_us: int
    ticks: pd.DataFrame  # each `tick` of the rows, its `step`, its `interval`, and that one's `length`
    missing: int  # intervals with no row, between the first and the last
    spanned: int
    are_sessions: bool = False
    on_beat: bool = False  # every row's time is the start of its interval
    times_us: Ints | None = None  # the distinct times, unless they are scattered within their ticks


@dataclass(frozen=True)
class _Bins:
    """Equal stretches since 1970: of UTC, or of the local calendar if they are whole days."""

    length_us: int
    timezone: str | None

    def index(self, us: Ints) -> Ints:
        is_local = self.timezone and self.length_us % DAY_US == 0
        return (to_wall(us, str(self.timezone)) if is_local else us) // self.length_us

    def start_us(self, index: Ints) -> Ints:
        if self.timezone and self.length_us % DAY_US == 0:
            return from_wall(index * self.length_us, self.timezone).astype(np.int64)
        return index * self.length_us


class Timeline:
    """Gathers the rows' times, and then cuts them into intervals and steps."""

    def __init__(self, interval_s: int, step_s: int, timezone: str | None, origin: object) -> None:
        self._length_us, self._timezone, self._origin = interval_s * US_PER_S, timezone, origin
        self._intervals, self._steps = _Bins(self._length_us, timezone), _Bins(step_s * US_PER_S, timezone)
        self._tick_us = math.gcd(self._length_us, _MINUTE_US)
        self._starts = self._ends = np.zeros(0, np.int64)  # as ticks
        self._phases_us: set[int] = set()  # the least and the greatest of each batch, as for the next
        self._lengths_us: set[int] = set()
        self._runs_us = np.zeros((2, 0), np.int64)
        self._session_us = 0.0
        self._earliest_us = self._farthest_us = 0  # of any time from the nearest multiple of the interval

    def add(self, starts_us: Ints, lengths_us: Ints) -> None:
        distinct_us, half_us = pd.unique(starts_us), self._length_us // 2
        ticks, phases_us = np.divmod(distinct_us, self._tick_us)
        offsets_us = (distinct_us + half_us) % self._length_us - half_us
        self._earliest_us = min(self._earliest_us, int(offsets_us.min()))
        self._farthest_us = max(self._farthest_us, int(np.abs(offsets_us).max()))
        self._starts = np.union1d(self._starts, pd.unique(ticks))
        self._phases_us |= {int(phases_us.min()), int(phases_us.max())}
        self._lengths_us |= {int(lengths_us.min()), int(lengths_us.max())}
        if lengths_us.any():
            lasts_us = starts_us + np.maximum(lengths_us - 1, 0)
            self._ends = np.union1d(self._ends, pd.unique(lasts_us // self._tick_us))
            self._runs_us = _runs(np.hstack([self._runs_us, [starts_us, lasts_us]]))
            self._session_us += lengths_us.sum(dtype=float)

    def steps(self, is_feed: bool = False) -> Steps:
        times_us = self._starts * self._tick_us + min(self._phases_us)
        is_exact = len(self._phases_us) == 1
        own_us = self._own_lengths_us(times_us) if is_exact else None
        if max(self._lengths_us) and not (own_us is not None and self._are_periods(times_us, is_feed)):
            return self._of_sessions()
        if own_us is None:
            nudge_us = self._length_us // 2 if self._are_polled() else 0
            index, interval = np.unique(self._intervals.index(times_us + nudge_us), return_inverse=True)
            starts_us = self._intervals.start_us(index)
            lengths_us = self._intervals.start_us(index + 1) - starts_us
        else:
            starts_us, lengths_us, interval = times_us, own_us, np.arange(len(times_us))
        missing = int(np.round((np.diff(starts_us) - lengths_us[:-1]) / self._length_us).sum())
        lengths, step = lengths_us / self._length_us, np.arange(len(starts_us))
        if self._steps.length_us > self._length_us:
            index, step = np.unique(self._steps.index(starts_us), return_inverse=True)
            starts_us = self._steps.start_us(index)
            lengths_us = self._steps.start_us(index + 1) - starts_us
        limits.STEPS.require(len(starts_us), self._origin, "raise step_s")
        ticks = {
            "tick": self._starts,
            "step": step[interval],
            "interval": interval,
            "length": lengths[interval],
        }
        return Steps(
            starts_us,
            lengths_us,
            np.bincount(step, lengths).astype(float),
            self._tick_us,
            pd.DataFrame(ticks),
            missing=missing,
            spanned=missing + len(lengths),
            on_beat=own_us is not None,
            times_us=times_us if is_exact else None,
        )

    def _are_polled(self) -> bool:
        """Whether all times are within a moment of an interval's start, as 10:59:58 is of 11:00."""
        is_near = self._earliest_us < 0 and self._farthest_us <= self._length_us * _JITTER
        return is_near and len(self._starts) > 2 and 2 * self._tick_us <= self._length_us < _LONG_US

    def _own_lengths_us(self, times_us: Ints) -> Ints | None:
        """If every time starts an interval of its own, how long each of those is."""
        length_us, timezone = self._length_us, self._timezone
        if timezone and length_us >= _LONG_US:
            walls_us = to_wall(times_us, timezone)
            # A day whose midnight the clocks skip starts at one.
            midnights_us = walls_us - walls_us % DAY_US
            walls_us = np.where(from_wall(midnights_us, timezone) == times_us, midnights_us, walls_us)
            if not np.ptp(walls_us % length_us):
                return from_wall(walls_us + length_us, timezone).astype(np.int64) - times_us
        if not np.ptp(times_us % length_us):
            return np.full(len(times_us), length_us)
        # Local days in an unnamed time zone, or months: one time of day, give or take daylight saving.
        shifts_us = pd.unique((times_us - times_us[0] + HOUR_US) % math.gcd(length_us, DAY_US)) - HOUR_US
        is_beat = len(shifts_us) <= 2 and np.isin(np.abs(shifts_us), (0, HOUR_US // 2, HOUR_US)).all()
        gaps_us, slack_us = np.diff(times_us, append=times_us[-1] + length_us), max(HOUR_US, length_us // 10)
        if length_us >= _LONG_US and is_beat and gaps_us.min() >= length_us - slack_us:
            return np.where(gaps_us <= length_us + slack_us, gaps_us, length_us)
        return None

    def _are_periods(self, times_us: Ints, is_feed: bool) -> bool:
        """Whether the rows' ends only restate the interval, as those of counters do, perhaps as 10:14:59."""
        length_us = self._length_us
        slack_us = max(HOUR_US, length_us // 7) if length_us >= _LONG_US else min(_MINUTE_US, length_us // 10)
        is_series = is_feed or len(times_us) > 2 or length_us >= DAY_US or not times_us[0] % length_us
        return is_series and all(abs(each - length_us) <= slack_us for each in self._lengths_us)

    def _of_sessions(self) -> Steps:
        """Every interval within a run of sessions counts, even one in which none was open."""
        starts_us = self._starts * self._tick_us
        runs_us = _runs(np.hstack([self._runs_us, [starts_us, starts_us]]))
        firsts, lasts = map(self._steps.index, runs_us)
        fix = "raise step_s, or look for sessions with a wrong end"
        limits.STEPS.require((lasts - firsts + 1).sum(), self._origin, fix)
        limits.SESSION_STEPS.require(self._session_us / self._steps.length_us, self._origin, fix)
        index = np.unique(np.concatenate(list(map(np.arange, firsts, lasts + 1))))
        opens_us, closes_us = self._steps.start_us(index), self._steps.start_us(index + 1)
        firsts, lasts = map(self._intervals.index, runs_us)
        firsts[1:] = np.maximum(firsts[1:], lasts[:-1] + 1)
        covered_us = np.zeros(len(index))
        for first_us, end_us in zip(*map(self._intervals.start_us, (firsts, lasts + 1)), strict=True):
            covered_us += np.maximum(np.minimum(closes_us, end_us) - np.maximum(opens_us, first_us), 0)
        tick = np.union1d(self._starts, self._ends)
        ticks = {"tick": tick, "step": np.searchsorted(index, self._steps.index(tick * self._tick_us))}
        spanned = int(lasts[-1] - firsts[0] + 1)
        return Steps(
            *(
                opens_us,
                closes_us - opens_us,
                covered_us / self._length_us,
                self._tick_us,
                pd.DataFrame(ticks),
            ),
            missing=spanned - int((lasts - firsts + 1).sum()),
            spanned=spanned,
            are_sessions=True,
        )


def _runs(spans_us: Ints) -> Ints:
    """The firsts and the lasts of the stretches that these spans fill, with pauses of up to a day.

    A quiet night is part of a log of sessions. A whole day with none is taken for a gap in it.
    """
    firsts, lasts = spans_us[:, np.argsort(spans_us[0])]
    lasts = np.maximum.accumulate(lasts)
    opens = np.flatnonzero(np.append(True, firsts[1:] - lasts[:-1] > DAY_US))
    return np.array([firsts[opens], lasts[np.append(opens[1:], 0) - 1]])
