"""Time and peak memory of ingesting a synthetic trace, and one ten times as long.

Each is one CSV of users' volumes over a day and 20 × 20 km, at random times to the second and in no order.
The goals are under 2 GiB for 20 million rows, and at most 12 times the time of 2 million.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb

from benchmarks.timing import markdown_table
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.traces.trace import read_trace_window
from vnbgeo.study.traces import TraceDemand

DAY_S = 86_400
MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def write_trace(path: Path, rows: int) -> tuple[float, ...]:
    """The mean Mbit/s that the file holds."""
    table = f"""
        SELECT 'u' || hash(i, 0) % 1000000 AS user,
            strftime(TIMESTAMP '2024-03-01' + to_seconds(hash(i + 1e9::BIGINT) % {DAY_S}), '%xT%XZ') AS time,
            round(9.06 + hash(i + 2e9::BIGINT) % 256000 / 1e6, 6) AS lon,
            round(45.37 + hash(i + 3e9::BIGINT) % 180000 / 1e6, 6) AS lat,
            hash(i + 4e9::BIGINT) % 1000000 AS value
        FROM range({rows}) t(i)
    """
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"COPY ({table}) TO ?", [str(path)])
        ((total_bytes,),) = connection.execute(f"SELECT sum(value) FROM ({table})").fetchall()
    return (total_bytes * 8e-6 / DAY_S,)


def ingest(path: Path, rows: int) -> tuple[float, ...]:
    """Wall seconds, CPU seconds, peak GiB and the mean Mbit/s."""
    source = TraceDemand(kind="trace", path=path, unit="bytes", interval_s=600)
    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    window = read_trace_window(source, None, Notes())
    wall_s, cpu_s = time.perf_counter() - start_s, time.process_time() - start_cpu_s
    assert window.understood["rows"].startswith(f"{rows:,},")
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * MAXRSS_BYTES / 2**30
    return wall_s, cpu_s, peak_gib, float(window.values.sum())


def in_own_process(
    work: Callable[[Path, int], tuple[float, ...]], path: Path, rows: int
) -> tuple[float, ...]:
    """So that each peak of memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, path, rows).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000, help="of the longer trace")
    most = parser.parse_args().rows
    lines, first_s = [], 0.0
    for rows in (most // 10, most):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "trace.csv"
            (true_mbps,) = in_own_process(write_trace, path, rows)
            wall_s, cpu_s, peak_gib, mbps = in_own_process(ingest, path, rows)
        first_s = first_s or wall_s
        figures = (f"{each:.2f}" for each in (wall_s, cpu_s, wall_s / first_s, peak_gib))
        lines.append((f"{rows:,}", *figures, f"{abs(mbps / true_mbps - 1):.0e}"))
    print(markdown_table(("Rows", "Wall s", "CPU s", "Wall ratio", "Peak GiB", "Error of the total"), lines))


if __name__ == "__main__":
    main()
