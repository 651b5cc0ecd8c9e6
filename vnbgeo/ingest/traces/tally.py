"""A trace's rows, summed by time step and place in a scratch database that spills to disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from vnbgeo.ingest.traces.places import Bounds
from vnbgeo.ingest.traces.rows import stream
from vnbgeo.model import Bools, Floats, Ints


@contextmanager
def scratch_database(folder: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    config: dict[str, str | bool | int | float | list[str]] = {
        "memory_limit": "640MB",
        "threads": 1,  # sums come out the same, to the last bit, on every run
        "temp_directory": str(folder / "spill"),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
    }
    with duckdb.connect(folder / "tally.duckdb", config=config) as connection:
        connection.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
        yield connection


class Tally:
    """Keeps only a time, a place and a value of each row. A trace with no times has them all at zero."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, interval_us: int) -> None:
        self._connection, self._interval_us = connection, interval_us
        self._intervals: set[int] = set()
        self._phases_us: set[int] = set()
        self.rows = self.outside = 0
        connection.execute("CREATE OR REPLACE TABLE tally (time_us BIGINT, i BIGINT, j BIGINT, value DOUBLE)")

    def add(self, time_us: Ints, i: Ints, j: Ints, value: Floats, inside: Bools) -> None:
        interval, phase_us = np.divmod(pd.unique(time_us), self._interval_us)
        self._intervals.update(pd.unique(interval).tolist())
        self._phases_us.update((int(phase_us.min()), int(phase_us.max())))
        self.rows += len(inside)
        self.outside += int((~inside).sum())
        kept = pa.table({"time_us": time_us, "i": i, "j": j, "value": value}).filter(inside & (value > 0))
        self._connection.from_arrow(kept).insert_into("tally")

    def intervals_us(self) -> Ints:
        """The starts of the intervals that have any row, in the region or not."""
        return np.array(sorted(self._intervals), dtype=np.int64) * self._interval_us

    def phase_us(self) -> int | None:
        """How far into its interval every row's time lies, if they all agree."""
        return min(self._phases_us) if len(self._phases_us) == 1 else None

    def extent(self) -> Bounds | None:
        (bounds,) = self._connection.execute("SELECT min(i), min(j), max(i), max(j) FROM tally").fetchall()
        return None if bounds[0] is None else (bounds[0], bounds[1], bounds[2], bounds[3])

    def repeats_a_place(self, *, at_other_times: bool) -> bool:
        """Whether some place has several rows within one interval."""
        test = "min(time_us) < max(time_us)" if at_other_times else "count(*) > 1"
        query = f"SELECT 1 FROM tally GROUP BY time_us // {self._interval_us}, i, j HAVING {test} LIMIT 1"
        return bool(self._connection.execute(query).fetchall())

    def sums(self, step_us: int) -> Iterator[tuple[int, Ints, Ints, Floats]]:
        """A step's start, some of its places and their sums; in order of time."""
        query = (
            f"SELECT time_us - time_us % {step_us} AS start_us, i, j, fsum(value) "
            "FROM tally GROUP BY ALL ORDER BY start_us, j, i"
        )
        for batch in stream(self._connection, query):
            start_us, i, j, value = (column.to_numpy() for column in batch.columns)
            starts_us, firsts = np.unique(start_us, return_index=True)
            pieces = (np.split(each, firsts[1:]) for each in (i, j, value))
            yield from zip(starts_us.tolist(), *pieces, strict=True)
