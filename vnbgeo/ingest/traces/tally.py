"""A trace's rows, kept in a scratch database that spills to disk, and summed by time step and place."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from vnbgeo.errors import InputError
from vnbgeo.ingest.progress_bar import hide_progress_bar
from vnbgeo.ingest.traces.clues import CLUE_KEYS
from vnbgeo.ingest.traces.rows import HASHED, Rows, stream
from vnbgeo.ingest.traces.steps import Steps
from vnbgeo.model import Bools, Floats, Ints

Bounds = tuple[float, float, float, float]


class Located(NamedTuple):
    """Where some rows lie."""

    x: Floats  # with y, the row's own place: its position as the file has it, or its zone's number and 0
    y: Floats
    i: Ints  # with j, what it is summed by until more is known: its pixel, or again its zone's number and 0
    j: Ints
    inside: Bools  # the region
    near: Bools  # inside, or so close that an area about it may reach in

    @classmethod
    def by_number(cls, zone: Ints, inside: Bools) -> "Located":
        return cls(zone.astype(float), np.zeros(len(zone)), zone, np.zeros_like(zone), inside, inside)


@contextmanager
def scratch_database(folder: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    config: dict[str, str | bool | int | float | list[str]] = {
        "memory_limit": "640MB",
        "threads": 1,  # sums come out the same, to the last bit, on every run
        "temp_directory": str(folder / "spill"),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
    }
    with duckdb.connect(config=config) as connection:
        connection.execute("SET GLOBAL TimeZone = 'UTC'")
        hide_progress_bar(connection)
        yield connection


class Tally:
    """The table `tally`: the rows in or near the region. Those of a trace with no times are all at zero.

    It has the fields of `Located`, `time_us`, `length_us`, `value`, the number of the `file`, and hashes of
    the other columns, which tell rows apart and keep none of their text.
    """

    def __init__(self, connection: duckdb.DuckDBPyConnection, origin: object) -> None:
        self._connection, self._origin = connection, origin
        self.rows = self.outside = 0

    def add(
        self, file: int, numbers: Mapping[str, np.ndarray], rows: Rows, at: Located, usable: Bools
    ) -> None:
        others = {key: rows.cells[key] for key in rows.cells.schema.names if key.startswith(HASHED)}
        hashed = {key: key if key in others else "" for key in CLUE_KEYS} | {"rest": ", ".join(others)}
        hashes = [
            f"({f'hash({keys}) >> 32' if keys else 0})::UINTEGER AS {name}" for name, keys in hashed.items()
        ]
        stored = {**numbers, **at._asdict()}
        is_kept = usable & stored.pop("near")
        kept = pa.table(stored | others)
        relation = self._connection.from_arrow(kept if is_kept.all() else kept.filter(is_kept))
        relation = relation.project(", ".join([*stored, f"{file} AS file", *hashes]))
        if not self.rows:
            self._connection.execute("DROP TABLE IF EXISTS tally")
        (relation.insert_into if self.rows else relation.create)("tally")
        self.rows += int(usable.sum())
        self.outside += int((usable & ~at.inside).sum())

    def ask(self, query: str) -> tuple[Any, ...]:
        """The first row of the answer, or an empty one."""
        return next(iter(self._connection.execute(query).fetchall()), ())

    def distinct(self, columns: str) -> int:
        """Roughly how many different rows these columns have."""
        return self.ask(f"SELECT approx_count_distinct(hash({columns})) FROM tally")[0]

    def require_demand(self) -> Bounds:
        """The least and then the greatest `i` and `j` that have demand in the region."""
        bounds = self.ask("SELECT min(i), min(j), max(i), max(j) FROM tally WHERE inside AND value > 0")
        if bounds[0] is not None:
            return bounds
        if self.outside == self.rows:
            raise InputError(
                f"{self._origin}: no row lies in the region; check the CRS and the order of the axes"
            )
        raise InputError(f"{self._origin}: no demand in the region: every value there is zero")

    def places(self) -> pd.DataFrame:
        """Each distinct `x` and `y`, whether it is `inside`, its number of `rows` and their `total`."""
        columns = "x, y, inside, count(*) AS rows, fsum(value) AS total"
        return self._connection.execute(f"SELECT {columns} FROM tally GROUP BY ALL ORDER BY y, x").df()

    def keep_steps(self, steps: Steps) -> None:
        """As the tables `ticks` and `steps`."""
        bounds = {"opens_us": steps.starts_us, "closes_us": steps.starts_us + steps.durations_us}
        self._connection.from_df(steps.ticks).create("ticks")
        self._connection.from_arrow(pa.table({"step": np.arange(len(steps.starts_us)), **bounds})).create(
            "steps"
        )

    def sums(
        self, steps: Steps, interval_us: int | None, by_own_place: bool
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray, Floats]]:
        """A step's number, some of its places and their sums; in order of time.

        `interval_us` is given for rates, which then count by the number of intervals that they last.
        """
        place, kept = ("x, y", "value > 0") if by_own_place else ("i, j", "value > 0 AND inside")
        rows = f"tally JOIN ticks ON tick = time_us // {steps.tick_us} WHERE {kept}"
        share = "length" if interval_us else "1"
        if steps.are_sessions:
            rows = f"""(
                SELECT tally.*, unnest(range(opening.step, closing.step + 1)) AS step FROM tally
                JOIN ticks opening ON opening.tick = time_us // {steps.tick_us}
                JOIN ticks closing ON closing.tick = (time_us + greatest(length_us - 1, 0)) // {steps.tick_us}
                WHERE {kept}
            ) JOIN steps USING (step)"""
            overlap_us = "(least(time_us + length_us, closes_us) - greatest(time_us, opens_us))"
            of_volume = f"if(length_us = 0, 1, {overlap_us} / length_us)"
            share = f"{overlap_us} / {interval_us}" if interval_us else of_volume
        query = f"SELECT step, {place}, fsum(value * ({share})) FROM {rows} GROUP BY ALL ORDER BY 1, 3, 2"
        for batch in stream(self._connection, query):
            step, *columns = (column.to_numpy() for column in batch.columns)
            numbers, firsts = np.unique(step, return_index=True)
            yield from zip(numbers.tolist(), *(np.split(each, firsts[1:]) for each in columns), strict=True)
