"""No file makes GDAL open another, or fetch anything."""

import gzip
import json
import socket

import pandas as pd
import pyogrio
import pytest

from tests.ingest.forms import as_zip, features, layer
from tests.ingest.tables import inventory_in, saved
from vnbgeo.errors import InputError

VRT = """<OGRVRTDataSource><OGRVRTLayer name="a">
<SrcDataSource>{}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""
TABLE = pd.DataFrame({"station_id": ["a", "b"], "lon": [9.1, 9.2], "lat": [45.1, 45.2]})


@pytest.fixture
def address(monkeypatch):
    """Of a socket of this test, to which nothing may connect."""
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        yield f"http://127.0.0.1:{server.getsockname()[1]}/a.geojson"
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.kml", "a.vrt", "a.csv"])
def test_a_vrt_is_refused_under_any_name(tmp_path, address, name):
    with pytest.raises(InputError):
        inventory_in(saved(tmp_path, VRT.format(f"/vsicurl/{address}"), name))


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: as_zip({"a.gpkg": data}), lambda data: b"<kml>" + data + b"</kml>"]
)
def test_a_wrapped_vrt_does_not_open_a_neighbour(tmp_path, pack):
    neighbour = layer("a.gpkg")(TABLE, tmp_path)
    with pytest.raises(InputError, match="no kind that vnbgeo reads"):
        inventory_in(saved(tmp_path, pack(VRT.format(neighbour).encode()), "b.gpkg"))


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.dbf", "ESRI Shapefile"),
        ("folder", "ESRI Shapefile"),
        ("a.kml", "KML"),
        ("a.gdb", "OpenFileGDB"),
        ("a.tab", "MapInfo File"),
        ("a.mif", "MapInfo File"),
    ],
)
def test_other_listed_drivers(tmp_path, name, driver):
    pyogrio.write_dataframe(TABLE if name == "a.dbf" else features(TABLE), tmp_path / name, driver=driver)
    assert inventory_in(tmp_path / name).x == pytest.approx([9.1, 9.2])


def test_a_mapinfo_view_is_refused(tmp_path):
    view = '!Table\n!Version 100\nOpen Table "other" Hide\nCreate View a As Select * From other\n'
    with pytest.raises(InputError, match="points to other files"):
        inventory_in(saved(tmp_path, view, "a.tab"))


def test_a_linked_crs_is_not_followed(tmp_path, address):
    document = json.loads(layer("a.geojson")(TABLE, tmp_path).read_text())
    document["crs"] = {"type": "link", "properties": {"href": address}}
    path = saved(tmp_path, json.dumps(document), "a.geojson")
    with pytest.raises(InputError, match="its CRS is a link"):
        inventory_in(path)
    assert inventory_in(path, crs="EPSG:4326").x.tolist() == [9.1, 9.2]


def test_the_schema_of_a_gml_file_is_not_fetched(tmp_path, address):
    path = layer("a.gml")(TABLE, tmp_path)
    request = f"{address}?SERVICE=WFS&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a"
    path.write_text(path.read_text().replace(" a.xsd", f" {request}"))
    assert request in path.read_text()
    assert inventory_in(path).x.tolist() == [9.1, 9.2]


def test_a_file_in_an_archive_cannot_land_outside_its_folder(tmp_path):
    archive = as_zip({f"{'../' * 20}{tmp_path}/escaped.csv": TABLE.to_csv(index=False)})
    assert len(inventory_in(saved(tmp_path, archive, "a.zip")).stations) == 2
    assert not (tmp_path / "escaped.csv").exists()
