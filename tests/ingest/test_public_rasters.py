"""Published rasters, through `vnbgeo check`, with the plainest study."""

import json

import pytest
import rasterio
import shapely
from pyproj import Transformer

from tests.ingest.files import stations, write_layer
from vnbgeo.ingest.rasters.files import RasterFile

STUDY = """
name = "plain"
[[inventories]]
path = "stations.gpkg"
[[services]]
name = "data"
points = 10
demand = {{ kind = "raster", path = {path}, unit = "mbps_per_pixel" }}
[selection]
alpha = 1.0
"""
MADRID = '[region]\nbounds = [-3.9, 40.3, -3.5, 40.6]\ncrs = "EPSG:4326"\n'


@pytest.fixture
def study(reference, tmp_path):
    def study(name, region=""):
        path = reference / "inputs/rasters" / f"{name}.tif"
        lon, lat = -3.7, 40.4
        with rasterio.open(path) as dataset:
            if dataset.crs and not region:
                middle = dataset.transform @ (dataset.width / 2, dataset.height / 2)
                lon, lat = Transformer.from_crs(dataset.crs, 4326, always_xy=True).transform(*middle)
        station = stations([0], radius_m=5000).set_geometry([shapely.Point(lon, lat)], crs=4326)
        write_layer(tmp_path / "stations.gpkg", station)
        (tmp_path / "study.toml").write_text(STUDY.format(path=json.dumps(str(path))) + region)
        return tmp_path / "study.toml"

    return study


def total_mbps(run, path):
    return json.loads(run("check", path, "--json").stdout)["services"]["data"]["total_mbps"]


def said(result):
    return " ".join(result.output.split())


@pytest.mark.parametrize(
    ("name", "total"),
    [("float_raster_with_nodata", 0.75), ("cog_tags", 6.55621e7), ("geomatrix", 50_706), ("na", 48.3638)],
)
def test_totals(run, study, name, total):
    assert total_mbps(run, study(name)) == pytest.approx(total, rel=2e-6)


def test_a_town_reads_only_its_window_of_a_country(run, study, monkeypatch):
    windows, values = [], RasterFile.values

    def watched(file, bands, window):
        windows.append(window)
        return values(file, bands, window)

    monkeypatch.setattr(RasterFile, "values", watched)
    assert total_mbps(run, study("spain-population", MADRID)) == pytest.approx(4_620_797, rel=5e-3)
    assert [(window.width, window.height) for window in windows] == [(49, 37)]


def test_an_untagged_gap_is_reported(run, study):
    assert "1.0% of the raster has no data" in said(run("check", study("na")))


@pytest.mark.parametrize(
    ("name", "causes"),
    [("all-nodata", ["4 bands", "every pixel there is nodata"]), ("float_nan", ["no CRS", "negative"])],
)
def test_refusals_give_every_cause(run, study, name, causes):
    message = said(run("check", study(name), status=2))
    assert [cause for cause in causes if cause not in message] == []
