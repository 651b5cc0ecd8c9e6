"""Each of the three maximum flows against the next plainest thing that could do its job.

- From scratch: our Dinic against SciPy's, which is given its matrices ready made.
- Repaired after a swap of two stations, as the heuristics need it: against our Dinic, given its links.
- At the fractional leases that `sdep` meets: against our Dinic with limits on the links, in a compiled loop.

All run on one thread, and each pair must agree on the flow's value.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from benchmarks.studies import Case, reference
from benchmarks.timing import best_time_s, markdown_table
from vnbgeo.model import Floats, Ints, Points, Scenarios, Stations
from vnbgeo.runtime.kernels import kernel
from vnbgeo.selection import select
from vnbgeo.selection.exact.blocks import Blocks, blocks_of
from vnbgeo.selection.exact.branch_and_cut import BranchAndCut
from vnbgeo.selection.exact.flow_cut import FlowScratch, flow_cut
from vnbgeo.selection.exact.sdep import program_of
from vnbgeo.selection.exact.search import SideConstraint
from vnbgeo.slicing import link, slicer_for
from vnbgeo.slicing.disk.flow import _solve, max_flow_totals
from vnbgeo.slicing.incremental import ScenarioTable
from vnbgeo.study.methods import SelectionSettings

Pair = tuple[Callable[[], float], Callable[[], float]]  # ours and the baseline; each gives a total

_SWAPS, _DIVES = 30, 10
_UNITS = 2**30  # in a scenario's demand: SciPy takes only 32-bit integers


def from_scratch(leased: Stations, scenarios: Scenarios) -> Pair:
    links, unit_mbps = link(scenarios.points, leased), scenarios.expected_mbps / _UNITS
    networks = [_network(points, leased, unit_mbps) for points in scenarios]
    return (
        lambda: max_flow_totals(
            links, scenarios.points.demand_mbps, leased.capacity_mbps, scenarios.start
        ).sum(),
        lambda: unit_mbps * sum(int(maximum_flow(each, 0, 1).flow_value) for each in networks),
    )


def _network(points: Points, leased: Stations, unit_mbps: float) -> sparse.csr_array:
    """The source and the sink, then the points, then the stations."""
    links, point = link(points, leased), 2 + np.arange(len(points))
    station = 2 + len(points) + np.arange(len(leased))
    tails = np.concatenate([np.zeros_like(point), point[links.point], station])
    heads = np.concatenate([point, station[links.station], np.ones_like(station)])
    mbps = np.concatenate([points.demand_mbps, points.demand_mbps[links.point], leased.capacity_mbps])
    units = np.rint(np.minimum(mbps / unit_mbps, _UNITS)).astype(np.int32)
    return sparse.csr_array((units, (tails.astype(np.int32), heads.astype(np.int32))), (station[-1] + 1,) * 2)


def repaired(stations: Stations, leased: Ints, scenarios: Scenarios) -> Pair:
    """Each swap drops a station at random, and leases the nearest one that is not leased."""
    table, others = ScenarioTable.of(stations, scenarios), np.setdiff1d(np.arange(len(stations)), leased)
    routing, swaps = slicer_for(stations).routing(table).changed_to(leased), []
    for dropped in np.random.default_rng(1).choice(leased, _SWAPS):
        apart_m = np.hypot(stations.x[others] - stations.x[dropped], stations.y[others] - stations.y[dropped])
        swaps.append(np.setxor1d(leased, [dropped, others[apart_m.argmin()]]))
    points, units = scenarios.points, table.demand.sum()
    linked = [(link(points, stations.take(each)), stations.capacity_mbps[each]) for each in swaps]
    return (
        lambda: table.unit_mbps * sum(units - routing.changed_to(each).unserved.sum() for each in swaps),
        lambda: sum(
            max_flow_totals(links, points.demand_mbps, mbps, scenarios.start).sum() for links, mbps in linked
        ),
    )


def fractional(case: Case, scenarios: Scenarios) -> Pair:
    """The leases are those of the master LP after each of the first dives."""
    program = program_of(case.problem.stations, scenarios, SelectionSettings(method="sdep", alpha=case.alpha))
    blocks, zs = blocks_of(program), list[Floats]()
    search = BranchAndCut(program, blocks, program.weights, SideConstraint(program.weights, np.inf), 0.0)
    search.offer(program.required)
    while len(zs) < _DIVES and not search.finished:
        search.advance()
        zs.append(search._tree.z.copy())
    scratch, slope = FlowScratch.of(blocks), np.empty(len(program.cost))
    return (
        lambda: sum(_own_cuts(blocks, scratch, z, slope) for z in zs),
        lambda: sum(_dinic_cuts(blocks, z, slope) for z in zs),
    )


@kernel
def _own_cuts(blocks: Blocks, scratch: FlowScratch, z: Floats, slope: Floats) -> float:
    total = 0.0
    for block in range(len(blocks.share)):
        total += flow_cut(blocks, scratch, block, z, slope)
    return total


@kernel
def _dinic_cuts(blocks: Blocks, z: Floats, slope: Floats) -> float:
    """The same levels and slopes. It too leaves out the stations that are not leased at all."""
    total, capacity = 0.0, blocks.capacity * z
    for block in range(len(blocks.share)):
        demand, first = blocks.demand[blocks.start[block] : blocks.start[block + 1]], blocks.first[block]
        start = np.zeros(len(demand) + 1, np.int64)
        for server in range(len(z)):
            for entry in range(first[server], first[server + 1] if z[server] > 0 else 0):
                start[blocks.point[entry]] += 1
        start = np.cumsum(start)
        station, limit = np.empty(start[-1], np.int64), np.empty(start[-1])
        for server in range(len(z)):
            for entry in range(first[server], first[server + 1] if z[server] > 0 else 0):
                point = blocks.point[entry]
                start[point] -= 1
                station[start[point]], limit[start[point]] = server, demand[point] * z[server]
        _, level, _ = _solve(start, station, demand, capacity, limit)
        cut_demand = demand * (level >= 0)
        cut_total = cut_demand.sum()
        total += cut_total
        for server in range(len(z) if cut_total > 0 else 0):
            in_reach = 0.0
            for entry in range(first[server], first[server + 1]):
                in_reach += cut_demand[np.uint32(blocks.point[np.uint64(entry)])]
            slope[server] = min(in_reach, blocks.capacity[server])
    return total


def main() -> None:
    rows = []
    for name, count in {"uniform-60": 100, "hetnet-75": 32, "milan-centre": 2}.items():
        case = reference(name)
        stations, scenarios = case.problem.stations, case.scenarios("selection", count)
        greedy = SelectionSettings(method="greedy", alpha=case.alpha)
        leased = np.flatnonzero(select(case.problem, scenarios, greedy, 1).leased)
        pairs = {
            "From scratch, against SciPy": from_scratch(stations.take(leased), scenarios),
            "Repaired, against from scratch": repaired(stations, leased, scenarios),
            "At fractional leases, against from scratch": fractional(case, scenarios),
        }
        for job, (ours, baseline) in pairs.items():
            ours_s, baseline_s = best_time_s(ours), best_time_s(baseline)
            times = f"{ours_s * 1e3:.2f}", f"{baseline_s * 1e3:.2f}", f"{baseline_s / ours_s:.1f}"
            rows.append([job, name, *times, f"{abs(ours() / baseline() - 1):.0e}"])
    print(markdown_table(["Flow", "Study", "ms", "Baseline, ms", "Ratio", "Values differ by"], sorted(rows)))


if __name__ == "__main__":
    main()
