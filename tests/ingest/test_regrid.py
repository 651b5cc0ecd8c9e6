"""Regridding against exactextract and the ellipsoid's closed form, also where longitudes wrap."""

import numpy as np
import pytest
import shapely
from affine import Affine
from exactextract import exact_extract
from geopandas import GeoDataFrame, GeoSeries
from pyproj import Geod

from tests.ingest.files import SOUTH, UTM, WEST, read, refusal, service, stations, write_layer, write_raster
from vnbgeo.demand import pixel_mbps

WGS84 = Geod(ellps="WGS84")


def cell_km2(south, north, degrees_wide):
    e = np.sqrt(WGS84.es)
    low, high = (s / (1 - (e * s) ** 2) + np.arctanh(e * s) / e for s in np.sin(np.radians([south, north])))
    return WGS84.b**2 * np.radians(degrees_wide) / 2 * (high - low) / 1e6


def station_at(folder, lon, lat):
    write_layer(folder / "stations.gpkg", stations([0]).set_geometry([shapely.Point(lon, lat)], crs=4326))


def degrees(*bounds):
    return {"bounds": [float(each) for each in bounds], "crs": "EPSG:4326"}


def mbps_within(inputs, shape, crs=4326):
    dense = shapely.segmentize(shape, shape.length / 4000)
    placed = GeoSeries([dense], crs=crs).to_crs(inputs.crs)[0]
    return pixel_mbps(inputs.problem.services[0].demand, placed & inputs.problem.region).sum()


@pytest.mark.parametrize("pixel_m", [None, 250.0])
@pytest.mark.parametrize("seed", range(3))
def test_a_region_and_its_quarters_match_exactextract(tmp_path, seed, pixel_m):
    rng = np.random.default_rng(seed)
    values = rng.random((90, 120)) * np.add.outer(np.arange(90), np.arange(120)) ** 2
    write_raster(tmp_path / "demand.tif", values, "EPSG:4326", Affine(0.001, 0, 9.12, 0, -0.001, 45.5))
    blob = shapely.MultiPoint(rng.uniform(-3000, 3000, (12, 2)) + np.array([WEST, SOUTH])).convex_hull
    blob = blob.union(shapely.Point(WEST, SOUTH).buffer(1500))
    write_layer(tmp_path / "town.gpkg", GeoDataFrame(geometry=[blob], crs=UTM))
    inputs = read(tmp_path, services=[service(pixel_m=pixel_m)], region={"path": "town.gpkg"})
    quarters = [
        blob & shapely.box(WEST, SOUTH, WEST + x, SOUTH + y) for x in (-4e3, 4e3) for y in (-4e3, 4e3)
    ]
    zones = GeoDataFrame(geometry=shapely.segmentize([blob, *quarters], 50), crs=UTM).to_crs(4326)
    total, *parts = exact_extract(str(tmp_path / "demand.tif"), zones, "sum", output="pandas")["sum"]
    assert inputs.problem.total_mbps == pytest.approx(total, rel=1e-6)
    found = [mbps_within(inputs, quarter, UTM) for quarter in quarters]
    assert found == pytest.approx(parts, rel=0.02 if pixel_m else 0.002)


@pytest.mark.parametrize("pixel_m", [None, 250_000.0])
@pytest.mark.parametrize(("north", "side"), [(60, 1), (60, 5), (90, 1)])
def test_a_density_on_coarse_pixels_matches_the_ellipsoid(tmp_path, north, side, pixel_m):
    values = np.random.default_rng(5).random((4, 4))
    write_raster(tmp_path / "demand.tif", values, "EPSG:4326", Affine(side, 0, 10, 0, -side, north))
    station_at(tmp_path, 10 + side, north - side)
    km2 = [cell_km2(north - (row + 1) * side, north - row * side, side) for row in range(4)]
    inputs = read(tmp_path, services=[service(unit="mbps_per_km2", pixel_m=pixel_m)])
    assert inputs.problem.total_mbps == pytest.approx(values.sum(axis=1) @ km2, rel=1e-6)


def test_the_side_of_a_coarse_pixel_follows_its_parallel(tmp_path):
    """A straight side would pass 3 km north of the parallel here, and so miss the whole region."""
    write_raster(tmp_path / "demand.tif", [[7.0], [2.0]], "EPSG:4326", Affine(4, 0, 7, 0, -4, 49))
    station_at(tmp_path, 9, 45)
    inputs = read(tmp_path, services=[service(unit="mbps_per_km2")], region=degrees(8.98, 44.98, 9.02, 45.02))
    north_mbps, south_mbps = 7 * cell_km2(45, 45.02, 0.04), 2 * cell_km2(44.98, 45, 0.04)
    assert inputs.problem.total_mbps == pytest.approx(north_mbps + south_mbps, rel=1e-6)
    assert mbps_within(inputs, shapely.box(8.98, 45, 9.02, 45.02)) == pytest.approx(north_mbps, rel=5e-3)


@pytest.mark.parametrize("first_lon", [-180, 0])
@pytest.mark.parametrize("lon", [0, 180, -180, -70, 290])
def test_a_world_grid_is_read_round_the_globe(tmp_path, first_lon, lon):
    by_lon = np.arange(1.0, 361)  # from 0°E
    values = np.roll(by_lon, first_lon)[None]
    write_raster(tmp_path / "demand.tif", values, "EPSG:4326", Affine(1, 0, first_lon, 0, -1, -16))
    station_at(tmp_path, (lon + 180.1) % 360 - 180, -16.5)
    inputs = read(tmp_path, region=degrees(lon - 1, -17, lon + 0.5, -16))
    west, east = by_lon[(lon - 1) % 360], by_lon[lon % 360] / 2
    assert inputs.problem.total_mbps == pytest.approx(west + east)
    found = mbps_within(inputs, shapely.box(lon - 1, -17, lon, -16))
    assert found == pytest.approx(west, abs=0.01 * (west + east))
    assert not [warning for warning in inputs.warnings if "no data" in warning]


def test_islands_astride_the_antimeridian_however_the_region_is_given(tmp_path):
    values = np.full((1, 3600), np.nan)
    values[0, [-1, 0]] = 3, 5
    write_raster(tmp_path / "demand.tif", values, "EPSG:4326", Affine(0.1, 0, -180, 0, -0.1, -16.8))
    station_at(tmp_path, -179.95, -16.85)
    halves = GeoDataFrame(geometry=shapely.box([179.8, -180], -17, [180, -179.8], -16.7), crs=4326)
    write_layer(tmp_path / "cut.gpkg", halves)
    write_layer(tmp_path / "utm.gpkg", halves.to_crs(32760).buffer(10).to_frame("geometry"))
    for region in ({}, {"region": {"path": "cut.gpkg"}}, {"region": {"path": "utm.gpkg"}}):
        inputs = read(tmp_path, **region)
        assert inputs.problem.total_mbps == pytest.approx(8)
        assert shapely.get_num_geometries(inputs.problem.region) == 1
        assert mbps_within(inputs, shapely.box(179.8, -17, 180, -16.7)) == pytest.approx(3, rel=0.02)
    assert "more than half the globe" in refusal(tmp_path, region=degrees(-179.8, -17, 179.8, -16.7))


def test_a_region_across_the_edge_of_a_flat_world_map_is_refused(tmp_path):
    write_raster(
        tmp_path / "demand.tif", np.ones((1, 40)), "EPSG:3857", Affine(1e6, 0, -2e7, 0, -1e6, -1.5e6)
    )
    assert "across the edge of the map" in refusal(tmp_path, region=degrees(179, -17, 181, -16))
