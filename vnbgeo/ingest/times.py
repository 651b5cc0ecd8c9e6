"""The one parser of times: in traces, point files, band descriptions and file names.

A cell is read whole or refused. Times are microseconds since 1970, in UTC unless they are called wall times,
which are what a local clock shows.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.time_spellings import EPOCH, IN_A_NAME, MONTHS, ZONE_HOURS, Fields, by_spelling
from vnbgeo.model import Bools, Floats, Ints

US_PER_S = 10**6
HOUR_US, DAY_US = 3600 * US_PER_S, 86_400 * US_PER_S
_EARLIEST_US, _LATEST_US = -2_208_988_800 * US_PER_S, 4_102_444_800 * US_PER_S  # 1900 and 2100
_PLAIN_SIGNS = str.maketrans({"−": "-", "年": "-", "月": "-", "日": " "})
# Where the year, the month and the day stand among a date's three numbers.
_ORDERS = {"%d/%m/%Y": (2, 1, 0), "%m/%d/%Y": (2, 0, 1), "%y/%m/%d": (0, 1, 2)}
_UNREAD_CLOCK = re.compile(r"\d[:h]\d\d|\d ?[ap]\.?m(?![a-z])|^[T_ ]\d(?![\da-z])", re.IGNORECASE)

NO_TIME = "is no real time, or not in a known spelling"


@dataclass(frozen=True, eq=False)
class Times:
    us: Floats  # NaN where a text is refused
    is_local: Bools  # it states no offset. With no time zone, it was taken for UTC
    errors: dict[str, Bools]  # the refused texts, by cause


class DateOrder:
    """Whether 01/02/2024 is in February or January. Only the other dates of its column can tell."""

    def __init__(self) -> None:
        self._possible = list(_ORDERS)
        self._disagree: set[tuple[str, str]] = set()
        self._used: set[str] = set()

    def days(self, numbers: Sequence[Ints], has_century: bool, has_points: bool) -> Floats:
        """Days since 1970 for the dates' three numbers, in the first order that all dates so far allow.

        No country puts the month first between points, so such dates raise no doubt. A few programs do.
        """
        by_order = {}
        for order, places in _ORDERS.items():
            year, month, day = (numbers[at] for at in places)
            by_order[order] = _days(year if has_century else _with_century(year), month, day)
        if has_points:  # 31.02.24 is no date, rather than one in 2031
            by_order["%y/%m/%d"][:] = np.nan
        is_date = ~np.isnan(list(by_order.values())).all(axis=0)
        self._possible = [each for each in self._possible if not np.isnan(by_order[each][is_date]).any()]
        self._disagree |= {
            (one, other)
            for one in self._possible
            for other in self._possible
            if not has_points and (by_order[one] != by_order[other])[is_date].any()
        }
        order = (
            self._possible[0] if self._possible else max(by_order, key=lambda o: np.nansum(by_order[o] > 0))
        )
        self._used.add(order)
        return by_order[order]

    def has_changed(self) -> bool:
        """Whether later dates overruled the order of earlier ones, which must then be read again."""
        changed, self._used = len(self._used) > 1 and bool(self._possible), set()
        return changed

    def doubt(self) -> str | None:
        """What is wrong, if the dates leave the order open or contradict each other."""
        if not self._possible:
            return "some of its dates have the day first and others the month"
        if any(one in self._possible and other in self._possible for one, other in self._disagree):
            return "its dates do not show whether the day or the month comes first"
        return None


class TimeReader:
    """Reads one column of times, in any number of batches.

    Parameters
    ----------
    timezone
        Of times that state no offset.
    time_format
        "epoch", a pattern for `strptime`, or None for any spelling that can mean only one thing.
    in_days
        Whether times stand for whole days, so that an hour which the clocks skip or repeat does no harm.
    """

    def __init__(self, timezone: str | None, time_format: str | None = None, in_days: bool = False) -> None:
        self.timezone, self.time_format = timezone, None if time_format == "iso" else time_format
        self.order, self._in_days = DateOrder(), in_days
        self._marks_summer = False  # by "DST", so that a repeated time without it is the later one

    def read(self, texts: pd.Series) -> Times:
        texts = plain_texts(texts)
        errors: defaultdict[str, Bools] = defaultdict(lambda: np.zeros(len(texts), bool))
        if self.time_format is None:
            us, is_local, is_day = self._spelled(texts, errors)
        else:
            us = _from_epoch(texts) if self.time_format == "epoch" else by_pattern(texts, self.time_format)
            has_offset = self.time_format == "epoch" or "%z" in self.time_format.lower()
            is_local, is_day = (
                np.full(len(us), not has_offset),
                np.full(len(us), not has_hour(self.time_format)),
            )
        is_time = (us >= _EARLIEST_US) & (us < _LATEST_US)
        errors[NO_TIME] = ~is_time & ~np.any([np.zeros(len(us), bool), *errors.values()], axis=0)
        us, is_local = np.where(is_time, us, np.nan), is_local & is_time
        if self.timezone and is_local.any():
            wall_us = us.copy()
            us[is_local] = from_wall(us[is_local], self.timezone, (is_day | self._in_days)[is_local])
            self._marks_summer |= bool(not is_local.all() and texts.str.endswith("DST").any())
            for at in np.flatnonzero(is_local & np.isnan(us) & self._marks_summer):
                us[at] = _second_time_us(wall_us[at], self.timezone)
            cause = (
                f"comes twice or never in {self.timezone}, as the clocks change for daylight saving; "
                "write the times in UTC, or with their offsets"
            )
            errors[cause] = is_local & np.isnan(us)
        return Times(us, is_local, {cause: bad for cause, bad in errors.items() if bad.any()})

    def _spelled(self, texts: pd.Series, errors: dict[str, Bools]) -> tuple[Floats, Bools, Bools]:
        """The times, which are wall times where they are local; which are local; and which are only dates."""
        us, is_local, is_day = np.full(len(texts), np.nan), *np.zeros((2, len(texts)), bool)
        for at, fields in by_spelling(texts):
            wall_us = self._date(fields) * DAY_US + _clock_us(fields)
            offset_us = self._offset_us(fields, wall_us)
            us[at], is_day[at] = wall_us - (0 if offset_us is None else offset_us), not fields.text("hour")
            is_local[at] = offset_us is None
            if name := fields.text("zone").upper():
                cause = f"names the zone {name}, which has several meanings; set timezone to the one meant"
                errors[cause][at] = np.isnan(us[at]) & ~np.isnan(wall_us)
        unread = np.flatnonzero(~(us >= _EARLIEST_US))
        unread = unread[texts.iloc[unread].str.fullmatch(rf"{EPOCH}(?:[.,]\d*)?").to_numpy(bool)]
        us[unread], is_local[unread] = _from_epoch(texts.iloc[unread]), False
        return us, is_local, is_day

    def _date(self, fields: Fields) -> Floats:
        year, has_century = fields.number("year"), len(fields.text("year")) == 4
        full_year = year if has_century else _with_century(year)
        if name := fields.text("month_name"):
            month = [each[:3] for each in MONTHS].index(name[:3].lower()) + 1
            return _days(full_year, np.full(len(year), month), fields.number("day"))
        if not fields.text("first"):
            return _days(year, fields.number("month"), fields.number("day"))
        numbers = fields.number("first"), fields.number("middle"), year
        return self.order.days(numbers, has_century, "." in fields.text("mark"))

    def _offset_us(self, fields: Fields, wall_us: Floats) -> Floats | float | None:
        if sign := fields.text("sign"):
            hours, minutes = fields.number("zone_hour"), fields.number("zone_minute")
            is_offset = (hours <= (14 if sign == "+" else 12)) & np.isin(minutes, (0, 30, 45))
            return np.where(is_offset, (hours * 60 + minutes) * float(f"{sign}60e6"), np.nan)
        if place := fields.text("place"):
            return _offset_in(place, wall_us)
        name = fields.text("zone").upper()
        if not name or name in ZONE_HOURS:
            return ZONE_HOURS[name] * HOUR_US if name else None
        return np.array([_named_offset_us(each, name, self.timezone) for each in wall_us.tolist()])


def plain_texts(texts: pd.Series) -> pd.Series:
    """With single, plain spaces, and ASCII for signs that have it."""
    texts = texts.astype("string[pyarrow]").fillna("")
    if texts.str.contains(r"[^ -~]|  ").any():
        texts = texts.str.normalize("NFKC").str.translate(_PLAIN_SIGNS).str.replace(r"\s+", " ", regex=True)
    return texts.str.strip()


def _clock_us(fields: Fields) -> Floats:
    hour, minute, second = (fields.number(name) for name in ("hour", "minute", "second"))
    fraction_us = fields.number("fraction", 6) * 10 ** max(6 - len(fields.text("fraction")), 0)
    is_clock = (minute < 60) & (second < 60)
    if fields.text("half").lower() == "a":
        is_clock, hour = is_clock & (hour <= 12), hour % 12
    elif fields.text("half"):
        is_clock, hour = is_clock & (hour > 0) & (hour < 24), hour % 12 + 12
    us = ((hour * 60 + minute) * 60 + second) * US_PER_S + fraction_us
    return np.where(is_clock & (us <= DAY_US), us, np.nan)


def _days(year: Ints, month: Ints, day: Ints) -> Floats:
    """Since 1970, or NaN if the calendar has no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (
        each.astype("datetime64[D]").astype(np.int64) for each in (months, months + np.timedelta64(1, "M"))
    )
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(is_date, first + day - 1, np.nan)


def _with_century(year: Ints) -> Ints:
    return year + np.where(year < 69, 2000, 1900)  # as POSIX does


def _offset_in(timezone: str, wall_us: Floats) -> Floats:
    """NaN if there is no such time zone, or a wall time comes twice or never there."""
    offset_us, is_time = np.full(len(wall_us), np.nan), (wall_us >= _EARLIEST_US) & (wall_us < _LATEST_US)
    with suppress(KeyError, ValueError, OSError):
        offset_us[is_time] = wall_us[is_time] - from_wall(wall_us[is_time], ZoneInfo(timezone).key, False)
    return offset_us


def _named_offset_us(wall_us: float, name: str, timezone: str | None) -> float:
    """The offset of the time zone at that wall time, if it then goes by that name."""
    if timezone and _EARLIEST_US <= wall_us < _LATEST_US:
        for fold in (0, 1):
            local = as_datetime(wall_us).replace(tzinfo=ZoneInfo(timezone), fold=fold)
            if local.tzname() == name or (name == "DST" and local.dst()):
                return (local.utcoffset() or timedelta()).total_seconds() * US_PER_S
    return np.nan


def _second_time_us(wall_us: float, timezone: str) -> float:
    """NaN unless the clocks show this time twice."""
    first, second = (
        as_datetime(wall_us).replace(tzinfo=ZoneInfo(timezone), fold=fold).timestamp() for fold in (0, 1)
    )
    return round(second * US_PER_S) if second > first else np.nan


def _from_epoch(texts: pd.Series) -> Floats:
    """From 1990 on, the size of a number tells its unit."""
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float, na_value=np.nan)
    per_s = np.select([numbers < _LATEST_US / each for each in (1e6, 1e3, 1)], [1, 1e3, 1e6], 1e9)
    return np.round(np.clip(numbers / per_s, -1e12, 1e12) * US_PER_S)


def by_pattern(texts: pd.Series, pattern: str) -> Floats:
    """Times that state no offset come out as wall times."""
    try:
        return _microseconds(pd.to_datetime(pd.Index(texts), format=pattern, utc=True, errors="coerce"))
    except (ValueError, re.error):
        raise InputError(f'time_format: {pattern!r} is no pattern such as "%d/%m/%Y %H:%M"') from None


def has_hour(pattern: str) -> bool:
    return re.search("%[HIXc]", pattern) is not None


def to_wall(us: Floats | Ints, timezone: str) -> Ints:
    times = pd.to_datetime(us.astype(np.int64), unit="us", utc=True).tz_convert(timezone)
    return _microseconds(times.tz_localize(None)).astype(np.int64)


def from_wall(wall_us: Floats | Ints, timezone: str, earliest: Bools | bool = True) -> Floats:
    """A wall time that comes twice or never is NaN, or where `earliest`, the first moment that reaches it."""
    wall = pd.to_datetime(wall_us.astype(np.int64), unit="us")
    us = _microseconds(wall.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT"))
    for at in np.flatnonzero(np.isnan(us) & earliest):
        us[at] = as_datetime(wall_us[at]).replace(tzinfo=ZoneInfo(timezone)).timestamp() * US_PER_S
    return us


def _microseconds(times: pd.DatetimeIndex) -> Floats:
    return np.where(times.isna(), np.nan, times.as_unit("us").asi8)


def as_datetime(us: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(us))


def times_in(
    names: Sequence[str], timezone: str | None, origin: object, notes: Notes
) -> list[datetime | None]:
    """The time within each of these file names or band descriptions, or None where it holds none."""
    found = [_time_within(name, origin) for name in names]
    texts, reader = pd.Series([text for text in found if text], dtype=object), TimeReader(timezone)
    times = reader.read(texts)
    if reader.order.has_changed():
        times = reader.read(texts)
    fix = "write it as 2024-03-31T18:40Z"
    for cause, bad in times.errors.items():
        raise InputError(
            f"{origin}: {texts[bad].iloc[0]!r} {cause}" + (f"; {fix}" if cause == NO_TIME else "")
        )
    if doubt := reader.order.doubt():
        raise InputError(f"{origin}: {doubt}; {fix}")
    warn_of_utc(times, timezone, notes)
    read = map(as_datetime, times.us)
    return [next(read) if text else None for text in found]


def warn_of_utc(times: Times, timezone: str | None, notes: Notes) -> None:
    if timezone is None and times.is_local.any():
        notes.warnings.append("times that state no offset count as UTC; set the feed's timezone to say so")


def _time_within(name: str, origin: object) -> str | None:
    """The part of the name that is a time. No more of it may look like one, or it would be half read."""
    name = plain_texts(pd.Series([name.encode(errors="replace").decode()]))[0]
    matches = [match for pattern in IN_A_NAME if (match := pattern.search(name))]
    if not matches:
        epoch = re.search(rf"(?<!\d){EPOCH}(?!\d)", name)
        return epoch[0] if epoch else None
    match = min(matches, key=lambda each: (each.start(), -each.end()))
    before, after = name[: match.start()], name[match.end() :]
    if (not match["hour"] and _UNREAD_CLOCK.search(f"{after} {before}")) or _may_be_no_offset(match):
        raise InputError(f"{origin}: the time of day in {name!r} is unclear; write it as 2024-03-31T18:40Z")
    if match["zone"] and not match["zone"].isupper() and match["zone"].upper() not in ("Z", "UTC", "GMT"):
        return name[match.start() : match.start("zone")].rstrip("_ ")  # a word, such as west
    return match[0]


def _may_be_no_offset(match: re.Match[str]) -> bool:
    """Outside ISO 8601, the end of 20240331_0900-05 may number a part, and that of 0900-1000 end an hour."""
    if match["sign"] != "-" or match["between"] in ("T", "t"):
        return False
    if not match["zone_minute"]:
        return match["colon"] != ":"
    start, end = (60 * int(match[f"{of}hour"]) + int(match[f"{of}minute"] or 0) for of in ("", "zone_"))
    return not match["second"] and 0 < end - start <= 60
