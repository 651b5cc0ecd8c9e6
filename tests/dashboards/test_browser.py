import csv
import io
import time

import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image, ImageColor
from playwright.sync_api import expect

import vnbgeo
from tests.dashboards.serving import Visit, chromium, dashboard
from tests.dashboards.stores import MAST, NAME, SERVICE
from tests.outputs.tiles import CREDIT, QUERY, tile_server
from tests.village import AWKWARD
from vnbgeo.outputs.palette import (
    DEMAND_COLOURS,
    EDGE_OF_COVERAGE,
    MAIN,
    OUT_OF_REACH_COLOURS,
    OVERLOADED,
    PROVIDER_COLOURS,
    SHORTAGE_COLOURS,
    SOFT,
    TARGET,
    TROUBLE,
)

pytestmark = pytest.mark.slow
MAP, CHART = "stDeckGlJsonChart", "stVegaLiteChart"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def tab(browser, filled):
    with dashboard(filled.store) as (_, url):
        tab = Visit(browser, url)
        yield tab
        tab.page.close()


@pytest.fixture
def visit(tab):
    yield tab
    faults, tab.faults[:] = list(tab.faults), []
    assert faults == []
    assert tab.page.locator("[data-testid=stApp] :is(b, strong, em, img, code, .katex)").count() == 0


def await_colours(picture, *colours, within=30):
    """What is on the screen is the only proof that WebGL drew."""
    deadline = time.monotonic() + 15
    while True:
        pixels = np.asarray(Image.open(io.BytesIO(picture.screenshot())).convert("RGB"), int)
        counts = {
            each: (abs(pixels - ImageColor.getrgb(each)).max(axis=2) < within).sum() for each in colours
        }
        if min(counts.values()) >= 12:
            return
        assert time.monotonic() < deadline, counts


@pytest.mark.parametrize(
    ("title", "kind", "colours"),
    [
        ("Map", MAP, [PROVIDER_COLOURS[1], DEMAND_COLOURS[1]]),
        ("Compare", MAP, [OUT_OF_REACH_COLOURS[1]]),
        ("Cost and satisfaction", CHART, [MAIN, SOFT]),
        ("Convergence", CHART, [MAIN]),
        ("Backtests", CHART, [MAIN, TARGET]),
        ("Slicing", CHART, [MAIN, TROUBLE]),
        ("Runs", CHART, [MAIN, TROUBLE]),
    ],
)
def test_every_page_draws(visit, title, kind, colours):
    visit.open(title)
    await_colours(visit.main.get_by_test_id(kind).first, *colours)


def test_names_are_text_on_the_map(visit):
    visit.open("Map")
    expect(visit.page.get_by_role("combobox", name="Study")).to_have_value(NAME)
    expect(visit.main.locator(".legend")).to_contain_text(f"{AWKWARD} (1)")
    expect(visit.main.locator(".figures").first).to_contain_text(SERVICE)
    chart = visit.main.get_by_test_id(MAP)
    await_colours(chart, PROVIDER_COLOURS[1])
    chart.hover()
    expect(chart.locator(".deck-tooltip")).to_contain_text(f"Station {MAST}")
    assert f"\n{AWKWARD}\n" in chart.locator(".deck-tooltip").inner_text()


def test_overloads_shortage_and_holes_each_have_their_colour(visit, filled):
    visit.open("Map")
    visit.choose("Selection", f"#{filled.first} ")
    expect(visit.main.locator(".legend")).to_contain_text("Out of reach (")
    visit.settle()
    chart = visit.main.get_by_test_id(MAP)
    await_colours(chart, OVERLOADED, SHORTAGE_COLOURS[-1], OUT_OF_REACH_COLOURS[1], EDGE_OF_COVERAGE)


def test_a_download_holds_no_formula(visit, filled):
    visit.open("Compare")
    visit.choose("To", f"#{filled.first} ")
    expect(visit.main).to_contain_text("Added (2)")
    visit.settle()
    table = visit.main.get_by_test_id("stDataFrame")
    table.scroll_into_view_if_needed()
    expect(table).to_contain_text(AWKWARD)
    assert visit.main.locator("[aria-label='Download as CSV']").count() == 0
    with visit.page.expect_download() as download:
        visit.main.get_by_role("button", name="Download CSV").click()
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    assert {row["Station"]: row["Provider"] for row in rows} == {
        "'=1+1": "'=1+1",
        "../x": "'=1+1",
        f"'{MAST}": AWKWARD,
    }


def test_names_are_text_in_headings_and_failures(visit, filled):
    visit.open("Slicing")
    expect(visit.main.locator(".heading").first).to_have_text(SERVICE)
    chart = visit.main.get_by_test_id(CHART).first
    expect(chart).to_contain_text(f"#{filled.mast}")
    expect(chart).to_contain_text("09:00")  # in UTC, though the browser is in Tokyo
    visit.open("Runs")
    expect(visit.main.locator(".trouble")).to_contain_text(SERVICE)


def test_a_selection_that_leases_nothing_is_drawn(visit, filled):
    visit.open("Map")
    visit.choose("Selection", f"#{filled.nothing} ")
    expect(visit.main).to_contain_text("leases no station")
    visit.settle()
    await_colours(visit.main.get_by_test_id(MAP), OUT_OF_REACH_COLOURS[1])


def test_jobs_go_on_and_their_results_appear_unasked_over_a_named_basemap(browser, village, store):
    with (
        tile_server() as (tiles, asked),
        dashboard(store, "--basemap", tiles, "--attribution", CREDIT) as (_, url),
    ):
        visit = Visit(browser, url, tiles.partition("{")[0])
        expect(visit.main).to_contain_text("Nothing is stored")
        assert not store.exists()
        vnbgeo.plan(village)
        expect(visit.main).to_contain_text("4 of 5")
        expect(visit.main).to_contain_text(f"Basemap: {CREDIT}")
        # The demand over a black street, and over white.
        blue = 0.7 * np.array(ImageColor.getrgb(DEMAND_COLOURS[1]))
        await_colours(
            visit.main.get_by_test_id(MAP),
            *(to_hex((blue + 0.3 * under) / 255) for under in (0, 255)),
            within=6,
        )
        assert {path.partition("?")[2] for path in asked} == {QUERY}
        # The village is at 9° east and 45.15° north.
        for zoom, x, y in (map(int, path[1:].partition(".")[0].split("/")) for path in asked):
            assert abs(np.array([x, y]) + 0.5 - 2**zoom * np.array([189 / 360, 0.359104])).max() < 5
        visit.open("Runs")
        vnbgeo.evaluate(village, ["mast"], overrides={"name": "another"})
        vnbgeo.evaluate(village, ["mast"])
        expect(visit.main.get_by_test_id("stMetricValue").first).to_have_text("2")

        study = visit.page.get_by_role("combobox", name="Study")
        visit.choose("Study", "another")
        expect(visit.main.get_by_test_id("stMetricValue").first).to_have_text("1")
        visit.open("Slicing")
        expect(study).to_have_value("another")
        assert visit.faults == []
        visit.page.close()
