"""However a file is saved, it gives the values that were typed into it, or a message."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer

from tests.ingest.files import UTM
from tests.ingest.forms import FORMS, dms
from tests.ingest.point_files import read_points
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.inventories import read_inventory
from vnbgeo.ingest.tables.degrees import parse_angle
from vnbgeo.ingest.tables.numerals import parse_numbers
from vnbgeo.study.sources import InventorySource

PLACES = {"lon": [9.1812, 9.185, 9.1895], "lat": [45.461, 45.4625, 45.4668]}
X, Y = Transformer.from_crs(4326, UTM, always_xy=True).transform(PLACES["lon"], PLACES["lat"])
STATIONS = {
    "station_id": ["007", "12345678901234567891", "NA"],
    "provider": ["Télé Nord", "O'Brien, Söhne", "Télé Nord"],
    "cost": [1.5, 2.125, 0.0],
    "capacity_mbps": [150, 75, 1200],
    "radius_m": [400.5, 1500.0, 90.0],
}
POINTS = {"service": ["vidéo", "vidéo", "007"], "demand_mbps": [1.25, 2.125, 3.0]}


@pytest.mark.parametrize("form", FORMS)
def test_an_inventory_in_any_form(tmp_path, form):
    path, notes = FORMS[form](pd.DataFrame(STATIONS | PLACES), tmp_path), Notes()
    inventory = read_inventory(InventorySource(path=path), "inventories.0", None, notes)
    order = np.argsort(inventory.stations["station_id"].to_numpy())
    assert inventory.stations.iloc[order][list(STATIONS)].to_dict("list") == STATIONS
    x, y = project(inventory.x[order], inventory.y[order], inventory.crs, CRS(UTM))
    assert [*x, *y] == pytest.approx([*X, *Y], abs=1e-3)
    assert len(notes.warnings) == (form in ("cp1252", "decimal commas"))


@pytest.mark.parametrize("form", FORMS)
def test_a_point_file_in_any_form(tmp_path, form):
    path, notes = FORMS[form](pd.DataFrame(POINTS | PLACES), tmp_path), Notes()
    points = read_points(path, CRS(UTM), ["vidéo", "007"], notes)
    assert (points.service.tolist(), points.demand_mbps.tolist()) == ([0, 0, 1], POINTS["demand_mbps"])
    assert [*points.x, *points.y] == pytest.approx([*X, *Y], abs=1e-3)
    assert len(notes.warnings) == (form in ("cp1252", "decimal commas"))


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


@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u202f", ","), ("'", ".")]),
    st.booleans(),
)
def test_numbers_are_read_right_or_called_ambiguous(units, decimals, marks, stated):
    truth = np.array(units) / 10**decimals
    texts = [f"{each:,.{decimals}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for each in truth]
    values, ambiguous = parse_numbers(pd.Series(texts), marks[1] if stated else None, None)
    assert values[~ambiguous] == pytest.approx(truth[~ambiguous], rel=1e-14)
    assert not (stated and ambiguous.any())


@given(
    st.integers(0, 89_999),
    st.sampled_from(["{d}°{m}'{s}\"{side}", "{side}{d} {m} {s}", "{d}d{m}m{s}s{side}"]),
)
def test_southern_angles_are_negative(thousandths, pattern):
    assert parse_angle(dms(thousandths / 1000, pattern, "S"), "NS") == pytest.approx(-thousandths / 1000)


@pytest.mark.parametrize("text", ["45°61'N", "45°10'E", "-45°10'S", "45.5°10'", "", "45d10m5s"])
def test_a_doubtful_angle_is_none(text):
    assert np.isnan(parse_angle(text, "NS"))
