"""The fast sDEP against the plain Pyomo model on HiGHS: the time to a gap of 0.01%, on one thread each.

Each seed makes a study of the uniform-60 kind: a demand field, 60 stations and 20 scenarios of 60 points.
Both solvers start from the same arrays and find their own first selections. Neither is charged for compiling
or importing. The plain model is cut off, so where it did not finish, its time and the ratio are lower limits.
Its runs go two at a time, each in a process of its own; the fast ones run in the same way.
"""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from typing import Literal, NamedTuple

import highspy
import numpy as np

from benchmarks.studies import uniform
from benchmarks.timing import markdown_table
from vnbgeo.selection.exact.sdep import select_sdep
from vnbgeo.study.methods import SelectionSettings

SEEDS = range(1, 7)
GAP = 1e-4
CUTOFF_S = 60.0
SCENARIOS = 20
HEADER = "Seed", "Fast, s", "Objective", "Gap", "Plain, s", "Objective", "Gap", "Ratio (goal 20, aim 100)"

Solver = Literal["fast", "pyomo"]


class Run(NamedTuple):
    seconds: float
    objective: float
    gap: float
    finished: bool


def run(seed: int, solver: Solver, limit_s: float = CUTOFF_S) -> Run:
    case = uniform(seed)
    scenarios = case.scenarios("selection", SCENARIOS, seed)
    settings = SelectionSettings(
        method="sdep", solver=solver, alpha=case.alpha, gap=GAP, time_limit_s=limit_s
    )
    start = time.perf_counter()
    outcome = select_sdep(case.problem, scenarios, settings, np.random.default_rng(seed))
    seconds = time.perf_counter() - start
    objective = case.objective(outcome.leased, scenarios)
    return Run(seconds, objective, 1 - (outcome.lower_bound or 0.0) / objective, outcome.status == "optimal")


def warm_up() -> None:
    """Fix HiGHS's pool at one thread, which its first run does for the process, and load all the code."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.run()
    run(0, "fast")
    run(0, "pyomo", 0.5)


def cells(run: Run) -> tuple[str, str, str]:
    seconds = f"{run.seconds:.2f}" if run.finished else f"cut off at {run.seconds:.0f}"
    return seconds, f"{run.objective:.4f}", f"{run.gap:.2%}"


def ratio(fast_s: float, plain_s: float, exact: bool) -> str:
    return f"{'' if exact else 'at least '}{plain_s / fast_s:.0f}"


def main() -> None:
    os.environ["NUMBA_NUM_THREADS"] = "1"  # for the workers
    with ProcessPoolExecutor(2, get_context("spawn"), warm_up) as pool:
        fast, plain = (list(pool.map(run, SEEDS, [name] * len(SEEDS))) for name in ("fast", "pyomo"))
    rows = [
        (
            str(seed),
            *cells(ours),
            *cells(theirs),
            ratio(ours.seconds, theirs.seconds, theirs.finished) if ours.finished else "",
        )
        for seed, ours, theirs in zip(SEEDS, fast, plain, strict=True)
    ]
    fast_s, plain_s = (median(each.seconds for each in runs) for runs in (fast, plain))
    exact = all(each.finished for each in plain)
    rows.append(("Median", f"{fast_s:.2f}", "", "", f"{plain_s:.2f}", "", "", ratio(fast_s, plain_s, exact)))
    print(markdown_table(HEADER, rows))
    print(f"\nEither solver is cut off after {CUTOFF_S:.0f} s.")


if __name__ == "__main__":
    main()
