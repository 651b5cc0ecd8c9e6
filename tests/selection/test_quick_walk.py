"""Matchings in whole units against SciPy's maximum flow, and the walk on them against brute force."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from tests.builders import points_at, stations_at
from vnbgeo.model import CoverageModel, Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.quick_walk import quick_walk
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.slicing.disk.matching import matchings_of, most_gain, rematch_all
from vnbgeo.slicing.incremental import ScenarioTable

pytestmark = pytest.mark.slow

ALPHA = 0.08


def case(seed, count=9):
    """Points of 1 Mbit/s and whole capacities, so that nothing is rounded."""
    rng = np.random.default_rng(seed)
    x, y, radius_m, cost = rng.uniform([0, 0, 200, 0.7], [1000, 1000, 600, 1.3], (count, 4)).T
    stations = stations_at(x, y, radius_m, rng.integers(10, 60, count).astype(float), cost)
    snapshots = [points_at(*rng.uniform(0, 1000, (2, size)), 1.0) for size in (128, 150, 190)]
    return stations, Scenarios.of(snapshots, np.array([0.5, 0.3, 0.2]))


def unserved_mbps(stations, scenarios, leased):
    own, lost = stations.take(np.array(leased, np.int64)), []
    for points in scenarios:
        count, graph = len(points), np.zeros([len(points) + len(own) + 2] * 2, np.int32)
        graph[-2, :count], graph[count:-2, -1] = 1, own.capacity_mbps
        graph[:count, count:-2] = (
            np.hypot(points.x[:, None] - own.x, points.y[:, None] - own.y) <= own.radius_m
        )
        lost.append(count - maximum_flow(csr_array(graph), len(graph) - 2, len(graph) - 1).flow_value)
    return scenarios.probability @ lost


@pytest.mark.parametrize("seed", range(4))
def test_every_change_gives_a_maximum_matching_and_no_gain_exceeds_its_bound(seed):
    (stations, scenarios), rng, leased = case(seed), np.random.default_rng(seed), [2, 5]
    table = ScenarioTable.of(stations, scenarios)
    matchings = matchings_of(table, np.array(leased), 2, rng)
    for step in range(30):
        source, target, station = step % 2, 1 - step % 2, int(rng.integers(len(stations)))
        before = unserved_mbps(stations, scenarios, leased)
        most = matchings.unit @ [most_gain(matchings, source, row, station) for row in range(3)]
        leased = [each for each in leased if each != station] if station in leased else [*leased, station]
        matchings.leased[target, : len(leased)], matchings.size[target] = leased, len(leased)
        after = rematch_all(matchings, source, target) * table.unit_mbps
        assert after == pytest.approx(unserved_mbps(stations, scenarios, leased), abs=1e-5)
        assert before - after <= most * table.unit_mbps + 1e-5


@pytest.mark.parametrize("seed", range(4))
def test_a_cooled_walk_finds_the_optimum_and_keeps_required_stations(seed):
    stations, weighted = case(seed)
    scenarios = Scenarios.of(list(weighted))
    stations = replace(stations, status=np.array(["required"] + ["candidate"] * 8))
    selections = [np.flatnonzero([1, *bits]) for bits in product([0, 1], repeat=8)]
    optimum = min(
        stations.cost[each].sum() + ALPHA * unserved_mbps(stations, scenarios, each) for each in selections
    )
    start = SlicedSolution.start(stations, scenarios, AlphaGoal(ALPHA))
    solution, index, rng = start.changed_to(range(9)), NeighbourIndex.of(start), np.random.default_rng(0)
    for temperature in 0.1, 0.05, 0.02, 0.01, 0.0:
        solution = quick_walk(
            solution, index, temperature / start.instance.unit_cost, 60, Clock(math.inf), rng
        )
    assert 0 in solution.members
    assert solution.stated_objective == pytest.approx(optimum)


def test_rounding_keeps_the_demand_on_average_and_is_refused_where_it_would_mislead():
    (stations, scenarios), rng, nothing = case(0), np.random.default_rng(0), np.zeros(0, np.int64)

    def matchings_with(sizes, pool=stations):
        points = replace(scenarios.points, demand_mbps=np.resize(sizes, len(scenarios.points)))
        table = ScenarioTable.of(pool, own := replace(scenarios, points=points))
        found = matchings_of(table, nothing, 2, rng)
        return found and -(found.unit @ found.spare[0, :, -1]) * table.unit_mbps / own.expected_mbps

    assert np.mean([matchings_with([1.0, 1.0, 0.3]) for _ in range(50)]) == pytest.approx(1, abs=0.01)
    assert matchings_with([1.0], replace(stations, coverage=CoverageModel("graded"))) is None
    assert matchings_with([1.0], stations.under("best-server")) is None
    many, lone = case(0, 40)[0], Scenarios.of([points_at([1.0], [1.0], 1.0)])
    slivers = ScenarioTable.of(replace(many, capacity_mbps=np.full(40, 0.1)), lone)
    assert matchings_of(slivers, np.arange(40), 2, rng) is None
