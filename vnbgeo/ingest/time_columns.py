"""The columns of a table that hold its times: one, or a date and an hour, or a year, a month and so on."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables.names import words
from vnbgeo.ingest.tables.table import Table
from vnbgeo.ingest.time_spellings import MONTHS
from vnbgeo.ingest.times import (
    DAY_US,
    NO_TIME,
    US_PER_S,
    TimeReader,
    Times,
    by_pattern,
    has_hour,
    plain_texts,
    warn_of_utc,
)
from vnbgeo.model import Floats

_TIME_NAMES = ("observed_at", "time", "timestamp", "datetime")
_WORDS = {
    "year": {"year", "yr", "jahr", "año", "ano", "anno", "année"},
    "month": {"month", "monat", "mes", "mese", "mois"},
    "date": {"date", "day", "datum", "tag", "fecha", "dia", "día", "data", "giorno", "jour"},
    "hour": {"hour", "hr", "hh", "h", "time", "uhrzeit", "zeit", "stunde", "hora", "ora", "heure"},
    "minute": {"minute", "min"},
}
_SAMPLE_ROWS = 200
_FILLERS = {"id", "utc", "local", "start", "begin"}
_OTHER_WORDS = {"timestamp", "datetime", "ts", "period", "periodo", "quarter", "week", "weekday", "slot"}
_CLOCK = r"(?i)\d{1,6}(?:\.0)?|\d\d?(?:[:.h]\d\d.{0,20}| ?(?:h|[ap]\.?m\.?)| ?[-–] ?\d\d?)"
_WITH_DATE = r"^\d\d?\.\d\d?\.(?:\d{4}|\d\d,? \d)|\d/\d| \d+[-.]\d+[-.]\d\d"  # these may start like a clock
# Parts of a date or of a day, which are no times by themselves.
_PERIOD = (
    r"(?i)\d\d?:\d\d(?::\d\d)?(?: ?[ap]m| ?[-–] ?\d\d?:\d\d)?|\d\d? ?[ap]m"
    r"|(?:19|20)\d\d(?:[-/ ]?[MQTW]\d\d?|[-/]\d\d)"
    r"|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
    rf"|(?:{'|'.join(f'{name[:3]}(?:{name[3:]})?' for name in MONTHS)})(?:[- ]\d{{2,4}})?"
)
_SLOTS_IN_A_DAY = (24, 48, 96, 144)
_MIDNIGHT = r"(?i)(?:T|,? )(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)(Z| ?UTC|[-+]\d\d:?\d\d)?$"
_HOUR_RANGE = r"\d\d?:\d\d ?[-–] ?\d\d?:\d\d"
_RANGE = r"^(\d\d?)(?::(\d\d))? ?[-–] ?(\d\d?)(?::(\d\d))?$"

Sample = Callable[[str], pd.Series]  # some of a column's cells, as text


def time_columns(
    first: str | None, header: Sequence[str], sample: Sample, time_format: str | None, by_hour: bool = True
) -> list[str]:
    """The columns that together hold the time.

    Parameters
    ----------
    first
        The column that is named as the time. With None, a year, a month and a day are looked for.
    by_hour
        Whether the hour matters. It does not if rows stand for whole days.
    """

    def named(part: str) -> list[str]:
        found = [name for name in header if name != first and names_a(part, name)]
        return found if len(found) == 1 else []

    def with_minutes(hour: str) -> list[str]:
        halves = [name for name in header if _are_halves(sample(name)[:_SAMPLE_ROWS])]
        return [hour, *([] if _has_minutes(sample(hour)) else named("minute")), *halves[:1]]

    if first is None:
        date = named("year") + named("month") + named("date")
        if len(date) < 3:
            return []
    elif _mostly_dates(sample(first), time_format, at_midnight=True):
        date = [first]
    else:
        is_clock = are_clock_times(sample(first))
        date = [name for name in named("date") if is_clock and _mostly_dates(sample(name), time_format)]
        return date + with_minutes(first) if date else [first]
    hour = [name for name in named("hour") if are_clock_times(sample(name))]
    if not hour:  # under any name, a lone column of ranges such as 06:00-07:00
        found = [name for name in header if _mostly(plain_texts(sample(name)).str.fullmatch(_HOUR_RANGE))]
        hour = found if len(found) == 1 else []
    if not (hour and by_hour):
        return date
    return date + with_minutes(hour[0])


def table_times(
    table: Table, column: str | None, timezone: str | None, time_format: str | None, notes: Notes
) -> Floats | None:
    """Each row's time, or None if the table has none. Bad times are noted in the table, and are NaN."""
    columns = _columns_of(table, column, time_format)
    if not columns:
        varied = [name for name in table.rows if holds_times(name, table.strings(name)[:_SAMPLE_ROWS])]
        if varied := [name for name in varied if table.strings(name).nunique() > 1]:
            notes.warnings.append(
                f"{table.path}: its rows differ in {varied[0]!r}, but count as one moment; "
                'if that is their time, name the column "time"'
            )
        return None
    reader, parts = ColumnReader(timezone, time_format), [table.strings(name) for name in columns]
    times = reader.read(parts)
    if reader.order.has_changed():
        times = reader.read(parts)
    fix = "write times as 2024-03-31T18:40Z, or set the feed's time_format"
    for cause, bad in times.errors.items():
        text = f"{' with '.join(columns)} {cause}" + (f"; {fix}" if cause == NO_TIME else "")
        table.note_rows(bad, text, columns[-1])
    if doubt := reader.order.doubt():
        table.errors.add(f'{table.path}: {doubt}; {fix}, such as "%d/%m/%Y %H:%M"')
    warn_of_utc(times, timezone, notes)
    return times.us


def _columns_of(table: Table, column: str | None, time_format: str | None) -> list[str]:
    first = table.find(column) if column else table.find(*_TIME_NAMES)
    if column and not first:
        table.note_missing(column, "set columns.time to the name that it has")
    columns = time_columns(
        first or table.find("date_time", "date"), list(table.rows), table.strings, time_format
    )
    # One date for all rows says less than the file's name may.
    is_one_day = not first and len(columns) == 1 and table.strings(columns[0]).nunique() == 1
    return (
        []
        if is_one_day and _mostly_dates(table.strings(columns[0]), time_format, at_midnight=True)
        else columns
    )


def are_clock_times(cells: pd.Series) -> bool:
    """Whether they are times of day, with no date."""
    cells = plain_texts(cells)
    return _mostly(cells.str.fullmatch(_CLOCK) & ~cells.str.contains(_WITH_DATE))


def holds_times(name: str, cells: pd.Series) -> bool:
    """Whether a column's name or its cells suggest times, or parts of them."""
    if set(words(name)) & (_OTHER_WORDS.union(*_WORDS.values()) - {"data", "min", "tag", "h"}):
        return True
    cells = plain_texts(cells)
    is_number = cells.str.fullmatch(r"[\d,]*\.?[\d,]*").to_numpy(bool)
    if is_number.all():
        return _count_time(cells)
    is_time = ~np.isnan(TimeReader(None).read(cells).us) | cells.str.fullmatch(_PERIOD)
    return _mostly(is_time & ~is_number)


def _count_time(cells: pd.Series) -> bool:
    """A number that could be a time is more often an id, unless all are years, slots or whole minutes."""
    if not len(cells) or not cells.str.fullmatch(r"[0-9]{1,13}").all():
        return False
    numbers = np.unique(cells.astype("int64"))
    if numbers[0] >= 1950 and numbers[-1] <= 2050:
        return True
    if numbers[0] <= 1 and len(numbers) in _SLOTS_IN_A_DAY:
        return bool(np.ptp(numbers) < len(numbers))
    if numbers[0] < 19_000_000:
        return False
    times_us = TimeReader(None).read(pd.Series(numbers.astype(str))).us
    return bool((times_us % (60 * US_PER_S) == 0).all())


class ColumnReader:
    """Reads the times in one column, or in several that are given from the largest part down."""

    def __init__(self, timezone: str | None, time_format: str | None, in_days: bool = False) -> None:
        self._whole = TimeReader(timezone, time_format, in_days)
        self._joined = TimeReader(timezone, None, in_days)
        self.order = self._joined.order = self._whole.order

    def read(self, parts: Sequence[pd.Series]) -> Times:
        if len(parts) == 1:
            return self._whole.read(parts[0])
        date, *clock = (plain_texts(part).reset_index(drop=True) for part in parts)
        pattern = self._whole.time_format
        if pattern and has_hour(pattern):
            return self._whole.read(date.str.cat(clock, sep=" "))
        if len(clock) > 1 and _mostly(date.str.fullmatch(r"\d{4}(\.0)?")):
            month, day, *clock = map(_whole_number, clock)
            date = _whole_number(date) + "-" + month + "-" + day
        elif pattern and pattern != "epoch":
            days = pd.to_datetime(by_pattern(date, pattern), unit="us")
            date = plain_texts(pd.Series(days.strftime("%Y-%m-%d")))
        if not clock:
            return self._joined.read(date)
        zone = date.str.extract(_MIDNIGHT, expand=False).fillna("")
        date = date.str.replace(_MIDNIGHT, "", regex=True)
        has_own_clock = date.str.contains(r"\d:\d\d")
        return self._joined.read(date.where(has_own_clock, date + "T" + _time_of_day(clock) + zone))


def _time_of_day(parts: Sequence[pd.Series]) -> pd.Series:
    """As it would be written after a date."""
    if len(parts) > 1 and _are_halves(parts[-1]):
        return _time_of_day(parts[:-1]) + " " + parts[-1]
    hour, *rest = map(_whole_number, parts)
    if rest:
        return hour.str.cat([part.str.zfill(2).where(part != "", "") for part in rest], sep=":")
    is_number = hour.str.fullmatch(r"\d+")
    if is_number.any():  # 30 among 100 and 2330 is half past midnight
        width = int(hour[is_number].str.len().max())
        return hour.where(~is_number, hour.str.zfill(width + width % 2))
    start_hour, start_minute, end_hour, end_minute = hour.str.extract(_RANGE).astype(float).to_numpy().T
    minutes = ((end_hour - start_hour) * 60 + np.nan_to_num(end_minute) - np.nan_to_num(start_minute)) % 1440
    if (minutes <= 60).any() and not (minutes > 60).any():  # 06:00-07:00 is an hour, and no offset
        return hour.str.replace(r" ?[-–].*", "", regex=True).str.zfill(2)
    return hour


def _whole_number(cells: pd.Series) -> pd.Series:
    return cells.str.replace(r"^(\d+)\.0$", r"\1", regex=True)


def names_a(part: str, name: str) -> bool:
    own = set("_".join(words(name)).removesuffix("_of_day").split("_")) - _FILLERS
    return len(own) == 1 and own <= _WORDS[part]


def _are_halves(cells: pd.Series) -> bool:
    return _mostly(cells.str.fullmatch(r"(?i)[ap]\.?m\.?"))


def _has_minutes(cells: pd.Series) -> bool:
    return bool(_whole_number(plain_texts(cells)).str.len().max() > 2)


def _mostly_dates(cells: pd.Series, time_format: str | None, at_midnight: bool = False) -> bool:
    times = TimeReader(None, time_format).read(cells)
    if not at_midnight and time_format:  # the pattern may be that of the date and the hour together
        return _mostly(plain_texts(cells).str.len() >= len("1/1/24"))
    is_date = times.is_local & (times.us % DAY_US == 0)
    return _mostly(is_date) and bool((is_date | np.isnan(times.us)).all())


def _mostly(flags: pd.Series | np.ndarray) -> bool:
    """A footer or a few bad cells do not change what a column holds."""
    return bool(2 * np.sum(flags) >= max(len(flags), 1))
