"""Storing and publishing one more slicing: in a store that holds a year of them, and in an empty one.

The study is central Milan, with its real frames and default retention. The year is made by repeating one
slicing's rows every ten minutes, with noise in the rates and positions so that they compress no better than
real ones. The last week keeps its points, and one old slicing falls due for each new one. An analyst, in
another process, has the published database open from before the first timed slicing.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import TypeVar

import vnbgeo
from benchmarks.timing import markdown_table, reference_data
from vnbgeo.jobs.run import Executor
from vnbgeo.jobs.slice import slice_demand
from vnbgeo.store import Store
from vnbgeo.store.fields import FIELDS
from vnbgeo.store.tables import EXPIRING, TABLES
from vnbgeo.study import load_study

T = TypeVar("T")

YEAR, WEEK, TIMED = 52_560, 1_008, 20
REPEATED = ("runs", "timings", "slicings", "service_slicings", "slices", "frames", "feed_files", *EXPIRING)
ANALYST = "import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only=True); print(); input()"


class Stopwatch(Executor):
    """Times each step `store`, which commits and publishes. Before it, one old slicing is made due."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.times_s: list[float] = []

    def call(self, step: str, work: Callable[[], T]) -> T:
        if step != "store":
            return work()
        with self.store.writing() as commit:
            commit.db.execute(
                """UPDATE kept.runs SET created_at = TIMESTAMP '2000-01-01' WHERE run_id = (
                       SELECT min(run_id) FROM kept.slicings ANTI JOIN kept.expiries USING (slicing_id))"""
            )
        start = time.perf_counter()
        result = work()
        self.times_s.append(time.perf_counter() - start)
        return result


def varied(column: str, last_id: int) -> str:
    if column in ("run_id", "last_id", "slicing_id"):
        return f"{last_id} + copy"
    if column == "observed_at":
        return "TIMESTAMP '2012-01-01' + copy * INTERVAL 10 MINUTES"
    if column in ("started_at", "created_at"):
        return f"{column} - ({YEAR} - copy) * INTERVAL 9 MINUTES"
    if column in ("file_id", "path"):
        return f"{column} || copy"
    if column == "sketch":
        return "list_transform(sketch, lambda each: each * (1 + copy / 1e6))"
    return f"{column} * (1 + random() / 1e3)" if FIELDS[column].type == "DOUBLE" else column


def add_a_year(empty: Path, study: Path, year: Path) -> None:
    sample = shutil.copytree(empty, empty.with_name("sample"))
    slicing_id = vnbgeo.slice(study, store=sample, prefect=False).slicings[-1].slicing_id
    store = Store(shutil.copytree(empty, year))
    with store.writing() as commit:
        commit.db.execute(f"ATTACH '{Store(sample).layout.private}' AS sample (READ_ONLY)")
        for table in REPEATED:
            first = YEAR - WEEK + 1 if table in EXPIRING else 1
            commit.db.execute(
                f"""INSERT INTO kept.{table}
                    SELECT {", ".join(varied(c, commit.run_id) for c in TABLES[table])}
                    FROM sample.kept.{table}, range({first}, {YEAR + 1}) copies(copy)
                    WHERE run_id = {slicing_id} ORDER BY copy"""
            )
        commit.db.execute(
            f"""INSERT INTO kept.expiries SELECT slicing_id + {WEEK}, slicing_id FROM kept.slicings
                WHERE slicing_id <= {commit.run_id + YEAR - WEEK}"""
        )


def times_s(folder: Path, study: Path) -> list[float]:
    store = Store(folder)
    store.publish(afresh=True)
    stopwatch, command = Stopwatch(store), [sys.executable, "-uc", ANALYST, str(store.layout.published)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        assert analyst.stdout
        analyst.stdout.readline()
        slice_demand(load_study(study), store, executor=stopwatch)
        analyst.communicate(b"\n")
    return stopwatch.times_s[:TIMED]


def main() -> None:
    study = reference_data() / "studies/milan/centre.toml"
    with tempfile.TemporaryDirectory() as name:
        empty, year = Path(name) / "empty", Path(name) / "year"
        vnbgeo.plan(study, method="greedy", store=empty, prefect=False)
        add_a_year(empty, study, year)
        runs = {folder: times_s(folder, study) for folder in (empty, year)}
        rows = [
            [
                f"{count:,}",
                f"{Store(folder).layout.private.stat().st_size / 2**20:,.0f}",
                f"{median(runs[folder]) * 1e3:.0f}",
                f"{max(runs[folder]) * 1e3:.0f}",
                f"{median(runs[folder]) / median(runs[empty]):.2f}",
            ]
            for count, folder in ((0, empty), (YEAR, year))
        ]
    print(
        markdown_table(["Slicings before", "MiB", "Median of 20, ms", "Slowest, ms", "Ratio (goal 3)"], rows)
    )


if __name__ == "__main__":
    main()
