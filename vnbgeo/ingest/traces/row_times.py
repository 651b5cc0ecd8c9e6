"""When each of a trace's rows starts, and how long it lasts if it is a session."""

import numpy as np
import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.tables.names import words
from vnbgeo.ingest.tables.numerals import parse_numbers
from vnbgeo.ingest.time_columns import ColumnReader
from vnbgeo.ingest.times import DAY_US, NO_TIME, US_PER_S
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.ingest.traces.time_choice import ANY_DAY
from vnbgeo.ingest.traces.units import SECONDS_IN, in_days
from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.study.traces import TraceSource

_EARLIEST_US = 631_152_000 * US_PER_S  # 1990: an earlier time in a log stands for an unknown one
_LONGEST_US = 110 * 366 * DAY_US
_PATTERN = 'a pattern such as "%d/%m/%Y %H:%M"'
_HOURS_MINUTES_SECONDS = r"^(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)$"


class RowTimes:
    """One serves all the files of a trace, since any of them may show whether days or months come first."""

    def __init__(self, source: TraceSource) -> None:
        self._source = source
        time_format: str | None = "epoch"
        self._timezone = None
        self._fix = "give the file as published: tabs, and no header"
        if source.kind == "trace":
            self._timezone, time_format = source.timezone, source.time_format
            self._fix = f"fix it, or set time_format to {_PATTERN}"
        self._reader = ColumnReader(self._timezone, time_format, in_days(source))

    def read(self, rows: Rows, date: str | None) -> tuple[Ints, Ints]:
        """Each row's start and length. They are zero where they are bad, or the trace has none.

        `date` is for times that state none.
        """
        starts_us = self._read(rows, "time", date) if rows.has("time") else np.zeros(len(rows.row))
        lengths_us = np.zeros(len(starts_us))
        if rows.has("end"):
            lengths_us = self._read(rows, "end", date) - starts_us
            lengths_us[_past_midnight(rows, lengths_us, date)] += DAY_US
            rows.note(lengths_us < 0, "is before the start; fix or remove the row", "end")
        elif rows.has("duration_s"):
            lengths_us = np.round(_durations_s(rows) * US_PER_S)
            is_good = (lengths_us >= 0) & (lengths_us <= _LONGEST_US)
            cause = "is no number of seconds, nor a time such as 1:05:00; fix the row, or set decimal"
            rows.note(~is_good, cause, "duration_s")
        lengths_us = np.clip(np.nan_to_num(lengths_us), 0, _LONGEST_US)
        return np.nan_to_num(starts_us).astype(np.int64), lengths_us.astype(np.int64)

    def must_read_again(self) -> bool:
        return self._reader.order.has_changed()

    def require_known_order(self) -> None:
        if doubt := self._reader.order.doubt():
            raise InputError(
                f'{self._source.path}: {doubt}; set time_format to {_PATTERN} or "%m/%d/%Y %H:%M"'
            )

    def _read(self, rows: Rows, ours: str, date: str | None) -> Floats:
        """Each distinct time is parsed once. Its parts are in the columns `ours`, `ours`_1 and so on."""
        texts, which = rows.texts(ours)
        parts = [pd.Series(date, texts.index), texts] if date else [texts]
        while rows.has(f"{ours}_{len(parts)}"):
            texts, other = rows.texts(f"{ours}_{len(parts)}")
            which, pairs = pd.factorize(which.astype(np.int64) * len(texts) + other)
            parts = [*(part.iloc[pairs // len(texts)] for part in parts), texts.iloc[pairs % len(texts)]]
        times = self._reader.read(parts)
        errors = times.errors | {"is before 1990; fix or remove the row": times.us < _EARLIEST_US}
        if NO_TIME in errors and (is_empty := (parts[-1] == "").to_numpy(bool) & errors[NO_TIME]).any():
            errors |= {NO_TIME: errors[NO_TIME] & ~is_empty, "is empty; fix or remove the row": is_empty}
        if self._timezone is None and date != ANY_DAY:
            errors['states no offset; set timezone, such as "Europe/Rome" or "UTC"'] = times.is_local
        for cause, bad in errors.items():
            if bad.any():
                rows.note(bad[which], f"{cause}; {self._fix}" if cause == NO_TIME else cause, ours)
        return np.where(times.us < _EARLIEST_US, np.nan, times.us)[which]


def _past_midnight(rows: Rows, lengths_us: Floats, date: str | None) -> Bools:
    """The sessions that end on the next day, though the log gives them one date, as for 23:50 to 00:10."""
    is_late = (lengths_us > -DAY_US) & (lengths_us < 0)
    if date or not is_late.any() or rows.name("end") == rows.name("time"):
        return is_late
    start, end = (
        texts.str.replace(r"[T ]\d\d?:.*", "", regex=True).to_numpy()[which]
        for texts, which in map(rows.texts, ("time", "end"))
    )
    is_late &= (start == end) & (lengths_us < -DAY_US / 2)
    rows.errors.remark(
        rows.row[is_late], "is earlier on the date of the start, and is taken for the next day", "end"
    )
    return is_late


def _durations_s(rows: Rows) -> Floats:
    """Numbers are seconds, unless the column's name states another unit. NaN where a cell is bad."""
    texts, which = rows.texts("duration_s")
    unit_s = next((SECONDS_IN[word] for word in words(rows.name("duration_s")) if word in SECONDS_IN), 1.0)
    file = rows.errors.file
    seconds = parse_numbers(texts, file.options.decimal, file.head.likely_decimal)[0] * unit_s
    if (unread := np.isnan(seconds)).any():
        days, *clock = texts[unread].str.extract(_HOURS_MINUTES_SECONDS).astype(float).to_numpy().T
        seconds[unread] = np.dot((86_400, 3600, 60, 1), [np.nan_to_num(days), *clock])
    return seconds[which]
