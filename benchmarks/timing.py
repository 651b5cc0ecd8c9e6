"""What the benchmarks share: timing, tables, and where the reference studies are."""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gib: float  # of the whole process

    def figures(self) -> list[str]:
        return [f"{each:.2f}" for each in self]


def measured(work: Callable[..., T], *arguments: object) -> tuple[Usage, T]:
    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    result = work(*arguments)
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _MAXRSS_BYTES / 2**30
    return Usage(time.perf_counter() - start_s, time.process_time() - start_cpu_s, peak_gib), result


def in_own_process(work: Callable[..., T], *arguments: object) -> T:
    """So that each peak of memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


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
