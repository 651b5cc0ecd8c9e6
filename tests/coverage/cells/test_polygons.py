"""Polygons for drawing."""

import numpy as np
import pytest
import shapely

from tests.builders import stations_at
from tests.coverage.cells.cases import LAYOUTS, REGIONS, SQUARE, at_utm, flat_raster, lattice_region
from vnbgeo.coverage.cells import CellKernel


@pytest.mark.parametrize("layout", LAYOUTS)
def test_polygons_are_valid_tile_the_region_and_have_the_cells_areas(layout):
    rng = np.random.default_rng(5)
    for domain in [*REGIONS.values(), lattice_region(rng), lattice_region(rng)]:
        region, raster, stations = at_utm(domain, flat_raster(), layout(rng, 14))
        kernel = CellKernel(region, [raster])
        polygons = kernel.polygons(stations)
        assert all(isinstance(polygon, shapely.MultiPolygon) and polygon.is_valid for polygon in polygons)
        errors_m2 = abs(shapely.area(polygons) - kernel.loads(stations).load_mbps)
        assert (errors_m2 <= 0.01 * shapely.length(polygons) + 1e-4).all()
        assert shapely.union_all(shapely.buffer(polygons, 0.02)).contains(region)
        assert shapely.is_empty(shapely.difference(polygons, region.buffer(1e-6))).all()


def test_a_small_cell_is_one_hole_in_a_large_one():
    small, large = CellKernel(SQUARE, [flat_raster()]).polygons(
        stations_at([400, 550], [400, 400], [100, 200])
    )
    assert [len(part.interiors) for part in (*small.geoms, *large.geoms)] == [0, 1]
    x, y = shapely.get_coordinates(small).T
    assert np.hypot(x - 350, y - 400) == pytest.approx(100, abs=1e-6)


def test_twins_get_the_same_polygon_and_empty_cells_none():
    stations = stations_at([100, 100, 100, -100], [400] * 4, [300, 300, 200, 300])
    first, second, smaller, outside = CellKernel(SQUARE, [flat_raster()]).polygons(stations)
    assert first.equals(SQUARE)
    assert second.equals(SQUARE)
    assert smaller.is_empty
    assert outside.is_empty
