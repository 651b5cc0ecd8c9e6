"""Cell loads against closed forms, Shapely's Voronoi and brute force."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.builders import stations_at
from tests.coverage.cells.cases import (
    LAYOUTS,
    REGIONS,
    SQUARE,
    at_utm,
    demand_in,
    distinct,
    flat_raster,
    lattice,
    lattice_region,
    rough_raster,
    scattered,
)
from tests.coverage.cells.oracle import brute_force
from vnbgeo.coverage.cells import CellKernel
from vnbgeo.model import Grid
from vnbgeo.runtime.threads import map_threads

AREA = SQUARE.area
approx = pytest.approx


def loads_at_utm(region, raster, stations):
    """Also holds the two ways of finding covered demand to each other."""
    region, raster, stations = at_utm(region, raster, stations)
    kernel = CellKernel(region, [raster])
    loads = kernel.loads(stations)
    covered = loads.load_mbps - loads.uncovered_mbps
    assert kernel.covered_mbps(stations) == approx(covered, abs=1e-9 * loads.load_mbps.sum())
    return loads


def areas(*columns, region=SQUARE, **terms):
    return loads_at_utm(region, flat_raster(), stations_at(*columns, **terms))


def segment_area(radius, distance):
    return radius**2 * np.arccos(distance / radius) - distance * np.sqrt(radius**2 - distance**2)


def test_no_stations():
    loads = areas([], [])
    assert loads.load_mbps.shape == loads.uncovered_mbps.shape == loads.overcoverage.shape == (0,)


@pytest.mark.parametrize(
    ("x", "y", "radius", "covered"),
    [
        (400, 400, 400, np.pi * 400**2),  # touches all four sides
        (0, 0, 800, np.pi * 800**2 / 4),
        (400, 400, 500, np.pi * 500**2 - 4 * segment_area(500, 400)),
        (-100, 400, 300, segment_area(300, 100)),
        (-300, 400, 300, 0),
        (333, 222, 1, np.pi),
    ],
)
def test_one_station(x, y, radius, covered):
    loads = areas([x], [y], radius)
    assert loads.load_mbps == approx([AREA], rel=1e-12)
    assert loads.uncovered_mbps == approx([AREA - covered], rel=1e-12)
    assert loads.overcoverage.all()


@pytest.mark.parametrize("pixels", [1, 4, 7, 300])
def test_the_smaller_station_wins_a_circle_of_apollonius(pixels):
    loads = loads_at_utm(SQUARE, flat_raster(pixels), stations_at([300, 600], [400, 400], [500, 1000]))
    disk = np.pi * 200**2  # centred on (200, 400), so it touches the boundary and pixel lines
    assert loads.load_mbps == approx([disk, AREA - disk], rel=1e-12)
    assert not loads.overcoverage.any()
    assert not loads.uncovered_mbps.any()


def test_disks_that_touch_pixel_lines_which_floats_cannot_hold():
    for pixels in range(8, 400, 8):
        kernel = CellKernel(SQUARE, [flat_raster(pixels)])
        for x, radius in [(300, 100), (400, 300), (500, 200), (700, 100)]:
            covered = kernel.covered_mbps(stations_at([x], [x], radius))
            assert covered == approx([np.pi * radius**2], rel=1e-11), pixels


def test_stations_on_one_spot_share_by_capacity_and_a_smaller_radius_gets_nothing():
    loads = areas([200, 600, 200, 200], [400] * 4, [200, 200, 200, 100], capacity_mbps=[1, 5, 3, 9])
    shares = np.array([0.25, 1, 0.75, 0])
    assert loads.load_mbps == approx(shares * AREA / 2, rel=1e-12)
    assert loads.uncovered_mbps == approx(shares * (AREA / 2 - np.pi * 200**2), rel=1e-12)
    assert loads.overcoverage.tolist() == [True, True, True, False]


def test_a_cell_a_micrometre_wide_has_its_load_and_leaves_its_disk():
    step = 2.0**-20
    loads = areas([400 - step, 400, 400 + step], [400] * 3, 300)
    assert loads.load_mbps[1] == approx(800 * step, rel=1e-6)
    assert loads.overcoverage.all()


@pytest.mark.parametrize(("spare_m", "expected"), [(1e-6, False), (0, False), (-1e-6, True)])
def test_overcoverage_where_four_cells_meet_on_their_circles(spare_m, expected):
    loads = areas(
        [150, 450, 150, 450], [200, 200, 600, 600], 250 + spare_m, region=shapely.box(0, 0, 600, 800)
    )
    assert loads.load_mbps == approx([300 * 400] * 4, rel=1e-12)
    assert loads.overcoverage.tolist() == [expected] * 4


@pytest.mark.parametrize(("spare_m", "expected"), [(1e-6, False), (0, False), (-1e-6, True)])
def test_overcoverage_is_decided_on_the_arc_between_vertices(spare_m, expected):
    offset = 300 * np.exp(0.3j)  # the small cell is a disk, whose far point is 300 m from its station
    radius = 300 + spare_m
    loads = areas([450, 450 + offset.real], [450, 450 + offset.imag], [radius, 2 * radius])
    assert loads.overcoverage[0] == expected


def test_overcoverage_does_not_need_demand():
    raster = replace(flat_raster(), mbps_per_km2=np.zeros((4, 4)))
    assert loads_at_utm(SQUARE, raster, stations_at([400], [400], 100)).overcoverage.all()


@pytest.mark.parametrize("angle", np.linspace(0, 2 * np.pi, 25))
def test_a_bisector_on_the_boundary_leaves_the_outer_cell_empty(angle):
    points = 400 + 400j + np.array([0 - 200j, 200j, -200 + 200j, -200 - 200j, -50, 50]) * np.exp(1j * angle)
    region = shapely.Polygon(np.column_stack([points.real, points.imag])[:4])
    loads = CellKernel(region, [flat_raster()]).loads(stations_at(points.real[4:], points.imag[4:], 60))
    assert loads.load_mbps == approx([200 * 400, 0], abs=1e-6)
    assert loads.overcoverage.tolist() == [True, False]


VORONOI_SITES = {
    "scattered": np.random.default_rng(0).uniform(-200, 1000, (2, 40)),
    "four cells meet on pixel lines": np.mgrid[100:800:200, 100:800:200].reshape(2, -1),
    "edges on the boundary": np.mgrid[-100:1000:200, -100:1000:200].reshape(2, -1),
    "diagonal edges": np.array([(x, y) for x in range(5) for y in range(5) if (x + y) % 2]).T * 200,
    "in a row": np.array([[100, 300, 500, 900], [400] * 4]),
    "all outside": np.array([[-500, 1300, 400, 400], [400, 400, -500, 1300]]),
    "a micrometre apart": np.array([[300, 300 + 1e-6, 700], [300, 300 + 1e-6, 500]]),
}


@pytest.mark.parametrize("region", REGIONS.values(), ids=REGIONS)
@pytest.mark.parametrize("sites", VORONOI_SITES.values(), ids=VORONOI_SITES)
@pytest.mark.parametrize("spread", [0, 1e-12], ids=["equal", "equal to twelve digits"])
def test_equal_radii_give_shapelys_voronoi(region, sites, spread):
    rng = np.random.default_rng(1)
    raster = rough_raster(rng, Grid(0.0, 0.0, 100.0, 100.0, 8, 8))
    stations = distinct(*sites, 300 * (1 + spread * rng.uniform(-1, 1, sites.shape[1])))
    if spread and np.diff(stations.x).min() == approx(1e-6, rel=0.1):
        # So close together, the twelfth digit bends the bisector by metres: Voronoi holds for the pair's sum.
        groups = [0, 2]
    else:
        groups = range(len(stations))
    points = shapely.multipoints(np.column_stack([stations.x, stations.y]))
    cells = shapely.voronoi_polygons(points, extend_to=SQUARE, ordered=True).geoms
    expected = np.array([demand_in(cell & region, raster) for cell in cells])
    errors = np.add.reduceat(loads_at_utm(region, raster, stations).load_mbps - expected, groups)
    assert abs(errors).max() < 1e-9 * expected.sum()


def seeded_ground(seed):
    rng = np.random.default_rng(seed)
    region = lattice_region(rng) if seed % 2 else list(REGIONS.values())[seed // 2 % len(REGIONS)]
    return rng, region, rough_raster(rng)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "seeds", [range(6), pytest.param(range(6, 26), marks=pytest.mark.slow)], ids=["quick", "more"]
)
def test_each_cell_matches_brute_force(layout, seeds):
    for seed in seeds:
        rng, region, raster = seeded_ground(seed)
        stations = layout(rng, 4 + seed % 3)
        load, uncovered = brute_force(region, raster, stations)
        loads = loads_at_utm(region, raster, stations)
        assert loads.load_mbps == approx(load, abs=1e-9 * load.sum()), seed
        assert loads.uncovered_mbps == approx(uncovered, abs=1e-9 * load.sum()), seed
        assert loads.overcoverage[uncovered > 1e-9 * load.sum()].all(), seed


@pytest.mark.parametrize("seed", range(16))
def test_cells_sum_to_the_regions_demand(seed):
    """A true check, because each cell is cut and integrated by itself."""
    rng, region, raster = seeded_ground(seed)
    total = demand_in(region, raster)
    kernel = CellKernel(region, [raster])
    for layout in LAYOUTS * 15:
        assert kernel.loads(layout(rng, rng.integers(1, 40))).load_mbps.sum() == approx(total, rel=1e-9)


def test_a_long_boundary_with_holes():
    rng = np.random.default_rng(2)
    outline = 400 + 400j + rng.uniform(330, 390, 1500) * np.exp(2j * np.pi * np.arange(1500) / 1500)
    lakes = shapely.multipoints(rng.uniform(0, 800, (12, 2))).buffer(40)
    region = shapely.Polygon(np.column_stack([outline.real, outline.imag])) - lakes
    raster, stations = rough_raster(rng), distinct(*rng.uniform(0, 800, (2, 12)), 300)
    points = shapely.multipoints(np.column_stack([stations.x, stations.y]))
    cells = shapely.voronoi_polygons(points, extend_to=SQUARE, ordered=True).geoms
    expected = np.array([demand_in(cell & region, raster) for cell in cells])
    assert loads_at_utm(region, raster, stations).load_mbps == approx(expected, abs=1e-9 * expected.sum())


def test_rasters_add_up_whatever_their_grids_cover():
    rng = np.random.default_rng(3)
    partial = Grid(130.0, 250.0, 170.0, 90.0, 3, 4)
    grids = [partial, partial, Grid(-900.0, -700.0, 450.0, 410.0, 6, 5), Grid(900.0, 0.0, 50.0, 50.0, 2, 2)]
    rasters, stations = [rough_raster(rng, grid) for grid in grids], scattered(rng, 4)
    load, uncovered = sum(brute_force(REGIONS["notched"], raster, stations) for raster in rasters)
    loads = CellKernel(REGIONS["notched"], rasters).loads(stations)
    assert loads.load_mbps == approx(load, abs=1e-9 * load.sum())
    assert loads.uncovered_mbps == approx(uncovered, abs=1e-9 * load.sum())


def test_neither_threads_nor_the_order_of_stations_change_a_digit():
    rng = np.random.default_rng(4)
    kernel, stations = CellKernel(REGIONS["notched"], [rough_raster(rng)]), lattice(rng, 60)
    expected = kernel.loads(stations).load_mbps
    orders = [rng.permutation(len(stations)) for _ in range(20)]
    results = map_threads(lambda order: kernel.loads(stations.take(order)).load_mbps, orders)
    assert all((result == expected[order]).all() for result, order in zip(results, orders, strict=True))
