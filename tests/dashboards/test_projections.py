import geopandas as gpd
import numpy as np
import pytest
import shapely
from vnbgeo.dashboards.projections import projection_of

from vnbgeo.model import Grid


def mercator(latitude):
    return np.log(np.tan(np.radians(45 + latitude / 2)))


@pytest.mark.parametrize(
    ("crs", "west", "south"), [("EPSG:3067", 100_000, 7_500_000), ("EPSG:32760", 720_000, 8_000_000)]
)
def test_a_province_s_ground_stays_under_its_stations_far_north_and_across_the_antimeridian(crs, west, south):
    grid, classes = Grid(west, south, 500, 500, 400, 400), np.zeros((400, 400), np.uint8)
    classes[119:122, 299:302] = 7
    projection = projection_of(gpd.GeoDataFrame(geometry=[shapely.box(*grid.bounds)], crs=crs), True)
    picture, (left, bottom, right, top) = projection.warped(classes, grid)
    [(longitude, latitude)] = projection.degrees(np.array([[west + 300.5 * 500, south + 120.5 * 500]]))
    row = 400 * (mercator(top) - mercator(latitude)) / (mercator(top) - mercator(bottom))
    column = 400 * (longitude - left) / (right - left)
    assert np.argwhere(picture == 7).mean(axis=0) + 0.5 == pytest.approx([row, column], abs=0.6)
    assert right - left < 6
