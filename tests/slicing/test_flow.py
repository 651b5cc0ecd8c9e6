import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.builders import points_at, stations_at
from tests.slicing.cases import random_case, reach
from vnbgeo.model import Scenarios
from vnbgeo.slicing import (
    Links,
    expected_unserved_mbps,
    link,
    max_flow,
    served_mbps,
    slicer_for,
    unserved_by_service_mbps,
)
from vnbgeo.slicing.disk import merged_flow
from vnbgeo.slicing.reference import served_by_lp_mbps
from vnbgeo.slicing.rule import even_shortfalls_mbps, slice_batch


@pytest.mark.parametrize("seed", range(20))
def test_links_equal_all_pairs_within_reach(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 1000, (2, 500)) + 5e6
    points = points_at(x, y if seed % 4 else np.full(500, 5e6))
    stations = stations_at(*rng.uniform(-500, 1500, (2, 40)) + 5e6, 10 ** rng.uniform(0, 4, 40))
    links = link(points, stations)
    assert np.array_equal([links.point, links.station], np.nonzero(reach(points, stations)))


def test_reach_includes_the_rim():
    links = link(points_at([300, 500, 500.000001], [400, 0, 0]), stations_at([0], [0], 500))
    assert links.point.tolist() == [0, 1]


@pytest.mark.parametrize("seed", range(40))
def test_max_flow_equals_the_lp(seed):
    points, stations, _ = random_case(seed, most_points=60)
    served = served_mbps(Scenarios.of([points]), stations)
    assert served == pytest.approx([served_by_lp_mbps(points, stations)], abs=1e-7)


def test_max_flow_equals_the_lp_among_nearly_full_stations():
    rng = np.random.default_rng(0)
    points = points_at(*rng.uniform(0, 4000, (2, 1000)), rng.uniform(0, 2, 1000))
    stations = stations_at(*rng.uniform(0, 4000, (2, 50)), 800, 20)
    served = served_mbps(Scenarios.of([points]), stations)
    assert served == pytest.approx([served_by_lp_mbps(points, stations)], rel=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_with_link_limits_the_flow_and_its_cut_equal_the_lp_in_any_unit(seed):
    rng = np.random.default_rng(seed)
    point, station = np.nonzero(rng.random((25, 8)) < 0.3)
    demand, capacity, limit = rng.uniform(0, 2, 25), rng.uniform(0, 5, 8), rng.uniform(0, 1, len(point))
    rows = np.vstack([np.eye(25)[:, point], np.eye(8)[:, station]])
    best = -linprog(
        -np.ones(len(point)), rows, [*demand, *capacity], bounds=[(0, most) for most in limit]
    ).fun

    unit = 10.0 ** rng.integers(-15, 15)
    flow = max_flow(Links.of_pairs(point, station, 25, 8), demand * unit, capacity * unit, limit * unit)
    rate = flow.rate_mbps / unit
    assert rate.sum() == pytest.approx(best)
    assert (rows @ rate <= np.r_[demand, capacity] + 1e-12).all()
    assert ((rate >= 0) & (rate <= limit + 1e-12)).all()
    crossing = flow.cut_points[point] & ~flow.cut_stations[station]
    cut = demand[~flow.cut_points].sum() + capacity[flow.cut_stations].sum() + limit[crossing].sum()
    assert cut == pytest.approx(best)


def test_a_long_chain_of_points_moves_over():
    # Point i reaches stations i and i + 1, and prefers the second, which the last point needs.
    count = 500
    point, station = np.r_[: count - 1, :count], np.r_[1:count, :count]
    flow = max_flow(Links.of_pairs(point, station, count, count), np.ones(count), np.ones(count))
    assert flow.rate_mbps.sum() == count


def test_scenarios_are_served_apart_and_weighted():
    counts = np.array([0, 9000, 3, 20_000, 0, 9000, 7, 0])
    probability = np.arange(1, 9) / 36
    scenarios = Scenarios.of([points_at(np.zeros(n), np.zeros(n)) for n in counts], probability)
    station = stations_at([0], [0], capacity_mbps=5)
    assert served_mbps(scenarios, station) == pytest.approx(np.minimum(counts, 5))
    assert expected_unserved_mbps(scenarios, station) == pytest.approx(
        probability @ np.maximum(counts - 5, 0)
    )
    assert expected_unserved_mbps(scenarios, stations_at([], [])) == pytest.approx(probability @ counts)


def test_slicing_does_not_import_pyomo():
    code = "import sys, vnbgeo.slicing; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("seed", range(15))
def test_merging_like_points_changes_no_total(seed, monkeypatch):
    points, stations, services = random_case(seed)
    scenarios = Scenarios.of([points, points.take(slice(0)), points.take(slice(None, None, 2))])
    served, short = served_mbps(scenarios, stations), unserved_by_service_mbps(scenarios, stations, services)
    monkeypatch.setattr(merged_flow, "_LARGE", 0)
    assert served_mbps(scenarios, stations) == pytest.approx(served)
    assert unserved_by_service_mbps(scenarios, stations, services) == pytest.approx(short, abs=1e-9)

    slices = slicer_for(stations).fullest_slices(points, np.array([0, len(points)]), stations)
    assert slices.rate_mbps.sum() == pytest.approx(served[0])
    assert (np.bincount(slices.point, slices.rate_mbps, len(points)) <= points.demand_mbps + 1e-9).all()
    assert (
        np.bincount(slices.station, slices.rate_mbps, len(stations)) <= stations.capacity_mbps + 1e-9
    ).all()


@pytest.mark.parametrize("seed", range(10))
def test_merging_like_points_changes_no_load_and_no_even_shortfall(seed, monkeypatch):
    points, stations, services = random_case(seed)
    batch = Scenarios.of([points, points.take(slice(0)), points.take(slice(None, None, 2))])
    arguments = batch.points, batch.start, stations

    def loads(slices):
        return np.bincount(slices.station, slices.rate_mbps, len(stations))

    slices = slice_batch(*arguments, services)
    even = even_shortfalls_mbps(*arguments, slices)
    monkeypatch.setattr(merged_flow, "_LARGE_FOR_THE_RULE", 0)
    assert loads(slice_batch(*arguments, services)) == pytest.approx(loads(slices), abs=1e-8)
    assert even_shortfalls_mbps(*arguments, slices) == pytest.approx(even, abs=1e-8)
