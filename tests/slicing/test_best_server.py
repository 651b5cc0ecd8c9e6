from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from tests.builders import points_at, square_service, stations_at
from tests.slicing.best_server import DISK, GRADED, attachments, crowded_case, most_served_mbps
from vnbgeo.model import Scenarios
from vnbgeo.slicing import served_mbps, slice_points, slicer_for, unserved_by_service_mbps
from vnbgeo.slicing.best_server.overload import expected_overload_mbps, scratch_for
from vnbgeo.slicing.incremental import ScenarioTable
from vnbgeo.slicing.reference import served_by_lp_mbps
from vnbgeo.slicing.rule import failure_losses_mbps

both_models = pytest.mark.parametrize("coverage", [DISK, GRADED], ids=["disk", "graded"])


def batch(seed, coverage):
    _, stations, services = crowded_case(seed, coverage)
    snapshots = [
        crowded_case(seed + 100 * each, coverage, points=size)[0] for each, size in enumerate([40, 0, 70])
    ]
    return Scenarios.of(snapshots, np.array([0.5, 0.2, 0.3])), stations, services


@both_models
@pytest.mark.parametrize("seed", range(12))
def test_totals_equal_slicing_point_by_point_and_the_lp(seed, coverage):
    scenarios, stations, _ = batch(seed, coverage)
    expected = [most_served_mbps(points, stations) for points in scenarios]
    assert served_mbps(scenarios, stations) == pytest.approx(expected, abs=1e-9)
    assert served_by_lp_mbps(scenarios[0], stations) == pytest.approx(expected[0], abs=1e-6)
    assert np.all(expected <= served_mbps(scenarios, stations.under("any")) + 1e-7)


@both_models
@pytest.mark.parametrize("seed", range(20))
def test_each_server_keeps_the_rule_as_if_it_were_alone(seed, coverage):
    points, stations, services = crowded_case(seed, coverage)
    slices, attached = slice_points(points, stations, services), attachments(points, stations)
    pairs = {(point, twin) for twins, shares in attached.items() for twin in twins for point in shares}
    assert set(zip(slices.point, slices.station, strict=True)) <= pairs

    for twins, shares in attached.items():
        own, alone = points.take(np.array(list(shares))), stations.take(np.array(twins)).under("any")
        expected, here = slice_points(own, alone, services), np.isin(slices.station, twins)
        assert np.bincount(points.service[slices.point[here]], slices.rate_mbps[here], 3) == pytest.approx(
            np.bincount(own.service[expected.point], expected.rate_mbps, 3), abs=1e-6
        )
        used = np.bincount(slices.station, slices.used_mbps, len(stations))[list(twins)] / alone.capacity_mbps
        assert used.max() <= 1 + 1e-9
        assert np.ptp(used) < 1e-9

    served = np.bincount(points.service[slices.point], slices.rate_mbps, 3)
    [unserved] = unserved_by_service_mbps(Scenarios.of([points]), stations, services)
    assert served + unserved == pytest.approx(np.bincount(points.service, points.demand_mbps, 3))


def test_a_weak_station_takes_points_that_it_has_no_room_for():
    stations = replace(stations_at([0, 100], [0, 0], 500, capacity_mbps=[10, 1]), coverage=DISK)
    points = points_at([0, 90, 110], [0, 0, 0], 2.0)
    scenarios = Scenarios.of([points])
    assert served_mbps(scenarios, stations.take(np.array([0]))) == pytest.approx([6])
    assert served_mbps(scenarios, stations) == pytest.approx([3])
    assert failure_losses_mbps(points, scenarios.start, stations)[0] == pytest.approx([2, -3])


@both_models
def test_with_nothing_leased_nothing_is_served(coverage):
    points, stations = points_at([0], [0], 2), replace(stations_at([], []), coverage=coverage)
    assert not len(slice_points(points, stations, [square_service()]).point)
    assert served_mbps(Scenarios.of([points]), stations) == [0]
    assert failure_losses_mbps(points, np.array([0, 1]), stations).shape == (1, 0)


@both_models
@pytest.mark.parametrize("seed", range(8))
def test_failure_losses_equal_slicing_without_each_station(seed, coverage):
    scenarios, stations, _ = batch(seed, coverage)
    others = [stations.take(np.arange(len(stations)) != failed) for failed in range(len(stations))]
    expected = [
        [most_served_mbps(each, stations) - most_served_mbps(each, rest) for rest in others]
        for each in scenarios
    ]
    assert failure_losses_mbps(scenarios.points, scenarios.start, stations) == pytest.approx(
        np.array(expected), abs=1e-7
    )


@both_models
@pytest.mark.parametrize("seed", range(6))
def test_incremental_slicing_and_its_gains_equal_slicing_afresh(seed, coverage):
    scenarios, *_ = batch(seed, coverage)
    stations, rng = crowded_case(seed, coverage, stations=12)[1], np.random.default_rng(seed)
    table = ScenarioTable.of(stations, scenarios)
    routing, leased = slicer_for(stations).routing(table), np.zeros(12, bool)
    tolerance = 1e-5 if coverage.graded else 1e-7  # a search interpolates u

    def served(which):
        return served_mbps(scenarios, stations.take(which))

    for _ in range(12):
        leased[rng.integers(12, size=3)] ^= True
        routing, others = routing.changed_to(np.flatnonzero(leased)), np.flatnonzero(~leased)
        asked = [each.demand_mbps.sum() for each in scenarios]
        assert routing.unserved * table.unit_mbps == pytest.approx(asked - served(leased), abs=tolerance)
        gains = [
            scenarios.probability @ (served(leased | (np.arange(12) == s)) - served(leased)) for s in others
        ]
        bounds = routing.gain_bounds(others, scenarios.probability) * table.unit_mbps
        assert bounds == pytest.approx(np.maximum(gains, 0), abs=tolerance)


def overload(shares, point_mbps, points, capacity_mbps):
    shares, point_mbps, points = np.array(shares, float), np.array(point_mbps, float), np.array(points)
    return expected_overload_mbps(
        shares * point_mbps * points, point_mbps, points, capacity_mbps, scratch_for(points)
    )


@pytest.mark.parametrize(
    ("points", "share"), list(product([1, 7, 300, 200_000], [0.0, 1e-9, 0.03, 0.6, 1.0]))
)
def test_one_service_s_overload_equals_the_binomial_sum(points, share):
    counts = np.arange(points + 1)
    chance = binom.pmf(counts, points, share)
    for capacity_mbps in 2.5 * points * share * np.array([0.01, 0.9, 1.0, 1.004, 1.3, 40]) + 1e-3:
        expected = chance @ np.maximum(0, 2.5 * counts - capacity_mbps)
        assert overload([share], [2.5], [points], capacity_mbps) == pytest.approx(
            expected, rel=1e-7, abs=1e-9
        )


@pytest.mark.parametrize("seed", range(30))
def test_three_services_overload_equals_the_sum_over_all_counts(seed):
    rng = np.random.default_rng(seed)
    points, point_mbps = rng.integers(1, 60, 3), rng.lognormal(0, 1.5, 3)
    shares = rng.choice([0, 1e-4, 0.05, 0.3, 0.7, 1], 3)
    counts = np.meshgrid(*(np.arange(each + 1) for each in points), indexing="ij")
    chance = np.prod([binom.pmf(*each) for each in zip(counts, points, shares, strict=True)], axis=0)
    load = np.tensordot(point_mbps, counts, 1)
    deviation = np.sqrt((points * shares * (1 - shares)) @ point_mbps**2)
    capacity_mbps = abs((chance * load).sum() + rng.normal() * deviation) + 1e-3
    expected = (chance * np.maximum(0, load - capacity_mbps)).sum()
    assert overload(shares, point_mbps, points, capacity_mbps) == pytest.approx(
        expected, abs=2e-3 * deviation + 1e-9
    )
