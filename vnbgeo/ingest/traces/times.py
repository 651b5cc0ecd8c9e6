"""The times of a trace's rows, as microseconds since 1970 in UTC."""

import numpy as np
import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.model import Floats, Ints

US_PER_S = 10**6
# 1990 to 2100: narrow enough that the size of an epoch time tells its unit.
_EARLIEST_S, _LATEST_S = 631_152_000, 4_102_444_800
_SET_FORMAT = 'fix it, or set time_format to "iso", "epoch" or a pattern such as "%d/%m/%Y %H:%M"'
_ISO_DATE = r"\d{4}-\d\d-\d\d|\d{8}T"
_ISO_OFFSET = r"[T ]\d\d[\d:.]* ?(?:Z|[-+]\d\d(?::?\d\d)?)$"


def read_times_us(rows: Rows, time_format: str, timezone: str | None, fix: str = _SET_FORMAT) -> Ints:
    """Zero where a time is bad. Each distinct text is parsed once."""
    texts, which = rows.texts("time")
    times_us = _from_epoch(texts) if time_format == "epoch" else _from_calendar(texts, time_format)
    is_time = (times_us >= _EARLIEST_S * US_PER_S) & (times_us < _LATEST_S * US_PER_S)
    rows.note(~is_time[which], f"is no time from 1990 to 2099 in the format {time_format!r}; {fix}", "time")
    times_us = np.where(is_time, times_us, np.nan)
    is_local = is_time & _lacks_offset(texts, time_format)
    if timezone is None:
        rows.note(is_local[which], 'states no offset; set timezone, such as "Europe/Rome" or "UTC"', "time")
    elif is_local.any():
        clock = pd.to_datetime(times_us[is_local].astype(np.int64), unit="us")
        times_us[is_local] = _microseconds(clock.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT"))
        rows.note(
            (is_local & np.isnan(times_us))[which],
            f"comes twice or never in {timezone}, as the clocks change for daylight saving; "
            "write the times in UTC, or with their offsets",
            "time",
        )
    return np.nan_to_num(times_us).astype(np.int64)[which]


def _from_epoch(texts: pd.Series) -> Floats:
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float, na_value=np.nan)
    per_s = np.select([numbers < _LATEST_S * each for each in (1, 1e3, 1e6)], [1, 1e3, 1e6], 1e9)
    return np.round(numbers / per_s * US_PER_S)


def _from_calendar(texts: pd.Series, time_format: str) -> Floats:
    """Times with no offset come out as if they were in UTC."""
    if time_format == "iso":
        texts, time_format = _plain_iso(texts).where(texts.str.match(_ISO_DATE)), "ISO8601"
    try:
        return _microseconds(pd.to_datetime(pd.Index(texts), format=time_format, utc=True, errors="coerce"))
    except ValueError:
        raise InputError(f'time_format: {time_format!r} is no pattern such as "%d/%m/%Y %H:%M"') from None


def _lacks_offset(texts: pd.Series, time_format: str) -> np.ndarray:
    if time_format == "iso":
        return ~_plain_iso(texts).str.contains(_ISO_OFFSET).to_numpy(bool)
    return np.full(len(texts), time_format != "epoch" and "%z" not in time_format.lower())


def _plain_iso(texts: pd.Series) -> pd.Series:
    return texts.str.upper().str.replace(" UTC", "Z").str.replace(",", ".")


def _microseconds(times: pd.DatetimeIndex) -> Floats:
    return np.where(times.isna(), np.nan, times.as_unit("us").asi8)
