from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import linprog

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.slicing.cases import random_case
from vnbgeo.coverage.rates import share_at
from vnbgeo.demand import Sampler
from vnbgeo.model import CoverageModel, Scenarios
from vnbgeo.model.goal import Weights
from vnbgeo.selection import select
from vnbgeo.selection.genetic.derating import disk_equivalent
from vnbgeo.slicing import served_mbps, slice_points, unserved_by_service_mbps
from vnbgeo.slicing.reference import served_by_lp_mbps
from vnbgeo.study.coverage import CoverageSettings
from vnbgeo.study.methods import SelectionSettings, ThesisSettings
from vnbgeo.validation import validate

GRADED = CoverageSettings(model="graded").rules
FLAT = CoverageModel("graded", 3.5, 10.0, 10.0)


def default_share(relative_distance):
    share = np.minimum(1, np.log1p(np.maximum(relative_distance, 1e-9) ** -3.5) / np.log1p(100))
    return share * (relative_distance <= 1)


def graded_case(seed, coverage=GRADED):
    points, stations, services = random_case(seed)
    return points, replace(stations, coverage=coverage), services


def served_by_service(points, stations, services):
    slices = slice_points(points, stations, services)
    return np.bincount(points.service[slices.point], slices.rate_mbps, len(services))


def peak(points, stations, services):
    slices = slice_points(points, stations, services)
    return (np.bincount(slices.station, slices.used_mbps, len(stations)) / stations.capacity_mbps).max()


def test_u_is_shannons_rate_as_a_share_of_the_peak():
    coverage = CoverageModel("graded", 2.0, 0.0, 10 * np.log10(15))  # 1 bit/s/Hz at the edge, and at most 4
    distances = np.array([0, 0.25, 7**-0.5, 3**-0.5, 1, 1.0001])
    assert share_at(coverage, -20 * np.log10(np.maximum(distances, 1e-300))) == pytest.approx(
        [1, 1, 0.75, 0.5, 0.25, 0]
    )
    assert not CoverageSettings().rules.graded
    with pytest.raises(ValidationError, match="edge_snr_db must not exceed"):
        CoverageSettings(edge_snr_db=25)


@pytest.mark.parametrize("seed", range(25))
def test_totals_equal_the_pyomo_lp_and_slices_keep_every_limit(seed):
    points, stations, services = graded_case(seed)
    scenarios = Scenarios.of([points, points.take(slice(0)), points])
    most = served_by_lp_mbps(points, stations)
    assert served_mbps(scenarios, stations) == pytest.approx([most, 0, most], abs=1e-7)

    slices = slice_points(points, stations, services)
    point, station = points.take(slices.point), stations.take(slices.station)
    share = default_share(np.hypot(point.x - station.x, point.y - station.y) / station.radius_m)
    assert slices.rate_mbps == pytest.approx(share * slices.used_mbps)
    short = points.demand_mbps - np.bincount(slices.point, slices.rate_mbps, len(points))
    assert (short >= -1e-8).all()
    assert (
        np.bincount(slices.station, slices.used_mbps, len(stations)) <= stations.capacity_mbps + 1e-8
    ).all()
    unserved = unserved_by_service_mbps(scenarios, stations, services)
    assert unserved[2] == pytest.approx(np.bincount(points.service, short, len(services)), abs=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_each_priority_gets_the_most_that_those_above_leave(seed):
    points, stations, services = graded_case(seed)
    served = served_by_service(points, stations, services)
    share = default_share(
        np.hypot(points.x[:, None] - stations.x, points.y[:, None] - stations.y) / stations.radius_m
    )
    by_point = np.kron(np.eye(len(points)), np.ones(len(stations))) * share.ravel()
    by_service = np.eye(len(services))[:, points.service] @ by_point
    rows = np.vstack([by_point, np.tile(np.eye(len(stations)), len(points))])
    priority = np.array([service.priority for service in services])
    for rank in set(priority):
        above = priority > rank
        limits = [*points.demand_mbps, *stations.capacity_mbps, *(1e-9 - served[above])]
        best = linprog(
            -by_service[priority == rank].sum(axis=0), np.vstack([rows, -by_service[above]]), limits
        )
        assert served[priority == rank].sum() == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_without_loss_the_lps_agree_with_the_flows(seed):
    by_lp, by_flow = graded_case(seed, FLAT), graded_case(seed, CoverageModel())
    assert served_by_service(*by_lp) == pytest.approx(served_by_service(*by_flow), abs=1e-7)
    assert peak(*by_lp) == pytest.approx(peak(*by_flow), abs=1e-7)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize(("far_priority", "expected"), [(0, [1, 0.5]), (1, [0, 0.75])])
def test_priority_comes_before_throughput_and_that_before_fairness(unit, far_priority, expected):
    stations = replace(
        stations_at([0], [0], 500, 3 * unit), coverage=CoverageModel("graded", 2.0, 0.0, 10 * np.log10(15))
    )
    services = [square_service("near"), square_service("far", priority=far_priority)]
    served = served_by_service(points_at([0, 500], [0, 0], unit, [0, 1]), stations, services)
    assert served / unit == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", [*range(10), 126, 400, 413, 425, 515, 678, 843])
def test_rates_and_capacities_may_differ_vastly(seed):
    points, stations, services = graded_case(seed, FLAT)
    rng = np.random.default_rng(seed)
    points = replace(points, demand_mbps=points.demand_mbps * 10.0 ** rng.integers(-5, 2, 4)[points.service])
    stations = replace(
        stations, capacity_mbps=stations.capacity_mbps * 10.0 ** rng.integers(-3, 7, len(stations))
    )
    by_flow = served_by_service(points, replace(stations, coverage=CoverageModel()), services)
    assert served_by_service(points, stations, services) == pytest.approx(by_flow, abs=1e-6 * by_flow.sum())
    assert peak(points, replace(stations, coverage=GRADED), services) <= 1 + 1e-4


def test_without_stations_nothing_is_served():
    points, stations = points_at([0], [0], 2), replace(stations_at([], []), coverage=GRADED)
    assert len(slice_points(points, stations, [square_service()]).point) == 0
    assert served_mbps(Scenarios.of([points]), stations).tolist() == [0]
    assert unserved_by_service_mbps(Scenarios.of([points]), stations, [square_service()]).tolist() == [[2]]


@pytest.mark.parametrize("total_mbps", [5.0, 50.0, 5000.0])
def test_a_derated_disk_serves_about_what_the_graded_station_does(total_mbps):
    stations = replace(stations_at([500], [500], 400, 4.0), coverage=GRADED)
    problem = square_problem(stations, square_service(total_mbps=total_mbps))
    x, y = np.meshgrid(*[np.arange(10, 1000, 20)] * 2)
    even = Scenarios.of([points_at(x.ravel(), y.ravel(), total_mbps / x.size)])
    disks = disk_equivalent(problem)
    assert not disks.stations.coverage.graded
    assert served_mbps(even, disks.stations) == pytest.approx(served_mbps(even, stations), rel=0.03)
    assert disk_equivalent(disks) is disks


@pytest.mark.slow
def test_only_the_thesis_chooses_by_derated_disks_and_says_so():
    problem = square_problem(replace(stations_at([500], [500], 800, 9.0), coverage=GRADED))
    scenarios = Sampler.of(problem, 0).scenarios("selection", 2)
    thesis = ThesisSettings(population=8, min_generations=2, max_generations=3)
    for method in "ga-thesis", "greedy":
        found = select(problem, scenarios, SelectionSettings(method=method, alpha=5.0, thesis=thesis), 0)
        assert any("derated" in each for each in found.warnings) == (method == "ga-thesis")


def test_validation_draws_as_many_scenarios_as_under_disks():
    """With no loss the two serve alike, so the same precision takes the same number."""
    stations, counts = stations_at([500], [500], 400, 9.0), []
    for coverage in FLAT, CoverageModel():
        problem = square_problem(replace(stations, coverage=coverage), square_service(points=100))
        counts.append(
            validate(problem, np.ones(1, bool), Sampler.of(problem, 0), Weights(1.0, 1.0), None).scenarios
        )
    assert counts[0] == counts[1] > 5000
