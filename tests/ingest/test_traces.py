import gzip

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pydantic import ValidationError
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables import delimited
from vnbgeo.ingest.traces import rows as trace_rows
from vnbgeo.ingest.traces.trace import open_trace, read_trace_window
from vnbgeo.study.traces import TraceDemand

USER = "393471234567"
HEADER = "user,time,lon,lat,value\n"
CLEAN = f"""{HEADER}{USER},2024-03-01T10:00:00Z,9.19,45.46,1.5
Zoë,2024-03-01T10:00:00Z,9.2,45.47,2.25
{USER},2024-03-01T10:10:00Z,9.19,45.46,8
"""
STEPS = {"2024-03-01T10:00:00Z": 3.75, "2024-03-01T10:10:00Z": 8}
X, Y = 500_000, 5_000_000


def trace(path, **keys):
    return TraceDemand(**{"kind": "trace", "path": path, "unit": "mbps", "interval_s": 600} | keys)


def totals(source, region=None, notes=None):
    with open_trace(source, region, notes or Notes()) as opened:
        return dict(zip(opened.labels, opened.totals_mbps(), strict=True))


def at_times(*times):
    return HEADER + "".join(f"{USER},{time},9.19,45.46,6\n" for time in times)


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="log's [1].csv", **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return trace(tmp_path / name, **keys)

    return saved


FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title and empty rows": "Traffic, March\n\n" + CLEAN.replace("\n", "\r\n\r\n,,,,\n"),
    "usual names": CLEAN.replace(HEADER, "User, TIMESTAMP ,Lng,Latitude, Value\n"),
    "spaces": CLEAN.replace(",", " , "),
    "quoted lines": CLEAN.replace("Zoë", '"Z,\n\n""o"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_as_it_is_saved(saved, form):
    assert totals(saved(FORMS[form])) == pytest.approx(STEPS)


def test_a_legacy_letter_far_down_is_read_with_a_warning(saved, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 70)
    notes = Notes()
    assert totals(saved(FORMS["cp1252"]), notes=notes) == pytest.approx(STEPS)
    assert "cp1252" in notes.warnings[0]


def test_a_pattern_joins_parquet_and_text(saved, tmp_path):
    frame = pd.read_csv(saved(CLEAN, "a.csv").path, parse_dates=["time"])
    frame["time"] = frame["time"].dt.tz_convert("Asia/Kolkata")
    frame[["value", "lat", "lon", "time"]].to_parquet(tmp_path / "a[b].parquet")
    assert totals(trace(tmp_path / "a*")) == pytest.approx({time: 2 * mbps for time, mbps in STEPS.items()})


@pytest.mark.parametrize(
    ("time", "keys"),
    [
        ("2024-07-01T12:00:00+02:00", {}),
        ("2024-07-01 05:00-0500", {"timezone": "Europe/Rome"}),
        ("2024-07-01 10:00:00 UTC", {}),
        ("2024-07-01 12:00", {"timezone": "Europe/Rome"}),
        ("01/07/2024 12:00", {"timezone": "Europe/Rome", "time_format": "%d/%m/%Y %H:%M"}),
        ("01/07/2024 13:00 +0300", {"time_format": "%d/%m/%Y %H:%M %z"}),
        ("1719828000", {}),
        ("1 Jul 2024 12:00 PM CEST", {}),
        *((f"1719828000{zeros}", {"time_format": "epoch"}) for zeros in ("", ".0", "000", "0" * 6, "0" * 9)),
    ],
)
def test_times_come_out_in_utc(saved, time, keys):
    assert totals(saved(at_times(time), **keys)) == {"2024-07-01T10:00:00Z": 6}


def test_local_days_keep_their_start(saved):
    source = saved(at_times("2024-07-01"), timezone="Europe/Rome", interval_s=86_400)
    assert totals(source) == {"2024-06-30T22:00:00Z": 6}


@pytest.mark.parametrize(("unit", "mbps"), [("kbps", 0.006), ("megabytes", 0.08), ("bits", 1e-8)])
def test_units(saved, unit, mbps):
    assert list(totals(saved(at_times("2024-07-01T10:00Z"), unit=unit)).values()) == pytest.approx([mbps])


def test_samples_of_a_rate_are_averaged_within_a_step(saved):
    samples, notes = at_times(*(f"2024-07-01T10:0{minute}Z" for minute in range(3))), Notes()
    assert list(totals(saved(samples, interval_s=60, step_s=600), notes=notes).values()) == [6]
    assert not notes.warnings
    assert list(totals(saved(samples), notes=notes).values()) == [18]
    assert "several times within one interval" in notes.warnings[0]


@pytest.mark.parametrize(("over_time", "mbps"), [(None, 5.875), ("busiest", 8)])
def test_a_gap_in_the_log_is_left_out_of_the_mean_and_reported(saved, over_time, mbps):
    source, notes = saved(CLEAN.replace("10:10", "10:40"), over_time=over_time), Notes()
    window = read_trace_window(source, None, notes)
    assert window.values.sum() == pytest.approx(mbps)
    assert "3 of 5 intervals of 600 s have no row" in notes.warnings[0]
    assert window.path == source.path


@pytest.mark.parametrize("seed", range(3))
def test_the_region_holds_exactly_the_rows_inside_it(saved, seed, monkeypatch):
    monkeypatch.setattr(trace_rows, "BATCH_ROWS", 300)
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-900, 900, (2, 2000))
    rows = pd.DataFrame({"x": X + x, "y": Y + y, "value": rng.exponential(size=2000)})
    rows["time"] = 1_700_000_400 + 600 * rng.integers(4, size=2000)
    disk, notes = shapely.Point(X, Y).buffer(640), Notes()
    inside = rows[shapely.contains_xy(disk, rows.x, rows.y)]
    source = saved(rows.to_csv(index=False), crs="EPSG:32632", time_format="epoch")
    found = totals(source, Area(disk, CRS(32632), "region"), notes)
    assert list(found.values()) == pytest.approx(inside.groupby("time").value.sum().tolist(), rel=1e-9)
    assert f"{2000 - len(inside):,} of 2,000 rows lie outside" in notes.warnings[0]


@pytest.fixture
def by_zone(saved, tmp_path):
    shapes = [
        shapely.Polygon([(X, Y), (X + 200, Y), (X, Y + 200)]),
        shapely.box(X + 200, Y, X + 300, Y + 200),
    ]
    gpd.GeoDataFrame({"code": ["01", "1"]}, geometry=shapes, crs=32632).to_file(tmp_path / "zones.gpkg")
    zones = {"path": tmp_path / "zones.gpkg", "id": "code"}
    return lambda text: saved(text, zones=zones, interval_s=None, pixel_m=100.0)


def test_a_zone_is_spread_by_area(by_zone):
    with open_trace(by_zone("code,value\n01,8\n1,6\n"), None, Notes()) as opened:
        np.testing.assert_allclose(next(opened.bands()), [[4, 2, 3], [2, np.nan, 3]])
    west = Area(shapely.box(X, Y, X + 50, Y + 200), CRS(32632), "region")
    assert totals(by_zone("code,value\n01,8\n1,6\n"), west) == pytest.approx({"demand": 8 * 7 / 16})


def test_an_unknown_zone_is_named_by_its_row_alone(by_zone):
    with pytest.raises(InputError, match="row 3: 'code' is no id of a zone") as error:
        totals(by_zone(f"code,value\n01,8\n{USER},6\n"))
    assert USER not in str(error.value)


ROME = {"timezone": "Europe/Rome"}
FAULTS = [
    (CLEAN.replace(",8", ",-8"), {}, "row 4: 'value' is negative"),
    ("Title\n\n" + CLEAN.replace("\n", "\n\n").replace(",8", ","), {}, "row 9: 'value' is empty"),
    (CLEAN.replace(",8", f",u{USER}"), {}, "row 4: 'value' is empty or is no number"),
    (CLEAN.replace(",8", ",inf"), {}, "row 4: 'value' is empty or is no number"),
    (CLEAN.replace(",8", ",8,5"), {}, "row 4: more than the 5 fields"),
    (CLEAN.replace(",8", ",8" * 30), {}, "row 4"),
    (CLEAN.replace("Zoë", '"Zoë'), {}, "row 3: a quote is not closed"),
    (CLEAN.replace("Zoë", '"Zoë') + '"a,b', {}, "row 3: a quote is not closed"),
    (CLEAN.replace(",8", ',"8,000"'), {}, "row 4: 'value' has a comma that may mark"),
    (CLEAN.replace(",", ";").replace(".", ",").replace(";8", ";8.000"), {}, "row 4: 'value' has a point"),
    (CLEAN.replace("9.2,45.47", "0,0"), {}, "row 3: the position is 0, 0"),
    (CLEAN.replace("45.47", "145.47"), {}, "row 3: .* not on the Earth"),
    (CLEAN.removeprefix(HEADER), {}, "no header.* name its 5 columns in order, as in header ="),
    (CLEAN.replace("lon,lat", "x,y"), {}, "set crs"),
    (CLEAN, {"crs": "EPSG:32632"}, "rows 2, 3, 4: the position looks like degrees"),
    (CLEAN.replace("time", "when"), {}, "set columns.time"),
    (CLEAN, {"interval_s": None}, "set interval_s"),
    (CLEAN, {"pixel_m": 0.01}, "raise pixel_m"),
    (at_times("2024-07-01 10:00"), {}, "row 2: 'time' states no offset; set timezone"),
    (at_times("01/02/2024"), ROME, "whether the day or the month comes first; set time_format"),
    (at_times("45474.5"), {}, "row 2: 'time' .* set time_format"),
    (at_times("2024-10-27 02:30", "2024-10-27 04:00", "2024-03-31 02:30"), ROME, "rows 2, 4: .* daylight"),
    (HEADER, {}, "no rows"),
    ("", {}, "empty"),
    (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "cut short"),
    (b"PAR1" + bytes(40), {}, "cut short"),
]


@pytest.mark.parametrize(("content", "keys", "cause"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_names_the_file_and_no_user(saved, content, keys, cause):
    source = saved(content, **keys)
    with pytest.raises(InputError, match=cause) as error:
        totals(source)
    assert all(fault.startswith(str(source.path)) for fault in error.value.faults)
    assert USER not in str(error.value)


def test_faults_of_all_files_come_together(saved, tmp_path):
    saved(CLEAN.replace(",8", ",-8"), "a.csv")
    saved(CLEAN.replace("9.2,", ","), "b.csv")
    with pytest.raises(InputError, match=r"a.csv: row 4.*\n.*b.csv: row 3"):
        totals(trace(tmp_path / "*.csv"))


@pytest.mark.parametrize(
    "keys", [{"unit": None}, {"timezone": "Rome"}, {"step_s": 900}, {"time_format": "dd/mm/yyyy"}]
)
def test_bad_keys_are_refused(tmp_path, keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        trace(tmp_path, **keys)
