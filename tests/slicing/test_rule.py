from dataclasses import replace

import numpy as np
import pytest

from tests.builders import points_at, square_service, stations_at
from tests.slicing.cases import random_case, reach, rule_by_lps
from vnbgeo.model import Scenarios
from vnbgeo.slicing import served_mbps, slice_points, unserved_by_service_mbps


def rates(points, stations, services):
    slices = slice_points(points, stations, services)
    assert (slices.rate_mbps > 0).all()
    matrix = np.zeros((len(points), len(stations)))
    matrix[slices.point, slices.station] = slices.rate_mbps
    return matrix


def per_service(points, values, services):
    return np.bincount(points.service, values, len(services))


@pytest.mark.parametrize("seed", range(80))
def test_the_rule_equals_a_sequence_of_lps(seed):
    points, stations, services = random_case(seed)
    matrix = rates(points, stations, services)
    served, loads = rule_by_lps(points, stations, services)
    assert per_service(points, matrix.sum(axis=1), services) == pytest.approx(served, abs=1e-6)
    assert matrix.sum(axis=0) == pytest.approx(loads, abs=1e-6)
    assert matrix.sum() == pytest.approx(served_mbps(Scenarios.of([points]), stations)[0], abs=1e-9)
    assert (matrix.sum(axis=1) <= points.demand_mbps + 1e-12).all()
    assert (matrix.sum(axis=0) <= stations.capacity_mbps + 1e-12).all()
    assert not matrix[~reach(points, stations)].any()


@pytest.mark.parametrize("seed", range(40))
def test_totals_of_many_scenarios_equal_their_slices(seed):
    points, stations, services = random_case(seed, most_points=80)
    rng = np.random.default_rng(seed)
    moments = [points.take(rng.random(len(points)) < share) for share in (0.5, 0, 1, 0.2, 0.8, 0)]
    found = unserved_by_service_mbps(Scenarios.of(moments), stations, services)
    for moment, unserved in zip(moments, found, strict=True):
        short = moment.demand_mbps - rates(moment, stations, services).sum(axis=1)
        assert unserved == pytest.approx(per_service(moment, short, services), abs=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_the_order_of_rows_changes_no_rate(seed):
    points, stations, services = random_case(seed)
    rng = np.random.default_rng(seed)
    rows, columns, order = (rng.permutation(len(each)) for each in (points, stations, services))
    shuffled = replace(points, service=np.argsort(order)[points.service]).take(rows)
    found = rates(shuffled, stations.take(columns), [services[index] for index in order])
    assert np.array_equal(found, rates(points, stations, services)[rows][:, columns])


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_priority_comes_first_and_the_rest_is_shared_by_target(unit):
    services = [
        square_service("police", priority=1),
        square_service("video", target_satisfaction=0.9),
        square_service("meters", target_satisfaction=0.3),
    ]
    points = points_at([0, 1, 2], [0, 0, 0], 10 * unit, [0, 1, 2])
    matrix = rates(points, stations_at([0], [0], capacity_mbps=18 * unit), services)
    assert matrix[:, 0] / unit == pytest.approx([10, 6, 2])


def test_load_is_spread_in_proportion_to_capacity():
    stations = stations_at([0, 0], [0, 0], capacity_mbps=[10, 30])
    assert rates(points_at([0], [0], 8), stations, [square_service()])[0] == pytest.approx([2, 6])


def test_without_stations_all_demand_is_unserved():
    points, services = points_at([0, 1], [0, 0], [2, 3], [0, 1]), [square_service("a"), square_service("b")]
    assert len(slice_points(points, stations_at([], []), services).point) == 0
    assert unserved_by_service_mbps(Scenarios.of([points]), stations_at([], []), services).tolist() == [
        [2, 3]
    ]
