import shutil

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest
from vnbgeo.dashboards import script, timeline
from vnbgeo.dashboards.source import Source, replay_of

import vnbgeo
from tests.dashboards.stores import NAME, fail
from tests.village import QUARTERS, write_history, write_points, write_sectors
from vnbgeo.store import Store

pytestmark = pytest.mark.slow  # each test runs whole jobs

PAGES = ["map", "compare", "cost", "convergence", "backtests", "slicing", "runs"]


def _one_page(page, folder, study):
    from importlib import import_module

    from vnbgeo.dashboards.source import Source

    import_module(f"vnbgeo.dashboards.page_{page}").show(Source.now(folder), study)


def shown(page, store, study):
    app = AppTest.from_function(_one_page, args=(page, str(store), study), default_timeout=60).run()
    assert not app.exception
    return app


def whole(store):
    app = AppTest.from_file(script.__file__, default_timeout=60)
    app.secrets["store"] = str(store)
    assert not app.run().exception
    return app


def words(app):
    return " ".join(each.proto.body for each in app.get("html"))


def figures(app):
    return {each.label: each.value for each in app.metric}


def test_a_missing_or_empty_store_says_what_to_do_and_stays_as_it_is(store):
    assert "Nothing is stored" in words(whole(store))
    assert not store.exists()
    store.mkdir()
    assert "Nothing is stored" in words(whole(store))
    assert not any(store.iterdir())


def test_a_damaged_store_is_explained(store):
    store.mkdir()
    (store / "vnbgeo.duckdb").write_text("not a database")
    assert "cannot use the store" in words(whole(store))


def test_a_study_that_only_failed(village, store):
    fail(village, store, "out of memory")
    for page in PAGES[:-1]:
        assert 'class="note"' in words(shown(page, store, "village"))
    assert figures(shown("runs", store, "village")) == {"Done": "0", "Interrupted": "0", "Failed": "1"}


def test_a_study_whose_only_selection_leases_nothing(village, store):
    vnbgeo.plan(village, method="ga", overrides={"selection.alpha": 1e-3})
    apps = {page: shown(page, store, "village") for page in PAGES}
    assert figures(apps["map"])["Demand served"] == "0.00%"
    assert apps["cost"].dataframe[0].value["Served"].tolist() == [0]


def test_a_comparison_runs_from_the_first_to_the_second(filled):
    app = shown("compare", filled.store, NAME)
    found = figures(app.selectbox[1].set_value(filled.first).run())
    assert [found[each] for each in ("Stations added", "Stations dropped", "Lease cost")] == ["2", "1", "-8"]


def test_a_change_of_selection_is_marked_at_the_demand_s_time(filled):
    changes = timeline.changes(Source.now(str(filled.store)), NAME, 0, 2**50)
    assert changes[["at_ms", "Selection"]].to_numpy().tolist() == [[1772359200_000, f"#{filled.mast}"]]


def test_a_year_is_pooled_by_local_day_and_keeps_its_one_bad_moment(filled, tmp_path):
    store = Store(shutil.copytree(filled.store, tmp_path / "store"))
    with store.writing() as commit:
        commit.db.execute(
            """INSERT INTO kept.slicings BY NAME
               SELECT (SELECT min(run_id) FROM kept.slicings) AS run_id, 1000 + i AS slicing_id,
                      TIMESTAMP '2030-01-01' + to_minutes(10 * i) - INTERVAL 9 HOURS AS observed_at,
                      TIMESTAMP '2030-01-01' + to_minutes(10 * i) AS local_at
               FROM range(365 * 144) t(i);
               INSERT INTO kept.service_slicings BY NAME
               SELECT 1000 + i AS slicing_id, 'video' AS service, 0.9 AS target_satisfaction,
                      2 AS demand_mbps, if(i = 40 * 144 + 7, 0.5, 2) AS served_mbps
               FROM range(365 * 144) t(i)"""
        )
    store.publish(afresh=True)
    rows, step_s = timeline.pooled(Source.now(str(store.layout.folder)), NAME, 1893400000_000, 2**50)
    assert (step_s, len(rows)) == (86_400, 365)
    assert rows.index[rows["missed"] > 0].tolist() == [40]
    assert rows.loc[40, ["worst", "satisfaction"]].tolist() == pytest.approx([0.25, 1 - 1.5 / 288])
    assert "Served in each" in words(shown("slicing", store.layout.folder, NAME))


def test_the_map_leads_with_the_lowest_share_and_says_what_it_rests_on(village, store, tmp_path):
    vnbgeo.evaluate(village, ["mast"], adopt=True, overrides={"schedule.timezone": "Asia/Kolkata"})
    points = write_points(tmp_path / "points.csv", ("video", 100, 100, 36))
    [slicing] = vnbgeo.slice(village, points, overrides={"schedule.timezone": "Asia/Kolkata"}).slicings
    app = shown("map", store, "village")
    assert (app.metric[0].value, "in the 1 slicing so far" in words(app)) == ("25.00%", True)
    assert "It serves 100.00% on 50 fresh scenarios" in words(app)
    started = shown("runs", store, "village").dataframe[0].value["Started"][0]
    local = pd.Timestamp(started.removesuffix(" IST") + "+05:30")
    assert abs(local - slicing.observed_at) < pd.Timedelta(minutes=5)


def test_a_long_backtest_is_pooled_and_keeps_its_one_bad_step(village, store):
    hours = pd.date_range("2024-01-01", periods=1000, freq="h").strftime("%Y-%m-%dT%H:%MZ").tolist()
    vnbgeo.evaluate(village, QUARTERS, adopt=True)
    vnbgeo.backtest(village, overrides=write_history(village, "video", [5] * 500 + [20] + [5] * 499, hours))
    app = shown("backtests", store, "village")
    assert (figures(app)["Steps"], figures(app)["A service's worst step"]) == ("1,000", "50.00%")
    assert "By 6 hours" in words(app)
    assert len(app.get("vega_lite_chart")) == 4
    rows = replay_of(Source.now(str(store)), 2).by_time("video")
    [worst] = rows[rows["satisfaction"] < 0.999].itertuples()
    assert (worst.satisfaction, worst.worst_satisfaction) == pytest.approx((35 / 45, 0.5))


def test_the_map_draws_sectors_and_offers_the_signal(village, store):
    vnbgeo.evaluate(village, QUARTERS, overrides=write_sectors(village))
    app = shown("map", store, "village")
    assert "PolygonLayer" in app.get("deck_gl_json_chart")[0].proto.json
    app.pills[0].set_value(["Each station's reach"])
    assert not app.segmented_control[0].set_value("Signal").run().exception
    assert "dB above the edge" in words(app)
