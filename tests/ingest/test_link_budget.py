import pytest

from tests.ingest.antennas import listing
from tests.ingest.files import read, refusal
from vnbgeo.ingest import read_inputs
from vnbgeo.ingest.stations.optional import shown
from vnbgeo.study import load_study

HEADER = "station_id,height_m,frequency_mhz,eirp_dbm"
# At 5 GHz from 25 m, UMa loses 144.7641 dB in 1,000 m.
UMA = {"model": "uma", "edge_dbm": 60 - 144.7641}


def budget(folder, header, *rows, **keys):
    return {
        "inventories": [
            listing(folder, header, *((5, 5, *row) for row in rows), **{"link_budget": UMA} | keys)
        ]
    }


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        (HEADER, (25, 5000, 60), {}),
        (HEADER, ("25 m", "5GHz", "1 kW"), {}),
        ("station_id,height_m,frequency_mhz,erp_dbw", (25, 5000, 27.85), {}),
        (
            "station_id,Height (ft),Freq (GHz),EIRP (dBW)",
            (82.021, 5, 30),
            ["Height (ft)", "Freq (GHz)", "EIRP (dBW)"],
        ),
        ("station_id,h,f_khz,EIRP [W]", (25, 5e6, 1000), ["h", "f_khz", "EIRP [W]"]),
    ],
)
def test_the_radius_is_where_the_budget_runs_out_in_any_stated_unit(tmp_path, header, row, columns):
    columns = dict(zip(HEADER.split(",")[1:], columns, strict=False))
    inputs = read(tmp_path, **budget(tmp_path, header, ("a", *row), columns=columns))
    assert inputs.problem.stations.radius_m == pytest.approx([1000], abs=0.05)
    assert [each for each in inputs.warnings if "factor of two" in each]
    assert not [each for each in inputs.warnings if "fitted" in each]


def test_it_only_supplies_a_missing_radius(tmp_path):
    rows = ("a", 0, "", "", 300), ("b", 25, 5000, 60, ""), ("c", 25, 5000, "", 0), ("d", "", 5000, 60, "")
    study = budget(tmp_path, f"{HEADER},radius_m", *rows, defaults={"erp_dbw": 27.85, "radius_m": 50.0})
    stations = shown(read(tmp_path, **study).inventory)
    assert stations["radius_m"].tolist() == pytest.approx([300, 1000, 1000, 50], abs=0.05)
    assert stations["coverage_source"].tolist() == ["radius", "link budget", "link budget", "radius"]


def test_results_outside_the_fitted_range_are_counted(tmp_path):
    rows = ("a", 40, 900, 60), ("b", 10, 3500, 60), ("c", 40, 900, 20)
    study = budget(tmp_path, HEADER, *rows, link_budget={"model": "hata-urban", "edge_dbm": -80})
    [warning] = [each for each in read(tmp_path, **study).warnings if "fitted" in each]
    assert warning.endswith(
        "2 have a radius_m outside 1,000 to 20,000; 1 have a frequency_mhz outside 150 to 2,000; "
        "1 have a height_m outside 30 to 200"
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((0, 5000, 60), "(b: 0): height_m must be a number above 0"),
        (("", 5000, 60), "(b): height_m is empty, and the link budget needs it"),
        ((25, 3.5, 60), "(b: 3.5): frequency_mhz must be a number from 30"),
        ((25, "n78", 60), "(b: n78): frequency_mhz must be"),
        ((25, 5000, 2000), "(b: 2000): eirp_dbm must be a number from -30 to 100 dBm"),
        ((25, 5000, -25), "(b): the signal is under -84.7641 dBm even at the foot of the mast"),
    ],
)
def test_a_bad_antenna_has_one_error_or_is_left_out(tmp_path, row, message):
    rows = ("a", 25, 5000, 60), ("b", *row)
    [line] = refusal(tmp_path, **budget(tmp_path, HEADER, *rows)).splitlines()
    assert message in line
    assert len(read(tmp_path, **budget(tmp_path, HEADER, *rows, skip_bad_rows=True)).inventory) == 1


def test_a_missing_column_is_named(tmp_path):
    [line] = refusal(tmp_path, **budget(tmp_path, "height_m,frequency_mhz", (25, 5000))).splitlines()
    assert "the link budget needs eirp_dbm or erp_dbw" in line


def test_limburg_is_read_as_it_is(reference):
    inputs = read_inputs(load_study(reference / "studies/limburg/study.toml"))
    stations = inputs.problem.stations
    assert (len(stations), stations.is_sector.sum(), len(inputs.rejections)) == (1486, 1473, 2)
    assert stations.lease_cost() == pytest.approx(0.2 * 1486 + 501)
