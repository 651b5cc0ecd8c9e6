"""When each of a trace's rows starts, and how long it lasts if it is a session."""

import numpy as np
import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.time_columns import ColumnReader
from vnbgeo.ingest.times import DAY_US, NO_TIME, US_PER_S
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.model import Floats, Ints
from vnbgeo.study.traces import TraceSource

_EARLIEST_US = 631_152_000 * US_PER_S  # 1990: an earlier time in a log stands for an unknown one
_PATTERN = 'a pattern such as "%d/%m/%Y %H:%M"'


class RowTimes:
    """One serves all the files of a trace, since any of them may show whether days or months come first."""

    def __init__(self, source: TraceSource) -> None:
        self._source = source
        self._timezone, time_format, in_days = None, "epoch", False
        self._fix = "give the file as published: tabs, and no header"
        if source.kind == "trace":
            self._timezone, time_format = source.timezone, source.time_format
            in_days = (source.interval_s or 1) * US_PER_S % DAY_US == 0
            self._fix = f"fix it, or set time_format to {_PATTERN}"
        self._reader = ColumnReader(self._timezone, time_format, in_days)

    def starts_us(self, rows: Rows) -> Ints:
        """Zero where a time is bad, or the trace has none."""
        us = self._read(rows, "time") if rows.has("time") else np.zeros(len(rows.row))
        return np.nan_to_num(us).astype(np.int64)

    def must_read_again(self) -> bool:
        return self._reader.order.has_changed()

    def require_known_order(self) -> None:
        if doubt := self._reader.order.doubt():
            raise InputError(
                f'{self._source.path}: {doubt}; set time_format to {_PATTERN} or "%m/%d/%Y %H:%M"'
            )

    def _read(self, rows: Rows, ours: str) -> Floats:
        """Each distinct time is parsed once. Its parts are in the columns `ours`, `ours`_1 and so on."""
        texts, which = rows.texts(ours)
        parts = [texts]
        while rows.has(f"{ours}_{len(parts)}"):
            texts, other = rows.texts(f"{ours}_{len(parts)}")
            which, pairs = pd.factorize(which.astype(np.int64) * len(texts) + other)
            parts = [*(part.iloc[pairs // len(texts)] for part in parts), texts.iloc[pairs % len(texts)]]
        times = self._reader.read(parts)
        errors = times.errors | {"is before 1990; fix or remove the row": times.us < _EARLIEST_US}
        if self._timezone is None:
            errors['states no offset; set timezone, such as "Europe/Rome" or "UTC"'] = times.is_local
        for cause, bad in errors.items():
            if bad.any():
                rows.note(bad[which], f"{cause}; {self._fix}" if cause == NO_TIME else cause, ours)
        return np.where(times.us < _EARLIEST_US, np.nan, times.us)[which]
