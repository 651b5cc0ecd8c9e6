"""Every method on the four reference studies: objective on the same fresh scenarios, time and memory.

Each row is a whole `plan` in a process of its own. Time is that of selecting; memory is the process's peak.
Within a study all methods have the same time limit. Name studies or methods as arguments to run only those.
"""

import resource
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import vnbgeo
from benchmarks.studies import REFERENCE, reference
from benchmarks.timing import markdown_table, reference_data

METHODS = "ga", "greedy", "sdep", "ga-thesis"
LIMIT_S = {"uniform-60": 60, "hetnet-75": 60, "milan-centre": 60, "milan-city": 600}
FRESH_SCENARIOS = {"uniform-60": 4000, "hetnet-75": 4000, "milan-centre": 1000, "milan-city": 200}
HEADER = "Study", "Method", "Objective", "Above the bound", "Stations", "Seconds", "Peak GiB", "Ended"


class Run(NamedTuple):
    stages: list[tuple[str, list[str], float]]  # label, stations and seconds; the last is the result
    status: str
    bound: float
    bound_s: float
    peak_gib: float


def planned(study: str, method: str) -> Run:
    with tempfile.TemporaryDirectory() as store:
        keys = {"selection.time_limit_s": LIMIT_S[study]}
        path = reference_data() / "studies" / REFERENCE[study]
        plan = vnbgeo.plan(path, method=method, store=store, overrides=keys, prefect=False)
        stages = vnbgeo.sql(
            "SELECT stage, station_ids, seconds FROM stages ORDER BY position", store=store
        ).rows
        [[bound_s]] = vnbgeo.sql("SELECT seconds FROM timings WHERE step = 'bound'", store=store).rows
    earlier = [(f"`ga`, after {stage}", ids, s) for stage, ids, s in stages[1:-1] if method == "ga"]
    final = f"`{method}`", plan.station_ids, plan.seconds
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return Run([*earlier, final], plan.status, plan.validation.lower_bound, bound_s, peak_gib)


def rows(study: str, methods: list[str]) -> Iterator[list[str]]:
    runs: dict[str, Run] = {}
    for method in methods:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            try:
                runs[method] = pool.submit(planned, study, method).result()
            except vnbgeo.InputError:
                continue
    case = reference(study)
    fresh = case.scenarios("fresh", FRESH_SCENARIOS[study])
    first = next(iter(runs.values()))
    yield [study, "mean-demand bound", f"{first.bound:.3f}", "", "", f"{first.bound_s:.1f}", "", ""]
    for method in methods:
        if method not in runs:
            yield ["", f"`{method}`", "", "", "", "", "", "refuses this size at once"]
            continue
        run = runs[method]
        for stage in run.stages:
            label, station_ids, seconds = stage
            objective = case.objective(case.named(station_ids), fresh)
            ending = [f"{run.peak_gib:.1f}", run.status] if stage is run.stages[-1] else ["", ""]
            above = f"{objective / first.bound - 1:.1%}"
            yield ["", label, f"{objective:.3f}", above, str(len(station_ids)), f"{seconds:.1f}", *ending]


def main() -> None:
    studies, methods = (
        [name for name in names if name in sys.argv] or list(names) for names in (REFERENCE, METHODS)
    )
    print(markdown_table(HEADER, [row for study in studies for row in rows(study, methods)]))


if __name__ == "__main__":
    main()
