"""A frame's points, held to a plain lattice that is not merged."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.builders import points_at, square_service, stations_at
from vnbgeo.model import CoverageModel
from vnbgeo.slicing import slice_points
from vnbgeo.slicing.observed import Observer, summed_by_square

SQUARE = shapely.box(0, 0, 1000, 1000)


def served_mbps(points, stations, service):
    return slice_points(points, stations, [service]).rate_mbps.sum()


def test_a_disk_serves_its_share_of_the_area():
    service, mast = square_service(total_mbps=1.0), stations_at([430], [520], radius_m=300)
    points = Observer(0, SQUARE, mast).of_map(service.demand)
    assert served_mbps(points, mast, service) == pytest.approx(np.pi * 0.3**2, abs=5e-4)
    assert len(points) < 200


@pytest.mark.parametrize(
    "coverage", [CoverageModel(), CoverageModel(association="best-server"), CoverageModel("graded")], ids=str
)
@pytest.mark.parametrize("seed", range(2))
def test_a_finer_spread_changes_satisfaction_by_under_a_tenth_of_a_point(coverage, seed):
    rng, across = np.random.default_rng(seed), 300
    weights = rng.lognormal(0, 1, (5, 5))
    service = square_service(total_mbps=1.0, weights=weights)
    stations = stations_at(*rng.uniform(0, 1000, (2, 8)), rng.uniform(150, 450, 8), rng.uniform(0.05, 0.4, 8))
    stations = replace(stations, coverage=coverage)
    row, column = np.indices((across, across)).reshape(2, -1)
    mbps = weights[row * 5 // across, column * 5 // across]
    lattice = points_at((column + 0.5) * 1000 / across, (row + 0.5) * 1000 / across, mbps / mbps.sum())
    observer, expected = Observer(0, SQUARE, stations), served_mbps(lattice, stations, service)
    for points in (
        observer.of_map(service.demand),
        observer.of_rows(lattice.x, lattice.y, lattice.demand_mbps),
    ):
        assert points.demand_mbps.sum() == pytest.approx(1)
        assert served_mbps(points, stations, service) == pytest.approx(expected, abs=1e-3)


def test_a_frames_points_owe_nothing_to_earlier_frames():
    one, other = (square_service(weights=weights).demand for weights in ([[1, 0]], [[1, 3]]))
    masts = stations_at([300, 700], [500, 500])
    observer = Observer(1, SQUARE, masts)
    for demand in one, other, other.scaled(0.7), other.scaled(0.0):
        np.testing.assert_equal(
            vars(observer.of_map(demand)), vars(Observer(1, SQUARE, masts).of_map(demand))
        )


def test_with_no_station_up_all_demand_is_still_there():
    points = Observer(0, SQUARE, stations_at([], [])).of_map(square_service(total_mbps=4.0).demand)
    assert points.demand_mbps.sum() == pytest.approx(4)


def test_private_points_are_kept_only_as_sums_by_square():
    points = points_at([12, 87, 130, 12], [5, 5, 5, 5], np.array([1.0, 2, 4, 8]))
    slices = slice_points(points, stations_at([0], [0], 100, 100.0), [square_service()])
    summed, rates = summed_by_square(points, slices, np.array([True, True, True, False]), 100.0)
    served = np.bincount(rates.point, rates.rate_mbps, len(summed))
    assert sorted(zip(summed.x, summed.y, summed.demand_mbps, served, strict=True)) == [
        (12, 5, 8, 8),
        (50, 50, 3, 3),
        (150, 50, 4, 0),
    ]
    nothing = points.take(np.zeros(4, bool))
    assert not len(
        summed_by_square(
            nothing,
            slice_points(nothing, stations_at([0], [0], 1), [square_service()]),
            np.zeros(0, bool),
            100.0,
        )[0]
    )
