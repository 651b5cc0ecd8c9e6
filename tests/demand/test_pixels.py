import numpy as np
import pytest
import shapely

from vnbgeo.demand import pixel_mbps
from vnbgeo.model import Grid, Raster

GRID = Grid(500_000.0, 5_000_000.0, 30.0, 20.0, columns=9, rows=11)


def clipped_km2(region):
    row, column = np.indices((GRID.rows, GRID.columns))
    x, y = GRID.west + 30 * column, GRID.south + 20 * row
    return shapely.area(shapely.intersection(shapely.box(x, y, x + 30, y + 20), region)) / 1e6


@pytest.mark.parametrize("on_pixel_lines", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_matches_clipping_each_pixel(seed, on_pixel_lines):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(-3, 14, (3, 5, 2))
    corners = (corners.round() if on_pixel_lines else corners) * (30, 20) + (GRID.west, GRID.south)
    a, b, c = shapely.convex_hull(shapely.multipoints(corners))
    region = (a ^ b) | (c - c.buffer(-15))
    density = rng.random((GRID.rows, GRID.columns))
    expected = density * clipped_km2(region)
    assert pixel_mbps(Raster(GRID, density), region) == pytest.approx(expected, abs=1e-13)


def test_pixels_clear_of_the_boundary_carry_no_rounding_error():
    region = shapely.Point(500_170, 5_000_110).buffer(83)
    mbps = pixel_mbps(Raster(GRID, np.ones((11, 9))), region)
    assert (mbps[clipped_km2(region.buffer(1)) == 0] == 0).all()
    assert mbps[5, 5] == GRID.pixel_km2


def test_a_region_off_the_grid_has_no_demand():
    for region in (shapely.box(0, 0, 9, 9), shapely.Point(501_000, 5_000_100).buffer(500)):
        assert pixel_mbps(Raster(GRID, np.ones((11, 9))), region).sum() == pytest.approx(0, abs=1e-15)
