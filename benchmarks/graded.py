"""Graded coverage: the slicer's speed, how well `ga` and `sdep` choose, the bound, and a city.

Name the parts to run, or none for all of them: `python -m benchmarks.graded slicer ga`.
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

import vnbgeo
from benchmarks.ga_quality import FRESH_SCENARIOS, SEEDS, chosen
from benchmarks.studies import REFERENCE, Case, reference
from benchmarks.timing import best_time_s, markdown_table, reference_data
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.coverage.rates import link_shares
from vnbgeo.model import CoverageModel, Points, Scenarios, Stations
from vnbgeo.selection import select
from vnbgeo.slicing import link, served_mbps, slice_points
from vnbgeo.study.methods import SelectionSettings

DISK_CAPACITY = 0.45  # with this share of each capacity, greedy on disks leases about 480 stations of Milan
# The reference studies' selections by plain local search, and the goal for `ga`.
PUBLISHED = {
    "uniform-60": ("s03 s04 s07 s10 s16 s17 s27 s39 s40 s41 s44 s47 s49 s52 s53 s54", 17.59),
    "hetnet-75": (
        "s01 s03 s04 s06 s07 s10 s12 s13 s17 s19 s20 s27 s39 s41 s43 s51 s53 s61 s64 s65 s74",
        13.52,
    ),
}
SDEP_SCENARIOS, SDEP_LIMIT_S = 8, 30.0
CENTRE_FRESH_SCENARIOS = 200


def graded(name: str) -> Case:
    case = reference(name)
    stations = replace(case.problem.stations, coverage=CoverageModel("graded"))
    return replace(case, problem=replace(case.problem, stations=stations))


def by_highs(points: Points, leased: Stations) -> tuple[float, float]:
    """The seconds that HiGHS takes over the LP, once that is built, and the Mbit/s served."""
    links = link(points, leased)
    each, shape = np.arange(len(links)), (len(points) + len(leased), len(links))
    entries = np.append(np.ones(len(links)), 1 / link_shares(links, points, leased))
    places = np.append(links.point, len(points) + links.station), np.append(each, each)
    rows = sparse.csr_array((entries, places), shape)
    solver, most = highspy.Highs(), np.append(points.demand_mbps, leased.capacity_mbps)
    solver.silent()
    solver.addVars(len(links), np.zeros(len(links)), np.full(len(links), np.inf))
    solver.changeColsCost(len(links), each, -np.ones(len(links)))
    solver.addRows(
        len(most), np.full(len(most), -np.inf), most, rows.nnz, rows.indptr, rows.indices, rows.data
    )
    start = time.perf_counter()
    solver.run()
    return time.perf_counter() - start, -solver.getObjectiveValue()


def slicer() -> str:
    """One moment of all Milan, from cold. Ours is charged for finding the links, and HiGHS is not."""
    case = graded("milan-city")
    problem, settings = case.problem, SelectionSettings(method="greedy", alpha=case.alpha)
    disks = replace(
        problem.stations,
        capacity_mbps=DISK_CAPACITY * problem.stations.capacity_mbps,
        coverage=CoverageModel(),
    )
    leased = problem.stations.take(
        select(replace(problem, stations=disks), case.scenarios("selection", 2), settings, 1).leased
    )
    points = case.scenarios("fresh", 1)[0]
    highs_s, highs_mbps = by_highs(points, leased)
    rows = [["HiGHS", f"{highs_s * 1e3:,.0f}", "1", f"{highs_mbps:,.6f}"]]
    ours: dict[str, Callable[[], float]] = {
        "Total only": lambda: served_mbps(Scenarios.of([points]), leased).sum(),
        "The full rule": lambda: slice_points(points, leased, problem.services).rate_mbps.sum(),
    }
    for name, serve in ours.items():
        seconds = best_time_s(serve)
        rows.append([name, f"{seconds * 1e3:,.1f}", f"{highs_s / seconds:,.0f}", f"{serve():,.6f}"])
    what = f"{len(points):,} points, {len(leased)} stations, {len(link(points, leased)):,} links"
    return markdown_table([what, "ms", "Ratio (goal 20)", "Served, Mbit/s"], rows)


def ga() -> str:
    """Five seeds on each small study, all judged on the same fresh scenarios."""
    rows = []
    for name, (published, goal) in PUBLISHED.items():
        case = graded(name)
        fresh, runs = case.scenarios("fresh", FRESH_SCENARIOS), [chosen(case, seed, {}) for seed in SEEDS]
        others = case.named(published.split()), chosen(case, 1, {"method": "greedy"}).leased
        rows.append(
            [
                name,
                *(f"{case.objective(leased, fresh):.3f}" for leased in others),
                ", ".join(f"{case.objective(run.leased, fresh):.3f}" for run in runs),
                goal,
                f"{max(run.seconds for run in runs):.1f}",
            ]
        )
    return markdown_table(["Study", "Local search", "`greedy`", "`ga`, by seed", "Goal", "Slowest, s"], rows)


def sdep() -> str:
    """The decomposition and the plain model, on the same scenarios and with the same time limit."""
    rows = []
    for name in PUBLISHED:
        for solver in "fast", "pyomo":
            keys = {"method": "sdep", "solver": solver, "time_limit_s": SDEP_LIMIT_S}
            run = chosen(graded(name), 1, keys, SDEP_SCENARIOS)
            figures = f"{run.objective:.3f}", f"{run.lower_bound:.3f}", f"{run.seconds:.1f} ({run.status})"
            rows.append([name, solver, *figures])
    return markdown_table([f"On {SDEP_SCENARIOS} scenarios", "Solver", "Objective", "Bound", "s"], rows)


def centre() -> str:
    """`ga` on Milan centre, judged on fresh scenarios, against the mean-demand bound."""
    case = graded("milan-centre")
    run = chosen(case, 1, {})
    objective = case.objective(run.leased, case.scenarios("fresh", CENTRE_FRESH_SCENARIOS))
    bound = mean_demand_bound(case.problem, SelectionSettings(alpha=case.alpha), run.leased)
    row = (
        run.leased.sum(),
        f"{objective:.2f}",
        f"{bound:.2f}",
        f"{1 - bound / objective:.1%}",
        f"{run.seconds:.0f}",
    )
    return markdown_table(
        ["Milan centre: stations", "Objective", "Bound", "Gap (goal 10%)", "`ga`, s"], [row]
    )


def city() -> str:
    """The whole job, from the files to the store. The peak memory is that of all the parts so far."""
    study, start = reference_data() / "studies" / REFERENCE["milan-city"], time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        plan = vnbgeo.plan(study, store=Path(folder) / "store", overrides={"coverage.model": "graded"})
    seconds, peak_gib = (
        time.perf_counter() - start,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    )
    found = plan.validation
    row = (
        len(plan.station_ids),
        f"{found.objective:.1f}",
        f"{found.lower_bound:.1f}",
        f"{found.satisfaction:.2%}",
    )
    header = "Milan: stations", "Objective", "Bound", "Served", "s (goal 600)", "GiB (goal 4)"
    return markdown_table(header, [[*row, f"{seconds:.0f}", f"{peak_gib:.2f}"]])


PARTS = {part.__name__: part for part in (slicer, ga, sdep, centre, city)}


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(f"No such part: {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        print(PARTS[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
