"""A province of nine Milans: its gap, its goals, other kinds of plan, and two Dask workers against one.

    python -m benchmarks.province [milan] [province] [goals] [kinds] [dask] [--across 3] [--limit 900]

`--across 2` makes it four Milans. Every plan is a whole command in a process of its own. A gap is the
validated objective over the bound, less 1. Run `vnbgeo compile` first, since the times would include
compiling.

`goals` also traces a frontier of eight points within the same limit, and reads it at the first plan's cost.
`kinds` plans for best servers, and on the history of as many Helsinkis. Each is set against one city that has
its share of the limit.

`dask` times selecting alone, on a scheduler on loopback whose workers have one thread each. `greedy` does the
same work on any number of workers, so its ratio of times is the speed-up. `ga` uses whatever time it has, so
two workers get 1 / 1.6 of one worker's limit, and should reach the same objective.
"""

import argparse
import json
import math
import os
import pickle
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import vnbgeo
from benchmarks.tiling import tiled_history
from benchmarks.timing import in_own_process, markdown_table, measured, reference_data
from vnbgeo.ingest import read_inputs
from vnbgeo.jobs.plan import selection_scenarios
from vnbgeo.runtime.defaults import FRONTIER_POINTS
from vnbgeo.runtime.solves import Solvers, map_solves, solving_with
from vnbgeo.selection import select
from vnbgeo.selection.frontier import frontier
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study import load_study

ALPHA_FOR_98 = 0.008  # serves about 98% of the demand
SPEED_UP = 1.6


class Run(NamedTuple):
    stations: int
    lease_cost: float
    objective: float
    bound: float
    satisfaction: float
    status: str
    steps_s: dict[str, float]

    @property
    def gap(self) -> str:
        return f"{self.objective / self.bound - 1:.2%}"


def planned(study: Path, limit_s: float, keys: dict[str, Any]) -> Run:
    with tempfile.TemporaryDirectory() as store:
        plan = vnbgeo.plan(
            study, store=store, overrides={"selection.time_limit_s": limit_s} | keys, prefect=False
        )
        steps_s = dict(vnbgeo.sql("SELECT step, seconds FROM timings", store=store).rows)
    found = plan.validation
    return Run(
        len(plan.station_ids),
        plan.lease_cost,
        found.objective,
        found.lower_bound,
        found.satisfaction,
        plan.status,
        steps_s,
    )


def whole_command(study: Path, limit_s: float, keys: dict[str, Any]) -> tuple[Run, float, float]:
    """With its seconds, from before Python starts, and its peak GiB."""
    began = time.perf_counter()
    usage, run = in_own_process(measured, planned, study, limit_s, keys)
    seconds = time.perf_counter() - began
    run.steps_s["the rest"] = seconds - sum(run.steps_s.values())
    return run, seconds, usage.peak_gib


def city() -> Path:
    return reference_data() / "studies" / "milan" / "city.toml"


def milan(study: Path, copies: int, limit_s: float) -> None:
    rows = []
    for own_s, goal in (limit_s / 15, "3%"), (limit_s / 1.5, "2%"):
        run, _, _ = whole_command(city(), own_s, {})
        rows.append([f"{own_s:.0f}", run.stations, f"{run.objective:.2f}", f"{run.bound:.2f}", run.gap, goal])
    print(markdown_table(["Limit, s", "Stations", "Objective", "Bound", "Gap", "Goal"], rows))


def province(study: Path, copies: int, limit_s: float) -> None:
    both = whole_command(city(), limit_s / copies, {}), whole_command(study, limit_s, {})
    header = (
        "Milans",
        "Limit, s",
        "Stations",
        "Objective",
        "Bound",
        "Gap (goal 4%)",
        "Command, s",
        "Peak GiB (goal 8)",
    )
    rows = [
        [
            count,
            f"{limit_s * count / copies:.0f}",
            run.stations,
            f"{run.objective:.1f}",
            f"{run.bound:.1f}",
            run.gap,
            f"{seconds:.0f}",
            f"{peak_gib:.1f}",
        ]
        for count, (run, seconds, peak_gib) in zip((1, copies), both, strict=True)
    ]
    print(
        markdown_table(header, rows),
        f"The command takes {both[1][1] / limit_s:.2f} times the limit (goal 1.2).",
        sep="\n\n",
        end="\n\n",
    )
    one, many = (run.steps_s for run, _, _ in both)
    rows = [[step, f"{one[step]:.1f}", f"{many[step]:.1f}", f"{many[step] / one[step]:.1f}"] for step in one]
    print(
        markdown_table(
            ["Step", "One Milan, s", f"{copies} Milans, s", f"Ratio (goal {copies * 4 / 3:.3g})"], rows
        )
    )


def goals(study: Path, copies: int, limit_s: float) -> None:
    first, _, _ = whole_command(study, limit_s, {"selection.alpha": ALPHA_FOR_98})
    no_alpha = {"selection.alpha": None}
    budget, _, _ = whole_command(study, limit_s, no_alpha | {"selection.budget": first.lease_cost})
    target, _, _ = whole_command(
        study, limit_s, no_alpha | {"services.internet.target_satisfaction": first.satisfaction}
    )
    behind = {
        f"α = {ALPHA_FOR_98}": (first, ""),
        "Its cost as a budget": (
            budget,
            f"{100 * (first.satisfaction - budget.satisfaction):.2f} points less (goal 0.3)",
        ),
        "Its satisfaction as a target": (
            target,
            f"{target.lease_cost / first.lease_cost - 1:.2%} dearer (goal 1.5%)",
        ),
    }
    rows = [
        [goal, f"{run.lease_cost:.1f}", f"{run.satisfaction:.2%}", f"{run.steps_s['select']:.0f}", how_far]
        for goal, (run, how_far) in behind.items()
    ]
    served, seconds = in_own_process(on_frontier, study, limit_s, first.lease_cost)
    how_far = f"{100 * (first.satisfaction - served):.2f} points less"
    rows.append(
        ["Its cost on a frontier", f"{first.lease_cost:.1f}", f"{served:.2%}", f"{seconds:.0f}", how_far]
    )
    print(markdown_table(["Goal", "Lease cost", "Served", "Selecting, s", "Behind α"], rows))


def on_frontier(study: Path, limit_s: float, lease_cost: float) -> tuple[float, float]:
    """The satisfaction on the straight line between two points, which is under the curve, and the time."""
    inputs = read_inputs(load_study(study, {"selection.time_limit_s": limit_s}))
    problem, scenarios = inputs.problem, selection_scenarios(inputs, FRONTIER_POINTS)
    began = time.perf_counter()
    points = frontier(problem, scenarios, inputs.study.selection, inputs.study.seed, FRONTIER_POINTS)
    seconds, fresh = time.perf_counter() - began, inputs.sampler.scenarios("fresh", 16)
    unserved_mbps = [expected_unserved_mbps(fresh, problem.stations.take(each.leased)) for each in points]
    there_mbps = np.interp(lease_cost, [each.lease_cost for each in points], unserved_mbps)
    return 1 - float(there_mbps) / fresh.expected_mbps, seconds


def kinds(study: Path, copies: int, limit_s: float) -> None:
    helsinki = reference_data() / "studies" / "helsinki"
    history = tiled_history(helsinki, study.parent / "history", math.isqrt(copies))
    rows = []
    for name, studies, keys in (
        ("Best servers", (city(), study), {"coverage.association": "best-server"}),
        ("A history", (helsinki / "study.toml", history), {}),
    ):
        for count, own in zip((1, copies), studies, strict=True):
            run, seconds, peak_gib = whole_command(own, limit_s * count / copies, keys)
            figures = f"{run.objective / count:.1f}", f"{run.bound / count:.1f}", f"{run.satisfaction:.2%}"
            rows.append(
                [name, count, *figures, f"{run.steps_s['select']:.0f}", f"{seconds:.0f}", f"{peak_gib:.1f}"]
            )
    header = (
        "Plan",
        "Cities",
        "Objective, each",
        "Bound, each",
        "Served",
        "Selecting, s",
        "Command, s",
        "Peak GiB",
    )
    print(markdown_table(header, rows))


@contextmanager
def cluster(workers: int) -> Iterator[str]:
    """The address of a scheduler with so many one-thread workers."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:

        def start(*arguments: object) -> None:
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [str(each) for each in (Path(sys.executable).with_name("dask"), *arguments, *local)]
            one_thread = os.environ | {"NUMBA_NUM_THREADS": "1"}
            process = subprocess.Popen(command, cwd=folder, env=one_thread, stderr=subprocess.DEVNULL)
            stack.callback(stack.enter_context(process).kill)

        announcement = Path(folder) / "scheduler.json"
        start("scheduler", "--port", 0, "--scheduler-file", announcement)
        with import_module("distributed").Client(
            scheduler_file=announcement, set_as_default=False, timeout=120
        ) as client:
            address = json.loads(announcement.read_text())["address"]
            for _ in range(workers):
                start("worker", address, "--nthreads", 1, "--no-nanny", "--memory-limit", 0)
            client.wait_for_workers(workers, timeout=120)
            client.run(exec, "import vnbgeo.selection")
        yield address


def on_workers(study: Path, method: str, workers: int, limit_s: float) -> list[str]:
    inputs = read_inputs(load_study(study, {"selection.method": method, "selection.time_limit_s": limit_s}))
    scenarios, waiting_s, sizes = selection_scenarios(inputs), list[float](), list[int]()
    with cluster(workers) as address, import_module("vnbgeo.flows.cluster").on_cluster(address):
        inner = copy_context()

        def timed(solve: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
            sizes.append(len(pickle.dumps(jobs[0], protocol=5)))
            began = time.perf_counter()
            results = list(inner.run(map_solves, solve, jobs))
            waiting_s.append(time.perf_counter() - began)
            return iter(results)

        with solving_with(Solvers(timed, workers)):
            found = select(inputs.problem, scenarios, inputs.study.selection, inputs.study.seed)
    leased = inputs.problem.stations.take(found.leased)
    unserved_mbps = expected_unserved_mbps(inputs.sampler.scenarios("fresh", 100), leased)
    objective = inputs.study.selection.goal.objective(found.lease_cost, unserved_mbps)
    figures = (
        f"{found.seconds:.0f}",
        f"{found.seconds - sum(waiting_s):.0f}",
        f"{objective:.1f}",
        f"{max(sizes, default=0) / 1e6:.0f}",
    )
    return [f"`{method}`", str(workers), *figures]


def dask(study: Path, copies: int, limit_s: float) -> None:
    runs = ("greedy", 1, 1e6), ("greedy", 2, 1e6), ("ga", 1, limit_s), ("ga", 2, limit_s / SPEED_UP)
    header = (
        "Method",
        "Workers",
        "Selecting, s",
        "Of which workers idle, s",
        "Objective",
        "MB sent for a piece",
    )
    print(markdown_table(header, [in_own_process(on_workers, study, *run) for run in runs]))


def main() -> None:
    parts = {part.__name__: part for part in (milan, province, goals, kinds, dask)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--across", type=int, default=3, help="copies of Milan along each side")
    parser.add_argument(
        "--limit", type=float, default=900.0, help="seconds; Milan's limits are in proportion"
    )
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)!r}")
    with tempfile.TemporaryDirectory() as folder:
        study = runpy.run_path(str(reference_data() / "tools" / "tile_milan.py"))["write"](
            Path(folder), given.across
        )
        for name in given.parts or parts:
            parts[name](study, given.across**2, given.limit)
            print(flush=True)


if __name__ == "__main__":
    main()
