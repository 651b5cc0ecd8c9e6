"""Units, defaults, merging and ids in inventories."""

import openpyxl
import pytest

from tests.ingest.tables import inventory_in, saved
from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes


def amounts(folder, ours, column, *cells, notes=None, **keys):
    rows = "".join(f's{at},9.{at},45.1,"{cell}"\n' for at, cell in enumerate(cells))
    path = saved(folder, f'station_id,lon,lat,"{column}"\n{rows}')
    return inventory_in(path, notes, columns={ours: column}, **keys).stations[ours].tolist()


@pytest.mark.parametrize(
    ("ours", "column", "value"),
    [
        ("radius_m", "Radius (km)", 2000),
        ("radius_m", "RADIUSKM", 2000),
        ("radius_m", "Portée en kilomètres", 2000),
        ("radius_m", "Радиус, км", 2000),
        ("radius_m", "Range [mi] max", 3218.688),
        ("radius_m", "reachFt", 0.6096),
        ("radius_m", "Radius (100 m)", 200),
        ("capacity_mbps", "Capacity (Gbit/s)", 2000),
        ("capacity_mbps", "peak_kbps", 0.002),
        ("capacity_mbps", "Débit (Mo/s)", 16),
        ("capacity_mbps", "Débit", 2),
        ("capacity_mbps", "gNB capacity (DL)", 2),
    ],
)
def test_a_unit_in_a_name_is_converted(tmp_path, ours, column, value):
    notes = Notes()
    assert amounts(tmp_path, ours, column, 2, notes=notes) == [pytest.approx(value)]
    assert not notes.warnings


@pytest.mark.parametrize(
    ("ours", "column"),
    [
        ("radius_m", "Coverage km²"),
        ("radius_m", "Diameter (m)"),
        ("capacity_mbps", "Bandwidth (MHz)"),
        ("capacity_mbps", "Capacity MB/s"),
        ("capacity_mbps", "Capacity (Gbit/h)"),
    ],
)
def test_another_quantity_needs_a_scale(tmp_path, ours, column):
    with pytest.raises(InputError, match=rf"inventories\.0\.scale\.{ours}"):
        amounts(tmp_path, ours, column, 2)
    assert amounts(tmp_path, ours, column, 2, "", scale={ours: 7.0})[0] == 14


def test_an_unknown_unit_is_pointed_out(tmp_path):
    amounts(tmp_path, "radius_m", "Radius (furlongs)", 20, notes=(notes := Notes()))
    assert "'furlongs' is no unit" in notes.warnings[0]


def test_a_row_of_units_is_heeded(tmp_path):
    path = saved(tmp_path, "lon,lat,Reach\ndeg,deg,km\n9.1,45.1,1.5\n")
    assert inventory_in(path, columns={"radius_m": "Reach"}).stations["radius_m"].tolist() == [1500]


def test_a_workbook_may_state_units_under_merged_names_or_in_a_format(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lon", "lat", "Reach", "Rate"], [None, None, "km"], [9.1, 45.1, 1.5, 2]):
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.active["D3"].number_format = '0.0" Gbit/s"'
    book.save(tmp_path / "a.xlsx")
    found = inventory_in(tmp_path / "a.xlsx", columns={"radius_m": "Reach", "capacity_mbps": "Rate"})
    assert found.stations[["radius_m", "capacity_mbps"]].values.tolist() == [[1500, 2000]]


def test_gaps_that_merged_cells_left_in_a_csv_file_are_pointed_out(tmp_path):
    rows = "9.1,45.1,excluded,10\n9.2,45.1,,\n9.3,45.1,candidate,30\n9.4,45.1,,\n"
    inventory_in(saved(tmp_path, "lon,lat,status,cost\n" + rows), notes := Notes())
    assert "rows 3, 5: the defaults stand in for an empty status and cost" in notes.warnings[0]


def test_cells_may_carry_their_units(tmp_path):
    assert amounts(tmp_path, "radius_m", "Reach", "1.5 km", "800 m", "") == [1500, 800, 500]
    assert amounts(tmp_path, "cost", "Rent", "€1,200.50", "3 €", "0") == [1200.5, 3, 0]
    with pytest.raises(InputError, match=r"rows 2 \(€5\), 3 \(\$6\)"):
        amounts(tmp_path, "cost", "Rent", "€5", "$6")


def test_a_likely_column_is_used_or_pointed_out(tmp_path):
    path, notes = saved(tmp_path, "Site ID,lon,lat,radius_km,Price\nx,9.1,45.1,2,9\n"), Notes()
    found = inventory_in(path, notes, defaults={"cost": 1.0, "capacity_mbps": 5.0})
    assert found.stations[["cost", "radius_m"]].values.tolist() == [[1, 2000]]
    assert 'columns.cost = "Price"' in notes.warnings[0]
    assert 'columns.station_id = "Site ID"' in notes.warnings[1]


def test_defaults_by_any_column(tmp_path):
    path = saved(tmp_path, "lon,lat,Band,Tech\n9.1,45.1,800.0,4G\n9.2,45.1,3500,4g\n9.3,45.1,900,2G\n")
    keys = {
        "columns": {"radio": "Tech"},
        "defaults_by": {"band": {"800": {"radius_m": 5000.0}}},
        "defaults_by_radio": {"4G": {"radius_m": 900.0}},
    }
    assert inventory_in(path, **keys).stations["radius_m"].tolist() == [5000, 900, 500]


def test_rows_on_one_spot_are_pointed_out_and_merge_by_the_columns_advised(tmp_path):
    rows = "".join(
        f"{provider},7,{band},{lon},45.1\n"
        for provider, lon in (("A", 9.1), ("B", 9.2))
        for band in (800, 900)
    )
    path, notes = saved(tmp_path, "provider,Site ref,band,lon,lat\n" + rows), Notes()
    assert len(inventory_in(path, notes).stations) == 4
    assert 'merge_by = ["provider", "Site ref"]' in notes.warnings[0]
    merged = inventory_in(path, merge_by=["provider", "Site ref"]).stations
    assert merged[["station_id", "capacity_mbps"]].values.tolist() == [["A-7", 100], ["B-7", 100]]


def test_the_columns_of_a_preset_can_be_renamed(tmp_path):
    path = saved(tmp_path, "Tech,Country,mnc,tac,ECI,lon,lat,Reach (km)\nLTE,262,2,801,55,9.1,45.1,1.2\n")
    named = {"radio": "Tech", "mcc": "Country", "cell": "ECI", "radius_m": "Reach (km)"}
    stations = inventory_in(path, format="opencellid", columns=named).stations
    assert stations[["station_id", "radius_m"]].values.tolist() == [["LTE-262-2-801-55", 1200]]
