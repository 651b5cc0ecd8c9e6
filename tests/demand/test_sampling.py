from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from tests.builders import square_service
from vnbgeo.demand import Sampler, accept_reject, pixel_mbps
from vnbgeo.errors import InputError
from vnbgeo.model import Grid, Raster
from vnbgeo.runtime.threads import map_threads

SQUARE = shapely.box(0, 0, 1000, 1000)
WEIGHTS = np.random.default_rng(0).integers(0, 6, (10, 10))
REGIONS = {
    "whole": SQUARE,
    "holed and overhanging": shapely.Point(600, 450).buffer(520) - shapely.box(420, 330, 700, 500),
    "sliver": shapely.Polygon([(3, 10), (990, 940), (990, 940.001)]),
    "within one pixel": shapely.Point(50, 50).buffer(20) | shapely.box(80, 80, 100, 100),
}


def counts(points):
    return np.histogram2d(points.y, points.x, 40, [(0, 1000), (0, 1000)])[0]


@pytest.mark.parametrize("sampling", ["pixel", "accept-reject"])
@pytest.mark.parametrize("name", REGIONS)
def test_points_follow_the_demand_inside_the_region(name, sampling):
    region, service = REGIONS[name], square_service(points=40_000, weights=WEIGHTS)
    points = Sampler(region, [service], 1, sampling).scenario("test", 0)
    assert shapely.intersects_xy(region, points.x, points.y).all()
    # Bins are sixteenths of a pixel, so this tests the law within cut pixels too.
    y, x = np.indices((40, 40)) * 25.0
    mass = np.kron(WEIGHTS, np.ones((4, 4))) * shapely.area(shapely.box(x, y, x + 25, y + 25) & region)
    expected, observed = mass / mass.sum() * len(points), counts(points)
    assert observed[expected == 0].sum() == 0
    ample = expected > 5
    assert stats.chisquare(observed[ample], expected[ample], sum_check=False).pvalue > 1e-3


def test_both_ways_of_sampling_have_one_law():
    region, service = REGIONS["holed and overhanging"], square_service(points=30_000, weights=WEIGHTS)
    one, other = (
        Sampler(region, [service], 2, way).scenario("test", 0) for way in ("pixel", "accept-reject")
    )
    table = np.array([counts(one).ravel(), counts(other).ravel()])
    assert stats.chi2_contingency(table[:, table.sum(axis=0) > 10]).pvalue > 1e-3


def test_accept_reject_follows_a_continuous_field():
    x, y = accept_reject(lambda x, y: x * y**2, 1e9, SQUARE)(5000, np.random.default_rng(1)).T / 1000
    assert stats.kstest(x**2, "uniform").pvalue > 1e-3
    assert stats.kstest(y**3, "uniform").pvalue > 1e-3


def test_accept_reject_refuses_what_it_would_never_finish():
    speck = Raster(Grid(5, 5, 0.01, 0.01, 1, 1), np.ones((1, 1)))
    service = replace(square_service(), demand=speck, total_mbps=pixel_mbps(speck, SQUARE).sum())
    with pytest.raises(InputError, match='sampling = "pixel"'):
        Sampler(SQUARE, [service], 1, "accept-reject")


def test_each_service_shares_its_total_among_its_points():
    services = [square_service("a", 6.0, 3), square_service("b", 1.0, 2)]
    scenarios = Sampler(SQUARE, services, 1).scenarios("test", 4)
    assert scenarios[3].demand_mbps.tolist() == [2, 2, 2, 0.5, 0.5]
    assert scenarios[3].service.tolist() == [0, 0, 0, 1, 1]
    assert scenarios.expected_mbps == pytest.approx(7)


def test_a_scenario_depends_only_on_seed_purpose_service_and_index():
    a, b = square_service("a"), square_service("b")
    x = Sampler(SQUARE, [a], 1).scenario("select", 7).x
    assert (Sampler(SQUARE, [b, a], 1).scenarios("select", 3, first=5)[2].x[20:] == x).all()
    for service, seed, purpose, index in [
        (b, 1, "select", 7),
        (a, 2, "select", 7),
        (a, 1, "judge", 7),
        (a, 1, "select", 8),
    ]:
        assert not np.isin(Sampler(SQUARE, [service], seed).scenario(purpose, index).x, x).any()


def test_threads_draw_the_same_scenarios():
    sampler = Sampler(REGIONS["holed and overhanging"], [square_service(weights=WEIGHTS)], 1)
    threaded = map_threads(lambda index: sampler.scenario("test", index).x, range(100))
    assert (np.concatenate(threaded) == sampler.scenarios("test", 100).points.x).all()
