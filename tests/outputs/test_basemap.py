import socket
import zipfile
from urllib.parse import parse_qs
from xml.etree import ElementTree

import pytest

import vnbgeo
from tests.outputs.tiles import CREDIT
from tests.village import QUARTERS
from vnbgeo.outputs.basemap import named_basemap

TILES = "http://127.0.0.1:9/{z}/{x}/{y}.png"


@pytest.mark.parametrize(
    ("url", "attribution", "reason"),
    [
        ("osm", "a", "must start with"),
        ("file:///tiles/{z}/{x}/{y}.png", "a", "must start with"),
        ("http://127.0.0.1/{z}/{x}.png", "a", "lacks {y}"),
        ("http://127.0.0.1/{s}/{z}/{x}/{y}.png", "a", "has {s}"),
        ("http://127.0.0.1/{Z}/{X}/{Y}.png", "a", "has {Z}"),
        ("http:///{z}/{x}/{y}.png", "a", "no valid host"),
        ("http://127.0.0.1:port/{z}/{x}/{y}.png", "a", "no valid host"),
        ("http://[::1/{z}/{x}/{y}.png", "a", "no valid host"),
        ("http://me:SECRET@127.0.0.1/{z}/{x}/{y}.png", "a", "password"),
        *((f"{TILES}?a={letter}b", "a", "percent-encoded") for letter in ' "<\n\\é#%{|'),
        (TILES, " ", "needs its attribution"),
        (TILES, "bell\x07", "control character"),
        (None, "a", "give the basemap's address"),
    ],
)
def test_a_bad_basemap_is_refused_and_its_key_is_not_repeated(url, attribution, reason):
    with pytest.raises(vnbgeo.InputError) as refusal:
        named_basemap(url and f"{url}?key=SECRET", attribution)
    assert reason in str(refusal.value)
    assert "SECRET" not in str(refusal.value)


@pytest.mark.parametrize(("query", "count"), [("", 0), ("?key=a%20b", 1), ("?key=a%2bb", 2)])
def test_an_export_warns_of_a_key_and_of_escapes_that_qgis_undoes(query, count):
    assert len(named_basemap(TILES + query, "a").warnings) == count


def test_both_commands_refuse_before_they_start(run, tmp_path, monkeypatch):
    assert (
        "lacks {z}" in run("export", 1, tmp_path / "out", "--basemap", "http://127.0.0.1/", status=2).stderr
    )
    monkeypatch.setenv("VNBGEO_BASEMAP", TILES)
    assert "needs its attribution" in run("dashboard", status=2).stderr


@pytest.mark.slow
def test_only_the_project_that_was_asked_for_holds_the_address(village, store, tmp_path):
    def sources(result):
        with zipfile.ZipFile(result.qgis_project) as archive:
            project = ElementTree.fromstring(archive.read(archive.namelist()[0]))
        return [each.text for each in project.iter("datasource") if not each.text.startswith("./")]

    assert sources(vnbgeo.evaluate(village, QUARTERS)) == []
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/{{z}}/{{x}}/{{y}}.png?key=SECRET&zmax=1"
        result = vnbgeo.export(1, tmp_path / "out", basemap=url, attribution=CREDIT)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    [source] = sources(result)
    assert parse_qs(source) == {"type": ["xyz"], "url": [url], "zmax": ["19"], "zmin": ["0"]}
    assert ["any key in it" in warning for warning in result.warnings] == [True]
    files = [each for each in (*store.rglob("*"), *result.folder.iterdir()) if each.is_file()]
    assert [each for each in files if b"SECRET" in each.read_bytes() and each != result.qgis_project] == []
