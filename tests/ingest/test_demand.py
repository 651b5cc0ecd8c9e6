import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS, Geod, Transformer

from tests.ingest.files import (
    NORTH_UP,
    SOUTH,
    UTM,
    WEST,
    box,
    read,
    refusal,
    service,
    stations,
    write_layer,
    write_raster,
)
from vnbgeo.demand import pixel_mbps
from vnbgeo.model import Grid, Raster
from vnbgeo.outputs.geotiff import write_geotiff

VALUES = np.random.default_rng(1).random((10, 10)) * 9
ODD_GRIDS = {
    "degrees": ("EPSG:4326", Affine.scale(0.001, -0.001)),
    "web mercator": ("EPSG:3857", Affine.scale(150, -150)),
    "mollweide": ("ESRI:54009", Affine.scale(100, -100)),
    "feet": ("+proj=utm +zone=32 +datum=WGS84 +units=ft", Affine.scale(300, -300)),
    "rotated": (UTM, Affine.rotation(30) @ Affine.scale(100, -60)),
    "south-up degrees": ("EPSG:4326", Affine.scale(0.001, 0.001)),
}


def write_odd(folder, name, values):
    crs, shape = ODD_GRIDS[name]
    middle = Transformer.from_crs(UTM, crs, always_xy=True).transform(WEST + 500, SOUTH + 500)
    transform = Affine.translation(*middle) @ shape @ Affine.translation(-5, -5)
    write_raster(folder / "demand.tif", values, crs, transform)
    return crs, transform


def test_a_true_metric_raster_keeps_its_grid_and_is_cropped(tmp_path):
    write_raster(tmp_path / "demand.tif", VALUES)
    inputs = read(tmp_path, region=box(250, 0, 600, 200))
    (data,) = inputs.problem.services
    assert inputs.crs.to_epsg() == 32632
    assert data.demand.grid == Grid(WEST + 200, SOUTH, 100, 100, 4, 2)
    assert data.demand.mbps_per_km2 == pytest.approx(VALUES[:7:-1, 2:6] * 100)
    assert data.total_mbps == pytest.approx(VALUES[8:, 3:6].sum() + VALUES[8:, 2].sum() / 2)


def test_a_mirrored_raster_is_turned_upright(tmp_path):
    write_raster(
        tmp_path / "demand.tif", VALUES[::-1, ::-1], transform=Affine(-100, 0, WEST + 1000, 0, 100, SOUTH)
    )
    demand = read(tmp_path).problem.services[0].demand
    assert demand.grid == Grid(WEST, SOUTH, 100, 100, 10, 10)
    assert demand.mbps_per_km2 == pytest.approx(VALUES[::-1] * 100)


@pytest.mark.parametrize(
    ("demand", "total_mbps"), [({"unit": "mbps_per_km2"}, 1), ({"scale": 0.5}, 50), ({"total_mbps": 7.0}, 7)]
)
def test_units_and_scales(tmp_path, demand, total_mbps):
    problem = read(tmp_path, services=[service(**demand)]).problem
    assert problem.total_mbps == pytest.approx(total_mbps)
    assert pixel_mbps(problem.services[0].demand, problem.region).sum() == pytest.approx(total_mbps)


def test_nodata_is_masked_before_scaling_and_shapes_the_default_region(tmp_path):
    values = np.full((10, 10), 4.0)
    values[0], values[5, 5] = -9999, np.nan
    write_raster(tmp_path / "demand.tif", values, nodata=-9999, scale=0.5, offset=1)
    problem = read(tmp_path).problem
    assert problem.total_mbps == pytest.approx(89 * 3)
    assert (problem.region.area, len(problem.region.interiors)) == (89e4, 1)
    assert "11.0% of the region has no data" in read(tmp_path, region=box(0, 0, 1000, 1000)).warnings[0]


@pytest.mark.parametrize("name", ODD_GRIDS)
def test_regridding_keeps_the_total(tmp_path, name):
    write_odd(tmp_path, name, VALUES)
    for region in ({}, {"region": box(-900, -900, 1900, 1900)}):
        inputs = read(tmp_path, **region)
        assert inputs.crs.to_epsg() == 32632
        assert inputs.problem.total_mbps == pytest.approx(VALUES.sum(), rel=1e-9)


@pytest.mark.parametrize("name", ODD_GRIDS)
def test_regridding_leaves_demand_where_it_was(tmp_path, name):
    values = np.zeros((10, 10))
    values[2, 7] = 5
    crs, transform = write_odd(tmp_path, name, values)
    pixel = shapely.Polygon([transform @ corner for corner in [(7, 2), (8, 2), (8, 3), (7, 3)]])
    pixel = GeoSeries([pixel], crs=crs).to_crs(UTM)[0]
    demand = read(tmp_path).problem.services[0].demand
    grid = demand.grid
    y, x = np.indices((grid.rows, grid.columns)) * grid.pixel_width_m
    x, y = x + grid.west, y + grid.south
    overlap = shapely.area(shapely.box(x, y, x + grid.pixel_width_m, y + grid.pixel_width_m) & pixel)
    assert demand.mbps_per_km2 * grid.pixel_km2 == pytest.approx(5 * overlap / pixel.area, abs=1e-6)
    assert (demand.mbps_per_km2[overlap == 0] == 0).all()


@pytest.mark.parametrize("name", ["degrees", "web mercator"])
def test_a_density_counts_per_square_kilometre_of_ground(tmp_path, name):
    crs, transform = write_odd(tmp_path, name, np.full((10, 10), 3.0))
    outline = GeoSeries([shapely.box(*transform @ (0, 10), *transform @ (10, 0))], crs=crs).to_crs(4326)[0]
    km2 = Geod(ellps="WGS84").geometry_area_perimeter(outline)[0] / 1e6
    (data,) = read(tmp_path, services=[service(unit="mbps_per_km2")]).problem.services
    assert data.total_mbps == pytest.approx(3 * km2, rel=1e-6)
    density = data.demand.mbps_per_km2
    assert density[density > 0] == pytest.approx(3, rel=5e-3)  # also in the pixels on the rim


def test_a_region_astride_two_coarse_pixels_keeps_them_apart(tmp_path):
    write_raster(tmp_path / "demand.tif", [[9.0, 0.0]], "EPSG:4326", Affine(0.1, 0, 9.085, 0, -0.1, 45.5))
    region = {"bounds": [9.18, 45.46, 9.19, 45.47], "crs": "EPSG:4326"}
    problem = read(tmp_path, region=region).problem
    mbps = pixel_mbps(problem.services[0].demand, problem.region)
    assert mbps.sum() == pytest.approx(9 * 0.05 * 0.1)
    assert mbps[:, : mbps.shape[1] // 2 + 2].sum() == pytest.approx(mbps.sum())


def test_a_small_fine_raster_in_a_vast_region(tmp_path):
    write_odd(tmp_path, "degrees", VALUES)
    problem = read(tmp_path, region=box(-2e5, -3e5, 2e5, 3e5)).problem
    assert problem.total_mbps == pytest.approx(VALUES.sum())
    assert problem.services[0].demand.mbps_per_km2.size < 20_000


def test_services_may_differ_in_grid_and_crs(tmp_path):
    write_odd(tmp_path, "degrees", VALUES)
    write_raster(tmp_path / "other.tif", transform=Affine.translation(300, 0) @ NORTH_UP)
    first, second = read(tmp_path, services=[service(), service("other", path="other.tif")]).problem.services
    assert (first.total_mbps, second.total_mbps) == pytest.approx((VALUES.sum(), 100))
    assert second.demand.grid == Grid(WEST + 300, SOUTH, 100, 100, 10, 10)


def test_the_study_chooses_the_crs_if_it_is_fit(tmp_path):
    inputs = read(tmp_path, crs="EPSG:3003")
    assert inputs.crs.to_epsg() == 3003
    assert inputs.problem.total_mbps == pytest.approx(100)
    assert np.hypot(*np.diff([inputs.problem.stations.x, inputs.problem.stations.y])) == pytest.approx(
        600, 1e-3
    )
    assert "distorts distances" in refusal(tmp_path, crs="EPSG:3857")
    assert "not in metres" in refusal(tmp_path, crs="EPSG:4326")
    assert "not a known CRS" in refusal(tmp_path, crs="Milan")


def test_a_raster_across_the_antimeridian(tmp_path):
    write_raster(tmp_path / "demand.tif", VALUES, "EPSG:4326", Affine(0.01, 0, 179.95, 0, -0.01, -16.8))
    write_layer(
        tmp_path / "stations.gpkg", stations([0]).set_geometry([shapely.Point(-179.99, -16.85)], crs=4326)
    )
    problem = read(tmp_path).problem
    assert problem.total_mbps == pytest.approx(VALUES.sum())
    assert problem.region.area == pytest.approx(118e6, rel=0.01)


def test_a_region_file_is_the_union_of_its_mended_polygons(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (200, 200), (200, 0), (0, 200)])
    shapes = GeoSeries([bow_tie, shapely.box(500, 500, 700, 700), shapely.box(600, 500, 800, 700)], crs=UTM)
    districts = GeoDataFrame({"code": [1, 2, 3]}, geometry=shapes.translate(WEST, SOUTH).to_crs(4326))
    write_layer(tmp_path / "town.gpkg", districts)
    assert read(tmp_path, region={"path": "town.gpkg"}).problem.total_mbps == pytest.approx(8, rel=1e-4)
    only = {"path": "town.gpkg", "where": "code = 2"}
    assert read(tmp_path, region=only).problem.total_mbps == pytest.approx(4, rel=1e-4)


def test_sslt_follows_the_seed_and_needs_a_region(tmp_path):
    services = [service(kind="sslt", omega_max=0.01, pixel_m=50.0, total_mbps=12.0)]
    one, same, other = (
        read(tmp_path, services=services, region=box(0, 0, 1000, 520), seed=seed).problem.services[0]
        for seed in (1, 1, 2)
    )
    assert (one.total_mbps, one.demand.grid) == (12, Grid(WEST, SOUTH, 50, 50, 20, 11))
    assert (one.demand.mbps_per_km2 == same.demand.mbps_per_km2).all()
    assert (one.demand.mbps_per_km2 != other.demand.mbps_per_km2).all()
    assert "needs a region" in refusal(tmp_path, services=services)


def test_a_written_geotiff_reads_back_and_knows_its_unit(tmp_path):
    raster = Raster(Grid(WEST, SOUTH, 100, 50, 10, 10), VALUES)
    write_geotiff(tmp_path / "demand.tif", raster, CRS(UTM))
    with rasterio.open(tmp_path / "demand.tif") as dataset:
        assert next(dataset.sample([(WEST + 150, SOUTH + 25)])) == VALUES[0, 1]
    demand = read(tmp_path, services=[service(unit="mbps_per_km2")]).problem.services[0].demand
    assert demand.grid == raster.grid
    assert (demand.mbps_per_km2 == VALUES).all()
    assert "the file is in mbps_per_km2" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("raster", "tables", "cause"),
    [
        ({"crs": None}, {}, "demand.tif: the raster has no CRS"),
        ({"crs": "EPSG:4326"}, {}, "does not lie wholly on the Earth"),
        ({"values": np.zeros((10, 10))}, {}, "no demand"),
        ({"nodata": 1}, {}, "no demand"),
        ({"values": [[1.0, -2.0]]}, {}, "-2 at row 0, column 1"),
        ({"values": [[1.0, np.inf]]}, {}, "inf at row 0, column 1"),
        ({}, {"region": box(1000, 0, 2000, 1000)}, "the raster lies outside it"),
        ({}, {"region": {"bounds": [9.0, 45.0, 9.5, 45.6]}}, "region.bounds have no CRS"),
        ({}, {"region": box(0, 0, 9, 9) | {"crs": "EPSG:4326"}}, "region.bounds: read as EPSG:4326"),
        ({}, {"region": {"path": "stations.gpkg"}}, "no polygon"),
        ({}, {"services": [service(path="stations.gpkg")]}, "cannot be read as a raster"),
        (
            {},
            {"services": [service(), service("b", kind="sslt", omega_max=1.0, pixel_m=0.01)]},
            "larger pixels",
        ),
    ],
)
def test_bad_demand_or_region_is_refused_with_its_cause(tmp_path, raster, tables, cause):
    write_raster(tmp_path / "demand.tif", **raster)
    assert cause in refusal(tmp_path, **tables)


def test_faults_of_all_files_come_together(tmp_path):
    write_layer(tmp_path / "stations.gpkg", stations(radius_m=[0, 5], capacity_mbps=[5, -1]))
    message = refusal(
        tmp_path, services=[service(path="a.tif")], region={"path": "b.gpkg"}, scenarios={"path": "c.csv"}
    )
    for cause in (
        "a.tif: no such",
        "b.gpkg: no such",
        "c.csv: no such",
        "1 (0): radius_m",
        "2 (-1): capacity_mbps",
    ):
        assert cause in message
