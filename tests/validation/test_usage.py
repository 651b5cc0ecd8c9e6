from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.slicing.cases import random_case
from vnbgeo.demand import Sampler
from vnbgeo.model import CoverageModel, Scenarios
from vnbgeo.slicing import served_mbps, slice_points
from vnbgeo.slicing.graded import failure
from vnbgeo.slicing.rule import even_shortfalls_mbps, failure_losses_mbps, slice_batch
from vnbgeo.study.methods import Weights
from vnbgeo.validation import validate
from vnbgeo.validation.feasibility import feasibility
from vnbgeo.validation.usage import usage

GRADED = CoverageModel("graded")


def sampler_of(problem):
    return Sampler(problem.region, problem.services, 1)


def usage_of(problem, leased=True):
    return usage(problem, np.full(len(problem.stations), leased), sampler_of(problem))


def total_mbps(raster):
    return raster.mbps_per_km2.sum() * raster.grid.pixel_km2


@pytest.mark.parametrize("seed", range(40))
def test_failure_losses_equal_slicing_afresh_without_the_station(seed):
    points, stations, _ = random_case(seed)
    stations = replace(stations, coverage=CoverageModel() if seed % 5 else GRADED)
    moments = [points, points.take(slice(0)), points.take(slice(None, None, 3))]
    scenarios = Scenarios.of(moments)
    without = [served_mbps(scenarios, stations.take(others)) for others in ~np.eye(len(stations), dtype=bool)]
    expected = served_mbps(scenarios, stations) - without
    assert failure_losses_mbps(scenarios.points, scenarios.start, stations) == pytest.approx(
        expected.T, abs=1e-7
    )


@pytest.mark.parametrize("coverage", [CoverageModel(), GRADED], ids=["disk", "graded"])
@pytest.mark.parametrize("load", [0.7, 0.95, 1.1])
def test_failure_losses_follow_long_chains_of_handovers(coverage, load):
    rng = np.random.default_rng(0)
    spots = (np.array(np.divmod(np.arange(72), 6)) + rng.uniform(0, 1, (2, 72))) * 100
    stations = replace(stations_at(*spots, 220.0, rng.uniform(0.5, 1.5, 72)), coverage=coverage)
    demand_mbps = rng.exponential(load * (30 if coverage.graded else 72) / 500, 500)
    scenarios = Scenarios.of([points_at(rng.uniform(0, 1200, 500), rng.uniform(0, 600, 500), demand_mbps)])
    without = [served_mbps(scenarios, stations.take(others)) for others in ~np.eye(72, dtype=bool)]
    expected = (served_mbps(scenarios, stations) - without).T
    found = failure_losses_mbps(scenarios.points, scenarios.start, stations)
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_evening_out_keeps_each_services_shortfall(seed):
    points, stations, services = random_case(seed)
    bounds = np.array([0, len(points)])
    slices = slice_batch(points, bounds, stations, services)
    short = points.demand_mbps - np.bincount(slices.point, slices.rate_mbps, len(points))
    even = even_shortfalls_mbps(points, bounds, stations, slices)
    assert np.bincount(points.service, even) == pytest.approx(np.bincount(points.service, short), abs=1e-8)


def test_equals_go_short_equally():
    points, stations = points_at([0, 1, 2, 900], [0] * 4, [1, 2, 3, 1]), stations_at([0], [0], 100, 3)
    bounds = np.array([0, 4])
    slices = slice_batch(points, bounds, stations, [square_service()])
    assert even_shortfalls_mbps(points, bounds, stations, slices) == pytest.approx([0.5, 1, 1.5, 1])


def test_figures_and_bills_where_load_is_certain():
    stations = stations_at([500, 500, 9000], [500] * 3, [800, 800, 10], [2, 6, 1], cost=[4, 8, 20])
    found = usage_of(square_problem(stations, square_service("a", 1.0), square_service("b", 3.0)))
    assert found.mean_utilisation == pytest.approx([0.5, 0.5, 0])
    assert found.p95_utilisation == pytest.approx([0.5, 0.5, 0])
    assert found.failure_loss_mbps == pytest.approx([0, 2, 0])
    assert found.used_mbps.sum(axis=0) == pytest.approx([1, 3])
    assert found.bill == pytest.approx(np.array([[1, 3], [2, 6], [5, 15]]), rel=0.05)
    assert found.bill.sum(axis=1) == pytest.approx(stations.cost)
    assert total_mbps(found.unserved) == pytest.approx(0, abs=1e-9)


def test_utilisation_follows_the_binomial_law():
    found = usage_of(square_problem(stations_at([500], [500], 1000 / np.sqrt(2 * np.pi), 4.0)))
    assert found.mean_utilisation == pytest.approx([0.5], abs=0.012)
    assert found.p95_utilisation == pytest.approx([14 / 20], abs=0.051)
    assert found.failure_loss_mbps == pytest.approx(4 * found.mean_utilisation)


def test_the_map_is_even_among_equals_and_exact_out_of_reach():
    unserved = usage_of(square_problem(stations_at([500], [500], 400, 0.1))).unserved
    x, y = np.meshgrid(*[np.arange(5, 1000, 10)] * 2)
    distance_m = np.hypot(x - 500, y - 500)
    assert unserved.mbps_per_km2[distance_m > 410] == pytest.approx(4, rel=1e-3)
    inside = unserved.mbps_per_km2[distance_m < 390]
    assert np.ptp(inside) < 1e-9
    assert inside == pytest.approx(4 - 0.1 / (np.pi * 0.16), rel=0.02)


@pytest.mark.parametrize("coverage", [CoverageModel(), GRADED])
def test_the_map_sums_to_what_validation_finds(coverage):
    stations = replace(stations_at([300, 700], [300, 600], 450, 2.0), coverage=coverage)
    services = square_service("a", 3.0, weights=[[1, 2, 3]], priority=1), square_service(weights=[[1], [4]])
    problem = square_problem(stations, *services)
    found = usage_of(problem)
    validated = validate(problem, np.ones(2, bool), sampler_of(problem), Weights(0, 1), 200)
    assert total_mbps(found.unserved) == pytest.approx(validated.unserved_mbps.mean, rel=0.02)


def test_graded_utilisation_counts_the_capacity_used():
    stations = replace(stations_at([500], [500], 800, 100.0), coverage=GRADED)
    problem = square_problem(stations)
    found = usage_of(problem)
    used = [
        slice_points(points, stations, problem.services).used_mbps.sum()
        for points in sampler_of(problem).scenarios("validation", found.scenarios)
    ]
    assert np.mean(used) > 1.2 * problem.total_mbps
    assert found.mean_utilisation == pytest.approx([np.mean(used) / 100])


def test_prospects_count_path_loss():
    stations = stations_at([500], [500], 800, 4.0)
    disk, graded = square_problem(stations), square_problem(replace(stations, coverage=GRADED))
    assert feasibility(disk, sampler_of(disk)).overflow_mbps[0] == 0
    assert feasibility(graded, sampler_of(graded)).overflow_mbps[0] > 0.5


@pytest.mark.parametrize("coverage", [CoverageModel(), GRADED])
def test_with_nothing_leased_the_map_is_the_demand_in_the_region(coverage):
    service = replace(square_service(weights=np.ones((1200, 1200))), total_mbps=2.0)
    problem = square_problem(replace(stations_at([0], [0]), coverage=coverage), service)
    found = usage_of(replace(problem, region=shapely.Polygon([(0, 0), (1000, 0), (0, 1000)])), False)
    assert found.bill.shape == (0, 1)
    assert found.unserved.mbps_per_km2.shape == (400, 400)
    assert found.unserved.mbps_per_km2[[0, -1], [0, -1]] == pytest.approx([4, 0])
    assert total_mbps(found.unserved) == pytest.approx(2)


def test_in_a_large_graded_network_a_failure_loss_is_overstated_by_little(monkeypatch):
    monkeypatch.setattr(failure, "MOST_AS_A_WHOLE", 0)
    monkeypatch.setattr(failure, "_AROUND", 150)
    rng = np.random.default_rng(0)
    stations = stations_at(*rng.uniform(0, [[4000], [500]], (2, 260)), 130.0, rng.uniform(3, 9, 260))
    stations = replace(stations, coverage=CoverageModel("graded"))
    scenarios = Scenarios.of(
        [points_at(*rng.uniform(0, [[4000], [500]], (2, size)), 1.0) for size in (900, 700)]
    )
    some = np.arange(0, 260, 7)
    without = np.array([served_mbps(scenarios, stations.take(np.arange(260) != each)) for each in some])
    exact = served_mbps(scenarios, stations) - without
    found = failure_losses_mbps(scenarios.points, scenarios.start, stations).T[some]
    assert (found >= exact - 1e-6).all()
    assert 20 < found.sum() < 1.02 * exact.sum()
