"""The kernel on the reference studies, read without vnbgeo's own readers."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from tests.builders import stations_at
from vnbgeo.coverage.cells import CellKernel
from vnbgeo.model import Grid, Raster


def read_raster(path):
    with rasterio.open(path) as file:
        grid = Grid(file.bounds.left, file.bounds.bottom, *file.res, file.width, file.height)
        return Raster(grid, file.read(1)[::-1].astype(float))


@pytest.mark.parametrize("name", ["whole", "notched"])
def test_expected_cells(reference, name):
    folder = reference / "studies" / "hetnet-75"
    expected = pd.read_csv(folder / "expected-cells.csv").query("region == @name")
    rows = gpd.read_file(folder / "stations.gpkg").set_index("station_id").loc[expected.station_id]
    raster = read_raster(folder / "demand.tif")
    notched = gpd.read_file(folder / "notched-region.gpkg").union_all()
    kernel = CellKernel(notched if name == "notched" else shapely.box(*raster.grid.bounds), [raster])
    loads = kernel.loads(stations_at(rows.geometry.x, rows.geometry.y, rows.radius_m))
    assert loads.load_mbps == pytest.approx(expected.load_mbps.to_numpy(), abs=0.001)
    assert loads.uncovered_mbps == pytest.approx(expected.uncovered_mbps.to_numpy(), abs=0.001)
    assert loads.overcoverage.tolist() == (expected.uncovered_mbps > 0).tolist()


def test_milans_shared_masts_and_huge_ranges(reference):
    folder = reference / "studies" / "milan"
    region = gpd.read_file(folder / "centre.gpkg").to_crs(32632).union_all()
    rows = gpd.read_file(folder / "cells.gpkg").to_crs(32632)
    rows = rows[rows.distance(region) < rows["range"]].sample(400, random_state=1)
    stations = stations_at(rows.geometry.x, rows.geometry.y, rows["range"])
    kernel = CellKernel(
        region, [Raster(Grid(*region.bounds[:2], 100.0, 100.0, 50, 50), np.full((50, 50), 1e6))]
    )
    areas_m2, polygons = kernel.loads(stations).load_mbps, kernel.polygons(stations)
    assert areas_m2.sum() == pytest.approx(region.area, rel=1e-9)
    assert shapely.is_valid(polygons).all()

    x, y = np.random.default_rng(0).uniform(region.bounds[:2], region.bounds[2:], (2000, 2)).T
    x, y = (each[shapely.contains_xy(region, x, y)] for each in (x, y))
    winner = (np.hypot(x[:, None] - stations.x, y[:, None] - stations.y) / stations.radius_m).argmin(axis=1)
    assert shapely.dwithin(np.array(polygons)[winner], shapely.points(x, y), 0.02).all()
