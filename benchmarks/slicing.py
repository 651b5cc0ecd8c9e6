"""Slicing one moment of all Milan, against building and solving the Pyomo LP for the same points.

The stations are `greedy`'s choice. The LP finds only the total; the full rule also settles who goes short and
spreads the load. Both start from positions, and neither is charged for compiling or importing.
"""

import time
from collections.abc import Callable

from benchmarks.studies import reference
from benchmarks.timing import best_time_s, markdown_table
from vnbgeo.model import Scenarios
from vnbgeo.selection import select
from vnbgeo.slicing import served_mbps, slice_points
from vnbgeo.slicing.reference import served_by_lp_mbps
from vnbgeo.study.methods import SelectionSettings


def main() -> None:
    case = reference("milan-city")
    problem, settings = case.problem, SelectionSettings(method="greedy", alpha=case.alpha)
    leased = problem.stations.take(select(problem, case.scenarios("selection", 2), settings, 1).leased)
    points = case.scenarios("fresh", 1)[0]

    served_by_lp_mbps(points.take(slice(10)), leased)
    start = time.perf_counter()
    lp_mbps = served_by_lp_mbps(points, leased)
    lp_s = time.perf_counter() - start

    rows = [["Pyomo LP", f"{lp_s * 1e3:,.0f}", "1", f"{lp_mbps:,.4f}"]]
    ours: dict[str, Callable[[], float]] = {
        "The full rule": lambda: slice_points(points, leased, problem.services).rate_mbps.sum(),
        "Max-flow, total only": lambda: served_mbps(Scenarios.of([points]), leased).sum(),
    }
    for name, serve in ours.items():
        seconds = best_time_s(serve)
        rows.append([name, f"{seconds * 1e3:,.1f}", f"{lp_s / seconds:,.0f}", f"{serve():,.4f}"])
    what = f"{len(points):,} points, {len(leased)} stations"
    print(markdown_table([what, "ms", "Ratio (goal 50)", "Served, Mbit/s"], rows))


if __name__ == "__main__":
    main()
