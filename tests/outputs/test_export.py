import json
import shutil
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import CRS

import vnbgeo
from tests.builders import square_service
from tests.outputs import awkward
from tests.village import CRS_NAME, FED, QUARTERS, SOUTH, WEST, drop_frame, stations, write_points
from vnbgeo.model import Grid, Raster
from vnbgeo.outputs.geotiff import write_cog
from vnbgeo.outputs.providers import provider_groups
from vnbgeo.outputs.surfaces import Surface, summed

pytestmark = pytest.mark.slow  # each test runs whole jobs


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, text, count):
        start = len(self.texts) - self.texts[::-1].index(text)
        return self.texts[start : start + count]


def bytes_in(folder):
    return {file: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def test_an_export_needs_only_the_store_and_changes_no_file(run, village, tmp_path):
    vnbgeo.evaluate(village, QUARTERS)
    shutil.rmtree(village.parent)
    out = tmp_path / "out"
    out.mkdir()
    inode = out.stat().st_ino
    result = json.loads(run("export", 1, out, "--json").stdout)
    assert (result["folder"], result["qgis_project"]) == (str(out), str(out / "village-1.qgz"))
    assert out.stat().st_ino == inode, "a shell that stands in the folder must still see it"
    assert sorted(file.name for file in out.iterdir()) == [
        *("demand-video.tif", "demand-voice.tif", "demand.tif", "lease-schedule.xlsx", "map.png"),
        *("map.tif", "report.html", "unserved.tif", "village-1.gpkg", "village-1.qgz"),
    ]
    before = bytes_in(out)
    assert [vnbgeo.export(1, out).folder for _ in range(2)] == [out / "village-1", out / "village-1-2"]
    assert bytes_in(out) == before

    assert "no selection or slicing 7" in run("export", 7, tmp_path / "new", status=2).stderr
    assert "is a file" in run("export", 1, out / "map.png", status=2).stderr
    assert "cannot be written" in run("export", 1, out / "map.png" / "x", status=2).stderr
    assert not (tmp_path / "new").exists()


def test_a_failed_export_leaves_nothing(village, store, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    vnbgeo.evaluate(village, QUARTERS)
    monkeypatch.setattr("vnbgeo.outputs.folder.write_report", full_disk)
    (tmp_path / "out").mkdir()
    for folder in ("out", "out/new"):
        with pytest.raises(vnbgeo.InputError, match="No space left"):
            vnbgeo.export(1, tmp_path / folder)
    assert not any((tmp_path / "out").iterdir())


def test_the_latest_slicings_are_exported_and_the_rest_are_counted(village, store, tmp_path, monkeypatch):
    vnbgeo.evaluate(village, ["mast"], adopt=True)
    for hour, density in enumerate([14, 1, 2.5, 7]):
        drop_frame(village, f"2026-01-01T{hour:02}-00.tif", density)
    vnbgeo.slice(village, overrides=FED)
    monkeypatch.setattr("vnbgeo.store.exports.MOST_STATION_ROWS", 3)
    result = vnbgeo.export(1, tmp_path / "out")
    loads = gpd.read_file(result.geopackage, layer="station_slicings")
    assert loads["utilisation"].tolist() == pytest.approx([3 / 9, 4.5 / 9, 1])
    assert loads["observed_at"].tolist() == list(pd.date_range("2026-01-01 01:00", periods=3, freq="h"))
    assert (loads["until"] - loads["observed_at"] == pd.Timedelta(hours=1)).all()
    assert (result.slicings, "1 earlier" in result.warnings[0]) == (3, True)
    # The report counts all four: at first, video got the 7 Mbit/s that voice left, of its 14.
    assert Page(result.report).after("video", 4) == ["4", f"{17.5 / 24.5:.2%}", "50.00%", "1"]


def test_a_slicing_shows_who_went_short_until_its_points_expire(village, store, tmp_path):
    vnbgeo.evaluate(village, ["sw", "ne"], adopt=True)
    rows = ("video", 100, 100, 4), ("voice", 900, 900, 1.5), ("video", 990, 10, 2)
    points = write_points(tmp_path / "points.csv", *rows)
    [slicing] = vnbgeo.slice(village, points).slicings
    result = vnbgeo.export(slicing.slicing_id, tmp_path / "out")
    assert (result.selection_id, result.slicing_id, result.warnings) == (1, slicing.slicing_id, [])
    shown = gpd.read_file(result.geopackage, layer="points")
    assert dict(zip(shown.geometry.x - WEST, shown["short_mbps"], strict=True)) == pytest.approx(
        {100: 1, 900: 0, 990: 2}
    )
    assert gpd.read_file(result.geopackage, layer="cells")["utilisation"].tolist() == pytest.approx([0.5, 1])

    vnbgeo.slice(village, points, overrides={"retention.point_days": 0})
    later = vnbgeo.export(slicing.slicing_id, tmp_path / "later")
    assert "expired" in later.warnings[0]
    assert "points" not in gpd.list_layers(later.geopackage)["name"].tolist()


def test_the_report_has_the_bills_the_bound_and_the_latest_certificate(village, store, tmp_path):
    plan = vnbgeo.evaluate(village, ["ne", "nw", "mast"], adopt=True)
    assert not any(text.startswith("Certificate") for text in Page(plan.report).texts)
    certificate = vnbgeo.certify(village, overrides={"certify.time_limit_s": 2})
    page = Page(vnbgeo.export(1, tmp_path / "out").report)
    assert page.after("All providers", 3) == ["3", "15", "12"]
    assert any(text.endswith(f"is under {plan.validation.lower_bound:.5g}") for text in page.texts)
    assert f"at most {certificate.gap_high:.2%}" in page.after("Gap", 1)[0]
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"]


def test_names_stay_text_in_file_names_the_report_and_the_project(village, store, tmp_path):
    _, slicing = awkward.plan_awkwardly(village)
    result = vnbgeo.export(slicing.slicing_id, tmp_path / "out")
    assert list(result.demand_rasters.values()) == [
        tmp_path / "out" / name for name in ("demand-b-tv-b.tif", "demand-b-tv-b-2.tif")
    ]
    page = Page(result.report)
    assert {*awkward.PROVIDERS, *awkward.SERVICES, f"{awkward.STUDY}: slicing 2"} < set(page.texts)
    assert not page.tags & {"i", "script"}
    with zipfile.ZipFile(result.qgis_project) as archive:
        project = ElementTree.fromstring(archive.read(archive.namelist()[0]))
    assert project.findtext("title") == f"{awkward.STUDY}: slicing 2"
    assert all((result.folder / each.text.partition("|")[0]).exists() for each in project.iter("datasource"))


def test_a_raster_is_cloud_optimised_north_up_and_empty_outside_the_region(tmp_path):
    northing = np.repeat(np.arange(1200.0)[:, None], 1200, axis=1)
    triangle = shapely.Polygon([(WEST, SOUTH), (WEST + 1100, SOUTH), (WEST, SOUTH + 1100)])
    surface = Surface.within(Raster(Grid(WEST, SOUTH, 1, 1, 1200, 1200), northing), triangle)
    write_cog(tmp_path / "a.tif", surface.grid, surface.mbps_per_km2, CRS(CRS_NAME), "demand", "mbps_per_km2")
    with rasterio.open(tmp_path / "a.tif") as raster:
        assert (raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"], raster.overviews(1)) == ("COG", [2, 4])
        assert raster.bounds == triangle.bounds
        inside, outside = raster.sample([(WEST + 5.5, SOUTH + 900.5), (WEST + 600, SOUTH + 600)], masked=True)
    assert (inside[0], outside.mask[0]) == (900, True)


def test_services_on_different_grids_keep_their_total():
    coarse = square_service(total_mbps=3, weights=[[1, 0], [0, 0]]).demand
    odd = square_service(total_mbps=5, weights=np.arange(9).reshape(3, 3)).demand
    total = summed([coarse, odd], Grid(0, 0, 100, 100, 10, 10), CRS(CRS_NAME))
    assert total.mbps_per_km2.sum() * total.grid.pixel_km2 == pytest.approx(8)
    assert total.mbps_per_km2[0, 0] == pytest.approx(12)


def test_providers_past_the_palette_share_one_colour():
    many = pd.concat([stations(provider=list(names)) for names in ("zzabc", "defgh")], ignore_index=True)
    groups = provider_groups(many.assign(selected=True))
    assert len({group.colour for group in groups}) == len(groups) == 8
    assert [(group.name, len(group.stations)) for group in groups[-2:]] == [("z", 2), ("Other providers", 2)]


def test_a_slicing_with_nothing_leased_is_exported(village, store, tmp_path):
    vnbgeo.plan(village, overrides={"selection.alpha": 1e-6})
    vnbgeo.slice(village, write_points(tmp_path / "points.csv", ("video", 100, 100, 4)))
    result = vnbgeo.export(2, tmp_path / "out")
    assert gpd.read_file(result.geopackage, layer="points")["short_mbps"].tolist() == [4]
    assert gpd.read_file(result.geopackage, layer="station_slicings").empty
