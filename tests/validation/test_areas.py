"""Best-server areas of sectors and signal rasters."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.builders import square_problem, square_service, stations_at
from tests.coverage.shaped import aimed, mixed_pool, plain_margins_db
from vnbgeo.coverage.cells import CellKernel
from vnbgeo.demand.probes import Prober
from vnbgeo.validation.areas import cells_of, out_of_reach_mbps, resolution_m

UNEVEN = square_service(weights=np.random.default_rng(0).lognormal(size=(7, 7)))


def test_probes_carry_each_demand_and_stay_in_the_region():
    region = shapely.Point(500, 500).buffer(300)
    probes = Prober(region, [UNEVEN.demand, square_service().demand]).probes(4000)
    assert shapely.intersects_xy(region, probes.x, probes.y).all()
    assert probes.mbps_by_service(2)[1] == pytest.approx(4.0 * region.area / 1e6)
    west = region.intersection(shapely.box(0, 0, 430, 1000))
    exact_mbps = CellKernel(west, [UNEVEN.demand]).loads(stations_at([0], [0])).load_mbps[0]
    assert probes.take(probes.x < 430).mbps_by_service(2)[0] == pytest.approx(exact_mbps, rel=0.01)


def test_sectors_of_great_beamwidth_have_the_disks_exact_cells():
    disks = stations_at([200, 200, 700, 600], [300, 300, 800, 100], [400, 400, 300, 350], [1, 3, 1, 1])
    problem, sectors = square_problem(disks, UNEVEN), aimed(disks, 77.0, 1e6)
    loads, polygons = cells_of(problem, sectors)
    exact, cells = cells_of(problem, disks)
    assert loads.load_mbps == pytest.approx(exact.load_mbps - exact.uncovered_mbps, rel=2e-3)
    assert out_of_reach_mbps(problem, sectors) == pytest.approx(out_of_reach_mbps(problem, disks), rel=3e-3)
    assert (resolution_m(problem.region, disks), resolution_m(problem.region, sectors)) == (None, 4.0)
    clipped = shapely.intersection(cells, shapely.buffer(shapely.points(disks.x, disks.y), disks.radius_m))
    assert (shapely.hausdorff_distance(clipped, polygons) < 6).all()


def test_each_area_is_where_its_station_has_the_highest_margin():
    stations = mixed_pool(2)
    problem = replace(square_problem(stations), region=shapely.Polygon([(0, 0), (1000, 0), (500, 1000)]))
    loads, polygons = cells_of(problem, stations)
    assert shapely.is_valid(polygons).all()
    assert shapely.area(shapely.difference(polygons, problem.region)).max() < 1e-6
    assert loads.load_mbps == pytest.approx(4e-6 * shapely.area(polygons), abs=0.01)
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 400))
    margin_db = plain_margins_db(stations, x, y)
    found = shapely.intersects_xy(problem.region, x, y) & (margin_db.max(axis=1) >= 0)
    own = np.array(polygons, object)[margin_db.argmax(axis=1)]
    assert found.sum() > 100
    assert np.mean(shapely.distance(own, shapely.points(x, y))[found] < 1) > 0.97
