"""Pixels as observed, against areas that Shapely and closed forms give."""

import numpy as np
import pytest
import shapely

from vnbgeo.demand import pixel_mbps
from vnbgeo.demand.observed import Spread
from vnbgeo.model import Grid, Raster

GRID = Grid(0.0, 0.0, 250.0, 200.0, 4, 5)
REGION = shapely.Polygon([(10, 0), (1000, 130), (900, 1000), (400, 520), (0, 800)])


@pytest.mark.parametrize("hot", [1, 1e6])
def test_any_area_holds_its_demand_to_a_twentieth_of_a_percent(hot):
    density = np.random.default_rng(1).lognormal(0, 1, (5, 4))
    density[1, 1] *= hot
    mbps = pixel_mbps(Raster(GRID, density), REGION)
    points = Spread.over(GRID, REGION, mbps / mbps.sum()).points(mbps)
    assert points.demand_mbps.sum() == pytest.approx(mbps.sum(), rel=1e-9)
    assert shapely.intersects_xy(REGION.buffer(1e-6), points.x, points.y).all()
    row, column = np.indices(density.shape)
    pixels = shapely.box(250 * column, 200 * row, 250 * (column + 1), 200 * (row + 1))
    for area in (
        shapely.Point(100, 100).buffer(330),
        shapely.box(0, 0, 333, 1000),
        shapely.Point(300, 300).buffer(20),
    ):
        exact = (shapely.area(pixels & (area & REGION)) * density).sum() / 1e6
        inside = shapely.intersects_xy(area, points.x, points.y)
        assert points.demand_mbps[inside].sum() == pytest.approx(exact, abs=5e-4 * mbps.sum())


def test_merged_points_stay_among_their_kind_and_keep_its_demand():
    mbps = np.arange(20.0).reshape(5, 4)
    spread = Spread.over(GRID, shapely.box(*GRID.bounds), mbps / mbps.sum(), fineness=2000)

    def ring(at):  # the middle of a ring lies outside it
        return (np.hypot(at.x - 500, at.y - 500) // 200).astype(int)

    fine, merged = spread.points(mbps), spread.merged(ring(spread)).points(mbps)
    assert ring(merged).tolist() == [0, 1, 2, 3]
    assert merged.demand_mbps == pytest.approx(np.bincount(ring(fine), fine.demand_mbps))
