"""What the benchmarks share: timing, tables, and where the reference studies are."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path


def best_time_s(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest wall time of several calls. That leaves out compiling, and most of a machine's noise."""
    times_s = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start)
    return min(times_s)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def reference_data() -> Path:
    """The folder that holds the reference `studies` and `inputs`."""
    folder = os.environ.get("VNBGEO_REFERENCE_DATA")
    if not folder:
        raise SystemExit("Set VNBGEO_REFERENCE_DATA to the folder of reference studies and inputs.")
    return Path(folder).resolve()
