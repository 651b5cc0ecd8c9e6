"""The exact solver against HiGHS and SCIP, and its two master LPs against each other.

`python -m benchmarks.solvers [masters] [cover] [thesis]` runs those parts, or all. Times are CPU seconds on
one thread, to a gap of 0.01%. Ours count all from the coverage matrix on. The peers' leave out building the
model. Where a run is cut off, its time is a lower limit.
"""

import sys
import time
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from benchmarks.peers import GAP, Run, by_highs, by_scip, covering, extensive_form
from benchmarks.set_cover import generated, published
from benchmarks.studies import Case, priced, reference, uniform
from benchmarks.timing import markdown_table
from vnbgeo.model import Bools
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.exact import Program, solve
from vnbgeo.selection.exact.blocks import blocks_of
from vnbgeo.selection.exact.branch_and_cut import BranchAndCut
from vnbgeo.selection.exact.core_search import search_for
from vnbgeo.selection.exact.highs_search import HighsSearch
from vnbgeo.selection.exact.sdep import program_of
from vnbgeo.selection.exact.search import Search, SideConstraint
from vnbgeo.selection.local_search.greedy import select_greedy
from vnbgeo.study.methods import SelectionSettings, Weights

SCENARIOS = 20
SIZES = 60, 120, 240, 480, 2000
MASTER_S, COVER_S = 3.0, 120.0
THESIS_SEEDS = 1, 2
THESIS_GOAL = 100  # times as fast
_PATIENCE = 1.1  # the peers are cut off at this many times the goal


def program_and_start(case: Case, seed: int = 0) -> tuple[Program, Bools]:
    scenarios, settings = case.scenarios("selection", SCENARIOS, seed), SelectionSettings(alpha=case.alpha)
    start = select_greedy(case.problem, scenarios, settings, np.random.default_rng(0)).leased
    return program_of(case.problem.stations, scenarios, settings), start


def bounds_in_time(kind: type[Search], program: Program, start: Bools) -> list[tuple[float, float]]:
    """The seconds and the bound after each step."""
    began_s, trace = time.process_time(), [(0.0, 0.0)]
    search = kind(
        program, blocks_of(program), program.weights, SideConstraint(Weights(1.0, 0.0), np.inf), GAP
    )
    search.offer(start)
    while not search.finished and trace[-1][0] < MASTER_S:
        search.advance()
        trace.append((time.process_time() - began_s, search.bound))
    return trace


def masters() -> str:
    """From the same greedy selection: how soon the better reaches the bound with which the other ends."""
    rows = []
    for case in reference("uniform-60"), reference("hetnet-75"), *(priced(size, 1) for size in SIZES):
        program, start = program_and_start(case)
        traces = [bounds_in_time(kind, program, start) for kind in (BranchAndCut, HighsSearch)]
        common = min(trace[-1][1] for trace in traces)
        dense_s, highs_s = (
            next((at for at, bound in trace if bound > common), trace[-1][0]) for trace in traces
        )
        bounds, used = (f"{trace[-1][1]:.3f}" for trace in traces), search_for(program) is BranchAndCut
        times = f"{dense_s:.2f}", f"{highs_s:.2f}", f"{highs_s / dense_s:.2f}"
        rows.append((case.name, *bounds, *times, "simplex" if used else "HiGHS"))
    header = "Study", "Simplex's bound", "HiGHS's", "Simplex, s", "HiGHS, s", "Ratio (keep at 3)", "Used"
    return markdown_table(header, rows)


def ours(program: Program, limit_s: float) -> Run:
    began_s = time.process_time()
    found = solve(program, GAP, Clock(limit_s))
    return Run(time.process_time() - began_s, found.objective, found.lower_bound, found.status == "optimal")


def shown(run: Run) -> str:
    return (
        f"{run.cpu_s:.2f}"
        if run.finished
        else f"over {run.cpu_s:.0f}, gap {1 - run.bound / run.objective:.1%}"
    )


def speed(own: Run, peers: list[Run]) -> str:
    """How many times as fast as the best peer. No one's bound may be above another's selection."""
    runs = [own, *peers]
    assert max(each.bound for each in runs) <= min(each.objective for each in runs) * (1 + 1e-6)
    best = min(peers, key=lambda each: (not each.finished, each.cpu_s))
    if not own.finished:
        return f"under {best.cpu_s / own.cpu_s:.1f}" if best.finished else "none finished"
    return f"{'' if best.finished else 'over '}{best.cpu_s / own.cpu_s:.1f}"


def covers() -> Iterator[tuple[str, Program]]:
    yield from ((f"{name}, OR-Library", published(name)) for name in ("scp41", "scp51"))
    for rows, density, seed in (300, 0.05, 1), *product([400], (0.02, 0.05), (1, 2, 3)):
        yield f"{rows} × {10 * rows:,}, {density:.0%}, seed {seed}", generated(rows, 10 * rows, density, seed)


def cover() -> str:
    """No solver is given a start."""
    rows = []
    for name, program in covers():
        own, peers = ours(program, COVER_S), [by(covering(program), COVER_S) for by in (by_highs, by_scip)]
        rows.append((name, f"{own.objective:g}", *map(shown, (own, *peers)), speed(own, peers)))
    return markdown_table(("Set cover", "Cost", "sdep, s", "HiGHS, s", "SCIP, s", "Speed (goal 0.67)"), rows)


def thesis() -> str:
    """Each peer takes the extensive form with and without a row for each link, and no solver has a start."""
    rows = []
    for seed in THESIS_SEEDS:
        program, _ = program_and_start(case := uniform(seed), seed)
        own, forms = ours(program, COVER_S), [extensive_form(program, linked) for linked in (False, True)]
        peers = [
            by(form, _PATIENCE * THESIS_GOAL * own.cpu_s) for by in (by_highs, by_scip) for form in forms
        ]
        rows.append((case.name, *map(shown, (own, *peers)), speed(own, peers)))
    names = "HiGHS, s", "with link rows", "SCIP, s", "with link rows"
    return markdown_table(("Study", "sdep, s", *names, f"Speed (goal {THESIS_GOAL})"), rows)


PARTS: dict[str, Callable[[], str]] = {"masters": masters, "cover": cover, "thesis": thesis}


def main() -> None:
    by_highs(covering(small := generated(60, 600, 0.05, 0)), 1.0)  # its first run fixes its threads
    for program in small, program_and_start(uniform(0))[0]:  # loads the kernels
        ours(program, 1.0)
    for name in sys.argv[1:] or PARTS:
        print(PARTS[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
