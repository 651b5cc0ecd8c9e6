"""However a file is saved, it gives the values that were typed into it, or a message."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Transformer

from tests.ingest.files import SOUTH, UTM, WEST
from tests.ingest.forms import FORMS
from tests.ingest.point_files import read_points
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area, project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.inventories import read_inventory
from vnbgeo.ingest.traces.trace import read_trace_window
from vnbgeo.study.sources import InventorySource
from vnbgeo.study.traces import TraceDemand

PLACES = {"lon": [9.1812, 9.185, 9.1895], "lat": [45.461, 45.4625, 45.4668]}
X, Y = Transformer.from_crs(4326, UTM, always_xy=True).transform(PLACES["lon"], PLACES["lat"])
STATIONS = {
    "station_id": ["007", "12345678901234567891", "NA"],
    "provider": ["Télé Nord", "O'Brien, Söhne", "Télé Nord"],
    "cost": [1.5, 2.125, 0.0],
    "capacity_mbps": [150, 75, 1200],
    "radius_m": [400.5, 1500.0, 90.0],
}
WARNED_OF = ("cp1252", "decimal commas", *(form for form in FORMS if form.startswith("footer")))
POINTS = {"service": ["vidéo", "vidéo", "007"], "demand_mbps": [1.25, 2.125, 3.0]}


@pytest.mark.parametrize("form", FORMS)
def test_an_inventory_in_any_form(tmp_path, form):
    path, notes = FORMS[form](pd.DataFrame(STATIONS | PLACES), tmp_path), Notes()
    inventory = read_inventory(InventorySource(path=path), "inventories.0", None, notes)
    order = np.argsort(inventory.stations["station_id"].to_numpy())
    assert inventory.stations.iloc[order][list(STATIONS)].to_dict("list") == STATIONS
    x, y = project(inventory.x[order], inventory.y[order], inventory.crs, CRS(UTM))
    assert [*x, *y] == pytest.approx([*X, *Y], abs=1e-3)
    assert len(notes.warnings) == (form in WARNED_OF)


@pytest.mark.parametrize("form", FORMS)
def test_a_point_file_in_any_form(tmp_path, form):
    path, notes = FORMS[form](pd.DataFrame(POINTS | PLACES), tmp_path), Notes()
    points = read_points(path, CRS(UTM), ["vidéo", "007"], notes)
    assert (points.service.tolist(), points.demand_mbps.tolist()) == ([0, 0, 1], POINTS["demand_mbps"])
    assert [*points.x, *points.y] == pytest.approx([*X, *Y], abs=1e-3)
    assert len(notes.warnings) == (form in WARNED_OF)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_trace_in_any_form(tmp_path, form):
    table = pd.DataFrame({"user": ["Zoë", "b", "c"], "value": POINTS["demand_mbps"]} | PLACES)
    source = TraceDemand(kind="trace", path=FORMS[form](table, tmp_path), unit="mbps", pixel_m=10.0)
    region, notes = Area(shapely.box(WEST, SOUTH, WEST + 1000, SOUTH + 1000), CRS(UTM), "the region"), Notes()
    window = read_trace_window(source, region, notes)
    rows, columns = np.nonzero(window.values)
    order = np.argsort(window.values[rows, columns])
    x, y = project(
        *(window.lattice.transform @ (columns[order] + 0.5, rows[order] + 0.5)), window.crs, CRS(UTM)
    )
    assert window.values[rows, columns][order] == pytest.approx(POINTS["demand_mbps"])
    assert [*x, *y] == pytest.approx([*X, *Y], abs=7.5)
    assert len(notes.warnings) == (form in WARNED_OF)


@pytest.mark.parametrize(
    "text",
    [
        'lon,lat,demand_mbps\n9.18,45.46,"1,234"',
        "x;y;demand_mbps\n514000;5034000;1.234",
        "lon;lat;demand_mbps\n9,18;45,46;1.234",
        "lon\tlat\tdemand_mbps\n9.18\t45.46\t1,234",
    ],
)
def test_an_ambiguous_point_file_gets_a_message(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=r"row 2 \(1.234\): demand_mbps is ambiguous"):
        read_points(tmp_path / "a.csv", CRS(UTM), ["data"])
