import openpyxl
import pandas as pd
import pytest

from tests.ingest.files import SOUTH, UTM, WEST, read, refusal
from tests.ingest.forms import FORMS
from vnbgeo.runtime import limits

HEADER = "station_id,lon,lat,cost,capacity_mbps,radius_m"
HERE = "9.185,45.464"
GOOD = f"a,{HERE},1,50,400"


def inventory(folder, *lines, encoded="utf-8", **keys):
    (folder / "a.csv").write_bytes("\n".join(lines).encode(encoded))
    return {"inventories": [{"path": "a.csv"} | keys]}


BAD_ROWS = [
    ("b,0,0,1,50,400", "row 3: the position is 0, 0"),
    ("b,45.464,9.185,1,50,400", "row 3: far away, but at the region if the axes are swapped"),
    ("b,9,145,1,50,400", "row 3: read as EPSG:4326, the position is not on the Earth"),
    ("b,,45.464,1,50,400", "row 3 (empty): lon must be a number"),
    ("b,45°27'N,9°11'E,1,50,400", "with E or W"),
    (f"b,{HERE},1,50,0", "row 3 (0): radius_m must be a positive number"),
    (f"b,{HERE},1,50,1e9", "row 3 (1e9): radius_m spans continents"),
    (f"b,{HERE},1,50,2 km", "row 3 (2 km): radius_m"),
    (f"b,{HERE},n/a,50,400", "row 3: cost is empty"),
    (f"1.23E+11,{HERE},1,50,400", "row 3 (1.23E+11): station_id has lost digits"),
    (f"b,{HERE},1,5,50,400", "row 3: not the header's 6 fields"),
    (f"b,{HERE},50,400", "row 3: not the header's 6 fields"),
]


@pytest.mark.parametrize(("row", "cause"), BAD_ROWS)
def test_a_bad_row_is_reported(tmp_path, row, cause):
    message = refusal(tmp_path, **inventory(tmp_path, HEADER, GOOD, row))
    assert cause in message
    assert "inventories.0.skip_bad_rows" in message


def test_bad_rows_are_left_out_only_if_allowed_and_then_recorded(tmp_path):
    twins = [f"twin,{HERE},1,50,400"] * 2
    rows = [GOOD, *(row for row, _ in BAD_ROWS), *twins]
    inputs = read(tmp_path, **inventory(tmp_path, HEADER, *rows, skip_bad_rows=True))
    assert inputs.inventory["station_id"].tolist() == ["a"]
    assert [each.row for each in inputs.rejections] == list(range(3, len(rows) + 2))
    assert inputs.rejections[-1].reason == "repeated station_id"
    assert any("2 left out" in warning and "(twin)" in warning for warning in inputs.warnings)


def test_a_bad_row_on_another_continent_is_only_warned_of(tmp_path):
    inputs = read(tmp_path, **inventory(tmp_path, HEADER, GOOD, "b,151.2,-33.9,1,50,0"))
    assert (len(inputs.inventory), inputs.rejections) == (1, ())
    assert "1 too far from the region to matter" in inputs.warnings[0]
    assert "row 3 (0)" in refusal(tmp_path, **inventory(tmp_path, HEADER, GOOD, "b,9.9,45.5,1,50,0"))


@pytest.mark.parametrize(
    ("amounts", "cause"), [("50,999999", "over 100 km"), ("50,1.5", "in metres"), ("5e7,9", "Mbit")]
)
def test_unlikely_values_are_warned_of(tmp_path, amounts, cause):
    [warning] = read(tmp_path, **inventory(tmp_path, HEADER, GOOD, f"b,9.186,45.464,1,{amounts}")).warnings
    assert "row 3" in warning
    assert cause in warning


@pytest.mark.parametrize(("decimal", "cost"), [(",", 1.234), (".", 1234)])
def test_an_ambiguous_number_needs_the_decimal_key(tmp_path, decimal, cost):
    lines = HEADER, GOOD, f'b,{HERE},"1,234",50,400'
    message = refusal(tmp_path, **inventory(tmp_path, *lines, skip_bad_rows=True))
    assert "row 3 (1,234): cost is ambiguous" in message
    assert "inventories.0.decimal" in message
    assert read(tmp_path, **inventory(tmp_path, *lines, decimal=decimal)).inventory["cost"][1] == cost


@pytest.mark.parametrize(
    ("names", "place", "keys"),
    [
        ("Easting,Northing", f"{WEST + 5},{SOUTH + 7}", {}),
        ("WKT", f"POINT ({WEST + 5} {SOUTH + 7})", {}),
        ("hoch,rechts", f"{SOUTH + 7},{WEST + 5}", {"columns": {"x": "rechts", "y": "hoch"}}),
        ("ort", f"point z({WEST + 5} {SOUTH + 7} 30)", {"columns": {"geometry": "ort"}}),
    ],
)
def test_other_coordinates_need_a_stated_crs(tmp_path, names, place, keys):
    lines = f"{names},cost,capacity_mbps,radius_m", f"{place},1,50,400"
    assert "set inventories.0.crs" in refusal(tmp_path, **inventory(tmp_path, *lines, **keys))
    stations = read(tmp_path, **inventory(tmp_path, *lines, crs=UTM, **keys)).problem.stations
    assert (stations.x[0], stations.y[0]) == (WEST + 5, SOUTH + 7)


@pytest.mark.parametrize(
    ("lines", "keys", "cause"),
    [
        ([HEADER, GOOD], {"crs": UTM}, "look like degrees"),
        ([HEADER, GOOD], {"columns": {"x": "lat", "y": "lon"}}, "axes are swapped"),
        ([HEADER, GOOD], {"encoding": "klingon"}, "no known encoding"),
        ([HEADER, GOOD], {"where": "price > 1"}, "check the filter"),
        ([HEADER, GOOD], {"format": "opencellid"}, "no column 'mcc'"),
        ([HEADER + ",Cost", GOOD + ",2"], {}, "the header repeats 'cost'"),
        ([HEADER + ",note", GOOD + ',"roof', f"b,{HERE},1,50,400,"], {}, "row 2: a quote is not closed"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, lines, keys, cause):
    assert cause in refusal(tmp_path, **inventory(tmp_path, *lines, **keys))


def test_a_stated_encoding_is_used(tmp_path):
    lines = HEADER + ",provider", GOOD + ",Łódź"
    inputs = read(tmp_path, **inventory(tmp_path, *lines, encoded="cp1250", encoding="cp1250"))
    assert (inputs.inventory["provider"][0], inputs.warnings) == ("Łódź", ())
    assert inputs.sources[-1].understood["encoding"] == "cp1250"


def test_a_foreign_status_is_translated_or_ignored(tmp_path):
    lines = HEADER + ",Status", GOOD + ",Active", f"b,{HERE},1,50,400,retired"

    def statuses(**keys):
        return read(tmp_path, **inventory(tmp_path, *lines, **keys)).inventory["status"].tolist()

    assert "inventories.0.statuses" in refusal(tmp_path, **inventory(tmp_path, *lines, skip_bad_rows=True))
    assert statuses(statuses={"active": "candidate", "Retired": "excluded"}) == ["candidate", "excluded"]
    assert statuses(columns={"status": ""}) == ["candidate"] * 2


@pytest.mark.parametrize("form", ["decimal commas", "xlsx", "geoparquet", "geojson"])
def test_where_compares_numbers_as_numbers_and_codes_as_text(tmp_path, form):
    table = pd.DataFrame({"station_id": list("abcd"), "radius_m": [900.5, 1000.5, 0.0, 2000.0]}).assign(
        lon=9.185, lat=45.464, cost=1, capacity_mbps=50, **{"Post Code": ["075", "075", "075", "75"]}
    )
    source = {"path": FORMS[form](table, tmp_path), "where": "radius_m > 950 AND \"Post Code\" = '075'"}
    assert read(tmp_path, inventories=[source]).inventory["station_id"].tolist() == ["b"]


def test_emitters_merge_and_nothing_is_added_up_unasked(tmp_path):
    lines = HEADER + ",band,town", GOOD + ",800,Milano", "a,9.1851,45.464,1,70,900,1800,Milano"
    assert "merge_by" in refusal(tmp_path, **inventory(tmp_path, *lines))
    keys = {"merge_by": "station_id"}
    assert "rows 2, 3: rows of one station differ" in refusal(tmp_path, **inventory(tmp_path, *lines, **keys))
    keys["merge_sum"] = ["capacity_mbps"]
    stations = read(tmp_path, **inventory(tmp_path, *lines, **keys)).inventory
    assert stations[["cost", "capacity_mbps", "radius_m", "town"]].values.tolist() == [
        [1, 120, 900, "Milano"]
    ]
    assert stations["band"].isna().all()
    assert stations.to_crs(4326).geometry.x[0] == pytest.approx(9.1851, abs=1e-9)
    astray = inventory(tmp_path, HEADER, GOOD, "a,9.19,45.464,1,50,400", **keys)
    assert "over 100 m apart" in refusal(tmp_path, **astray)


def test_opencellid_without_a_header_and_with_defaults_by_radio(tmp_path):
    lines = [
        f"{radio},222,10,7,5,0,{HERE},{range_m},1,1,0,0,0" for radio, range_m in (("LTE", 0), ("UMTS", 800))
    ]
    by_radio = {"lte": {"capacity_mbps": 99.0, "radius_m": 300.0}}
    keys = {"format": "opencellid", "defaults": {"cost": 2.0}, "defaults_by_radio": by_radio}
    inputs = read(tmp_path, **inventory(tmp_path, *lines, **keys))
    assert inputs.inventory.iloc[:, :5].values.tolist() == [
        ["LTE-222-10-7-5", "222-10", 2, 99, 300],
        ["UMTS-222-10-7-5", "222-10", 2, 20, 800],
    ]
    assert "capacity_mbps is assumed (UMTS 20)" in inputs.warnings[0]


def test_what_a_workbook_hides(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        HEADER.split(","),
        [7, 9.185, 45.464, 1.234, 50, 400],
        [2**60, 9.185, 45.464, "=1+1", 50, 400],
    ):
        book.active.append(row)
    book.active["A2"].number_format = "0000"
    book.create_sheet("Notes").append(["Draft"])
    book.create_sheet("Old").append(HEADER.split(","))
    book.save(tmp_path / "a.xlsx")
    assert "set layer to one of Sheet, Old" in refusal(tmp_path, inventories=[{"path": "a.xlsx"}])
    source = {"path": "a.xlsx", "layer": "Sheet", "defaults": {"cost": 5.0}, "decimal": ","}
    message = refusal(tmp_path, inventories=[source])
    assert "has lost digits" in message
    assert "row 3 (=1+1): cost" in message
    stations = read(tmp_path, inventories=[source | {"skip_bad_rows": True}]).inventory
    assert stations[["station_id", "cost"]].values.tolist() == [["0007", 1.234]]


@pytest.mark.parametrize("limit", ["STATIONS", "POINTS", "SCENARIO_POINTS"])
def test_limits_are_enforced(tmp_path, monkeypatch, limit):
    (tmp_path / "fixed.csv").write_text(f"scenario,demand_mbps,lon,lat\n0,1,{HERE}\n0,1,{HERE}")
    monkeypatch.setattr(limits, limit, limits.Limit(1, "things"))
    assert "2 things, and the limit is 1" in refusal(tmp_path, scenarios={"path": "fixed.csv"})


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "a.csv").write_bytes(f"{HEADER},provider\n{GOOD},Télé\n".encode() + b"\xe9")
    assert "line 3 is not text in utf-8" in refusal(tmp_path, inventories=[{"path": "a.csv"}])


def test_no_geojson_feature_is_passed_over(tmp_path):
    path = FORMS["geojson"](pd.DataFrame({"cost": [1, 2], "lon": 9.185, "lat": 45.464}), tmp_path)
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    assert "features 0 lack" in refusal(tmp_path, inventories=[{"path": path}])
