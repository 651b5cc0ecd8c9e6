"""Time and peak memory of ingesting a synthetic trace, and one ten times as long.

Each is one CSV of users' volumes over a day and 20 × 20 km, at random times to the second and in no order.
The goals are under 2 GiB for 20 million rows, and at most 12 times the time of 2 million.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import duckdb

from benchmarks.timing import in_own_process, markdown_table, measured
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.traces.trace import read_trace_window
from vnbgeo.study.traces import TraceDemand

DAY_S = 86_400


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
    usage, window = measured(read_trace_window, source, None, Notes())
    assert window.understood["rows"].startswith(f"{rows:,},")
    return *usage, float(window.values.sum())


def ingest_in(checkout: Path, path: Path, rows: int) -> tuple[float, ...]:
    """As `ingest`, by the code and the `.venv` of another checkout."""
    call = f"from benchmarks.traces import Path, ingest; print(*ingest(Path({str(path)!r}), {rows}))"
    printed = subprocess.check_output([checkout.absolute() / ".venv/bin/python", "-c", call], cwd=checkout)
    return tuple(map(float, printed.split()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000, help="of the longer trace")
    parser.add_argument("--against", type=Path, help="an installed checkout of another version, to time too")
    options = parser.parse_args()
    lines, first_s = [], 0.0
    for rows in (options.rows // 10, options.rows):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "trace.csv"
            (true_mbps,) = in_own_process(write_trace, path, rows)
            runs = {f"{rows:,}": in_own_process(ingest, path, rows)}
            if options.against:
                runs[f"{rows:,}, other version"] = ingest_in(options.against, path, rows)
        for name, (wall_s, cpu_s, peak_gib, mbps) in runs.items():
            first_s = first_s or wall_s
            figures = (f"{each:.2f}" for each in (wall_s, cpu_s, wall_s / first_s, peak_gib))
            lines.append((name, *figures, f"{abs(mbps / true_mbps - 1):.0e}"))
    print(markdown_table(("Rows", "Wall s", "CPU s", "Wall ratio", "Peak GiB", "Error of the total"), lines))


if __name__ == "__main__":
    main()
