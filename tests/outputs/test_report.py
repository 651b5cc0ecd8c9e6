"""The report and the spreadsheet, against figures that are worked out by hand."""

import json
import math
import re
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest
from PIL import Image
from pyproj import Transformer

import vnbgeo
from tests.dashboards.serving import chromium
from tests.outputs.test_export import Page
from tests.store.test_formats import unpack
from tests.village import (
    CRS_NAME,
    QUARTERS,
    SOUTH,
    WEST,
    stations,
    times_from,
    write_history,
    write_points,
)
from vnbgeo.files.writing import FileNames
from vnbgeo.jobs.export import rewrite_report
from vnbgeo.outputs.report import write_report
from vnbgeo.outputs.spreadsheet import write_spreadsheet
from vnbgeo.store import Store

pytestmark = pytest.mark.slow  # each test runs whole jobs

TARGETS = {"selection.alpha": None}


@pytest.fixture(autouse=True)
def without_maps(monkeypatch):
    """They take most of an export's time, and have tests of their own."""

    def write_folder(folder, contents, basemap=None):
        names = FileNames.of(contents.selection.study, contents.result_id, list(contents.demands))
        Image.new("RGB", (11, 9)).save(folder / names.map)
        shutil.copy(folder / names.map, folder / names.signal_map)
        write_spreadsheet(folder / names.lease_schedule, contents)
        write_report(folder / names.report, folder, contents, names)
        return names

    monkeypatch.setattr("vnbgeo.jobs.export.write_folder", write_folder)


def sheets(path):
    rows = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    return {title: pd.DataFrame(each[1:], columns=each[0]) for title, each in rows.items()}


def test_the_schedule_adds_up_by_station_site_and_provider_and_keeps_text(village, run):
    ids = ["007", "=1+1", "#N/A", "1E5", "bell\x07_x0041_"]
    columns = {"mast": ["01", "01", "01", None, "b"], "rent": [4, 4, 2, 2, 7], "cost": [1.25, 3, None, 1, 10]}
    stations(station_id=ids, provider=["North"] * 2 + ["@South"] * 3, **columns).to_file(
        village.parent / "stations.gpkg"
    )
    keys = {
        "inventories.0.columns": {"site_id": "mast", "site_fee": "rent"},
        "inventories.0.defaults": {"cost": 123456.5},
        "providers": [{"name": "North", "fee": 8}],
    }
    plan = vnbgeo.evaluate(village, ids, overrides=keys)
    north, south = 1.25 + 3 + 4 + 8, 123456.5 + 1 + 10 + 2 + 2 + 7
    book = sheets(plan.lease_schedule)
    assert book["Providers"][["Provider", "Sites", "Total"]].to_numpy().tolist() == [
        ["@South", 3, south],
        ["North", 1, north],
        ["All providers", 4, north + south],
    ]
    assert book["Sites"]["Site total"].tolist() == [123458.5, 17, 3, 8.25]
    listed = book["Stations"].set_index("Station")
    assert listed["Cost with its share of fees"].sum() == pytest.approx(north + south)
    assert listed["Assumed"].dropna().to_dict() == {"#N/A": "cost"}
    assert listed.loc["007", "Site"] == "01"
    place = Transformer.from_crs(CRS_NAME, 4326).transform(WEST + 750, SOUTH + 750)
    assert listed.loc["007", ["Latitude", "Longitude"]].tolist() == pytest.approx(place, abs=1e-7)
    with zipfile.ZipFile(plan.lease_schedule) as archive:
        xml = "".join(archive.read(name).decode() for name in archive.namelist() if name.startswith("xl/"))
    assert not re.search(r'<f[ >]|t="e"', xml)
    assert "bell_x0007__x005F_x0041_" in xml

    page = Page(plan.report)
    assert page.after("Subtotal", 4) == ["6", "4.25", "4.00", "8.25"]
    assert page.after("Lease cost", 1) == ["123,494.75"]
    assert {*ids, "123,456.5"} < set(page.texts)
    assert "Assumed, not measured or quoted: the cost of 1 of the leased stations." in page.texts
    assert str(plan.lease_schedule.name) in run("export", 1, village.parent / "out").stdout


def test_defaults_are_counted_by_the_stations_that_took_them(village, store):
    radii = {"radius_m": [400, 0, None, 400, 900], "band": ["a", "a", "b", "b", "b"]}
    stations(**radii).drop(columns="cost").to_file(village.parent / "stations.gpkg")
    inventory = {
        "defaults": {"cost": 2, "radius_m": 350, "capacity_mbps": 99},
        "defaults_by": {"band": {"a": {"cost": 5}}},
        "max_radius_m": 800,
    }
    plan = vnbgeo.evaluate(
        village, ["ne", "se"], overrides={f"inventories.0.{key}": each for key, each in inventory.items()}
    )
    query = "SELECT station_column, assumed_value, offered, station_ids FROM assumptions ORDER BY position"
    assert vnbgeo.sql(query).rows == [
        ["cost", "2", 3, ["se"]],
        ["cost", "5", 2, ["ne"]],
        ["radius_m", "350", 2, ["se"]],
        ["radius_m", "cut down to 800", 1, []],
    ]
    page = Page(plan.report)
    assert page.after("coverage.association", 2) == ["any", "default"]
    assert page.after("selection.alpha", 2) == ["5", "study"]
    assert page.after("services.video.demand", 2)[1].startswith("multiplied by 6; ")


@pytest.mark.parametrize(("capacity_mbps", "over_mbps"), [(0.1, 8 * math.pi * 0.2**2 - 0.1), (8, 0)])
def test_unserved_demand_is_split_into_reach_and_capacity(village, store, capacity_mbps, over_mbps):
    stations(radius_m=200.0, capacity_mbps=capacity_mbps).to_file(village.parent / "stations.gpkg")
    found = vnbgeo.evaluate(village, ["ne"], overrides={"validation.scenarios": 400}).validation
    assert found.demand_mbps == pytest.approx(8)
    assert found.unreachable_mbps == pytest.approx(
        8 * (1 - math.pi * 0.2**2), rel=1e-9 if over_mbps else 0.01
    )
    assert found.overflow_mbps == pytest.approx(over_mbps, rel=0.01)
    assert found.unreachable_mbps + found.overflow_mbps == pytest.approx(found.unserved_mbps)


def test_the_least_flattering_figure_leads_as_more_are_measured(village, store, tmp_path):
    """The mast serves 9 Mbit/s anywhere, of which voice takes 2."""

    def leading():
        return Page(vnbgeo.export(1, tmp_path / "out").report).after("Demand served", 2)

    keys = write_history(village, "video", [16, 4, 4, 8], times_from(1, 4, hours=24))
    plan = vnbgeo.evaluate(village, ["mast"], adopt=True, overrides=keys)
    validation = plan.validation
    assert (validation.demand_mbps, validation.unreachable_mbps, validation.overflow_mbps) == pytest.approx(
        (10, 0, 1)
    )
    assert leading() == [f"{30 / 40:.2%}", "on all 4 steps of its history, replayed as observed"]
    vnbgeo.slice(village, write_points(tmp_path / "points.csv", ("video", 500, 500, 18)))
    assert leading() == ["50.00%", "in the 1 slicing so far"]
    for mbps in (28, 1):
        vnbgeo.backtest(village, overrides=write_history(village, "video", [mbps] * 2, times_from(1, 2, 1)))
    assert leading() == ["30.00%", "on the 2 steps of backtest 3"]


def test_a_plan_that_misses_its_targets_has_no_gap_anywhere(village, run):
    stations(radius_m=150.0).to_file(village.parent / "stations.gpkg")
    shown = run("plan", village, "--set=selection.alpha=", "--adopt", status=3).stdout
    assert re.search(r"Gap +none is given, since it misses its targets", shown)
    certificate = vnbgeo.certify(village, overrides={"certify.time_limit_s": 1, "certify.batches": 2})
    assert (certificate.gap, certificate.gap_high, certificate.status) == (None, None, "not_within_tolerance")
    assert json.loads(run("compare", 1, 1, "--json").stdout)["first"]["validation"]["gap"] is None
    views = ("validations", "certificates", "certificate_rounds")
    assert [vnbgeo.sql(f"SELECT count(gap) FROM {view}").rows for view in views] == [[[0]]] * 3
    assert "could be saved" not in vnbgeo.export(1, village.parent / "out").report.read_text()
    assert (
        vnbgeo.evaluate(village, ["mast"], overrides=TARGETS | {"selection.budget": 3}).validation.gap is None
    )


def test_the_change_is_from_the_selection_in_force(village, store, tmp_path):
    first = vnbgeo.evaluate(village, QUARTERS, adopt=True)
    second = vnbgeo.evaluate(village, ["ne", "mast"], adopt=True)
    change = second.change
    assert first.change is None
    assert (change.selection_id, change.added, change.dropped) == (1, ["mast"], ["nw", "se", "sw"])
    assert change.lease_cost_change == 7
    assert change.satisfaction_change == pytest.approx(1 - first.validation.satisfaction)
    assert sheets(second.lease_schedule)["Change from 1"]["Station"].tolist() == ["mast", "nw", "se", "sw"]

    busier = vnbgeo.evaluate(village, ["ne"], adopt=True, overrides={"services.video.demand.scale": 9})
    assert "not judged on the same: they differ in demand" in Page(busier.report).texts
    again = Page(vnbgeo.export(2, tmp_path / "out").report)
    assert "Change from selection 1, which it replaced" in again.texts


def test_compare_says_what_differs_and_judges_alike_where_it_can(village, store):
    base = vnbgeo.evaluate(village, QUARTERS)
    others = {
        "association": {"coverage.association": "best-server"},
        "coverage": {"coverage.model": "graded"},
        "region": {"region": {"bounds": [WEST, SOUTH, WEST + 900, SOUTH + 900], "crs": CRS_NAME}},
        "stations": {"inventories.0.max_radius_m": 300},
        "prices": {"providers": [{"name": "North", "fee": 8}]},
        "goal": TARGETS,
    }
    for cause, keys in others.items():
        other = vnbgeo.evaluate(village, QUARTERS, overrides=keys)
        result = vnbgeo.compare(base.selection_id, other.selection_id)
        assert result.differences == [cause, *["demand"] * (cause == "region")]
        is_alike = cause in ("association", "prices", "goal")
        assert result.satisfaction_change == (pytest.approx(0) if is_alike else None)
        assert ("not judged on the same" in result.warnings[0]) != is_alike


def test_a_selection_of_the_first_format_says_what_was_not_recorded(store, tmp_path):
    unpack(1, store)
    result = vnbgeo.export(1, tmp_path / "out")
    assert sum("not recorded" in text for text in Page(result.report).texts) == 2
    listed = sheets(result.lease_schedule)["Stations"]
    assert (sorted(listed["Station"]), set(listed["Assumed"])) == (QUARTERS, {"not recorded"})


def test_long_names_and_every_column_fit_on_a4(village, store):
    ids, long = [f"{'W' * 60}{place}" for place in range(5)], "Wide" * 30
    stations(station_id=ids, provider=long, mast=long, bearing=90, cost=1234567.25).to_file(
        village.parent / "stations.gpkg"
    )
    keys = {
        "name": long,
        "inventories.0.columns": {"site_id": "mast", "azimuth_deg": "bearing"},
        "inventories.0.defaults": {"site_fee": 7654321, "beamwidth_deg": 120},
        "providers": [{"name": long, "fee": 8}],
        "selection.required": ids[:1],
    }
    vnbgeo.evaluate(village, ids[2:], adopt=True, overrides=keys)
    report, printable_px = vnbgeo.evaluate(village, ids[:4], overrides=keys).report, round(182 / 25.4 * 96)
    with chromium() as browser:
        page, requests = browser.new_page(viewport={"width": printable_px, "height": 1000}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") <= printable_px
        sizes = set(re.findall(rb"/MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True)))
    assert [[round(float(points) / 72 * 25.4) for points in size] for size in sizes] == [[210, 297]]
    assert requests == [report.as_uri()]


def test_a_report_that_is_written_again_has_the_later_slicings(village, store, tmp_path):
    plan = vnbgeo.evaluate(village, ["mast"], adopt=True)
    vnbgeo.slice(village, write_points(tmp_path / "points.csv", ("video", 500, 500, 18)))
    [observed] = rewrite_report(Store(store), plan).observed
    assert (observed.source, observed.satisfaction) == ("slicings", pytest.approx(0.5))
    assert Page(plan.report).after("Demand served", 1) == ["50.00%"]
