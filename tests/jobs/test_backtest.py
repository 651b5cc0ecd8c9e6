"""Backtests of the village, whose quarters serve the first 12 Mbit/s of even demand, and voice first."""

import json
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer

import vnbgeo
from tests.village import CRS_NAME, QUARTERS, SOUTH, WEST, write_history
from vnbgeo.demand.observed import Spread

pytestmark = pytest.mark.slow

HOURS = [f"2024-01-07T{hour:02}:00Z" for hour in range(24)]  # of a Sunday


@pytest.fixture(autouse=True)
def _fewer_points(monkeypatch):
    """All of the village is in reach, so here they change nothing."""
    monkeypatch.setattr(Spread, "over", partial(Spread.over, fineness=2**14))


def video(study, totals_mbps, times=HOURS, **keys):
    return write_history(study, "video", totals_mbps, times, **keys)


def test_every_step_is_sliced_and_stored_and_nothing_else_changes(live, run, tmp_path):
    keys = video(live, [5, 20, 10, 12.5], timezone="Europe/Helsinki")
    sets = [
        f"--set=services.video.demand.{key}={value}" for key, value in keys["services.video.demand"].items()
    ]
    result = json.loads(run("backtest", live, *sets, "--set=services.video.demand.scale=1", "--json").stdout)
    assert (result["selection_id"], result["steps"], result["warnings"]) == (1, 4, [])
    assert result["satisfaction"] == pytest.approx((35 + 8) / (47.5 + 8))
    found = result["services"]["video"]
    assert [found[key] for key in ("satisfaction", "availability", "worst_satisfaction")] == pytest.approx(
        [35 / 47.5, 0.5, 0.5]
    )
    assert datetime.fromisoformat(found["worst_at"]) == datetime(2024, 1, 7, 1, tzinfo=UTC)
    assert (result["services"]["voice"]["satisfaction"], result["services"]["voice"]["availability"]) == (
        pytest.approx(1),
        None,
    )
    hours = (
        "SELECT hour_of_week, round(satisfaction, 6) FROM backtest_hours WHERE service = 'video' ORDER BY 1"
    )
    assert vnbgeo.sql(hours).rows == [[146, 1], [147, 0.5], [148, 1], [149, 0.8]]
    assert [
        vnbgeo.sql(f"SELECT count(*) FROM {view}").rows for view in ("tenures", "slicings", "drifts")
    ] == [[[1]], [[0]], [[0]]]
    assert vnbgeo.verify().faults == []
    assert Path(result["chart"]).read_bytes().startswith(b"\x89PNG")
    assert "50.00% at 2024-01-07 03:00 EET" in Path(result["report"]).read_text()


def test_rows_stay_where_they_are_and_get_the_ratios_that_operation_gives(live, tmp_path):
    """They lie a metre beyond the reach of a second quarter, which would serve some if they were spread."""
    rows = [(HOURS[0], 4, 0.6), (HOURS[1], 4, 1.5), (HOURS[2], 4, 1.51)]
    lines = [
        f"{service},{time},{WEST + 349},{SOUTH + 250},{mbps}"
        for time, *each in rows
        for service, mbps in zip(("video", "voice"), each, strict=True)
    ]
    (tmp_path / "rows.csv").write_text("\n".join(["service,time,x,y,demand_mbps", *lines]))
    trace = {
        "kind": "trace",
        "path": str(tmp_path / "rows.csv"),
        "unit": "mbps",
        "interval_s": 3600,
        "crs": CRS_NAME,
    }
    trace["columns"] = {"value": "demand_mbps"}
    keys = {
        f"services.{name}.demand": trace | {"where": f"service = '{name}'"} for name in ("video", "voice")
    }
    voice = vnbgeo.backtest(live, overrides=keys).services["voice"]
    assert (voice.satisfaction, voice.satisfaction_under_ratios) == pytest.approx((1, 2.1 / 3.01))
    vnbgeo.slice(live, tmp_path / "rows.csv")
    rates = """SELECT service, observed_at, round(served_mbps, 6), round(served_under_ratios_mbps, 6)
               FROM {} ORDER BY ALL"""
    assert (
        vnbgeo.sql(rates.format("backtest_steps")).rows
        == vnbgeo.sql(rates.format("satisfaction_history")).rows
    )


def test_steps_count_by_their_length_and_gaps_do_not_count(live):
    """The months are out of order. March has no data, and May no band. The usual step is 31 days."""
    months = [f"2023-{month:02}-01" for month in (2, 1, 3, 4, 6, 7)]
    keys = video(live, [20, 5, np.nan, 10, 5, 5], months, timezone="UTC")
    result = vnbgeo.backtest(live, overrides=keys | {"services.video.target_availability": 0.9})
    days, asked = np.array([31, 28, 31, 30, 31]), np.array([5, 20, 10, 5, 5])
    assert result.steps == 5
    assert result.services["video"].satisfaction == pytest.approx(
        days @ np.minimum(asked, 10) / (days @ asked)
    )
    assert result.services["video"].availability == pytest.approx(1 - 28 / days.sum())
    assert "1 of 6 bands have no data" in result.warnings[0]
    assert "video has 2 gaps of 1,464 h" in result.warnings[1]


def test_a_region_counts_its_part_of_a_raster_in_degrees_and_total_mbps_is_the_mean(live):
    lon, lat = Transformer.from_crs(CRS_NAME, 4326, always_xy=True).transform(WEST + 500, SOUTH + 500)
    grid = {
        "width": 4,
        "height": 4,
        "transform": Affine(0.01, 0, lon - 0.02, 0, -0.01, lat + 0.02),
        "crs": 4326,
    }
    with rasterio.open(live.parent / "degrees.tif", "w", "GTiff", count=2, dtype="float32", **grid) as file:
        file.write(np.ones((2, 4, 4)) * np.array([5, 15])[:, None, None])
        file.descriptions = HOURS[:2]
    demand = {"kind": "raster", "path": "degrees.tif", "unit": "mbps_per_km2", "over_time": "mean"}
    region = {"region": {"bounds": [WEST, SOUTH, WEST + 1000, SOUTH + 1000], "crs": CRS_NAME}}
    for keys, mean_mbps, satisfaction in (({}, 10, 15 / 20), ({"total_mbps": 16}, 16, 18 / 32)):
        found = vnbgeo.backtest(live, overrides=region | {"services.video.demand": demand | keys}).services[
            "video"
        ]
        assert (found.demand_mbps, found.satisfaction) == pytest.approx((mean_mbps, satisfaction), rel=2e-3)


def test_any_selection_can_be_named_and_its_export_shows_the_backtest(live, tmp_path):
    keys = video(live, [5, 20]) | {
        "services.voice.demand": {"kind": "sslt", "omega_max": 0.01, "pixel_m": 50, "total_mbps": 2}
    }
    mast = vnbgeo.evaluate(live, ["mast"]).selection_id
    nothing = vnbgeo.plan(live, overrides={"selection.alpha": 1e-3}).selection_id
    assert vnbgeo.backtest(live, selection=nothing, overrides=keys).satisfaction == 0
    result = vnbgeo.backtest(live, selection=mast, overrides=keys)
    assert (result.selection_id, result.services["video"].satisfaction) == (mast, pytest.approx(12 / 25))
    for exported in (mast, result.backtest_id):
        report = vnbgeo.export(exported, tmp_path / str(exported)).report.read_text()
        assert f"Backtest {result.backtest_id} of village" in report
    assert vnbgeo.sql("SELECT station_id FROM station_history WHERE in_force ORDER BY 1").rows == [
        [each] for each in QUARTERS
    ]


@pytest.mark.parametrize(
    ("video_times", "voice_times", "cause"),
    [
        (HOURS[:3], HOURS[1:4], "the steps of video and voice do not line up.* from 2024-01-07 01:00 UTC to"),
        (HOURS[:5], HOURS[:5:2], "video has steps of 3,600 s.* voice has steps of 7,200 s"),
        (HOURS[:1], HOURS[:1], "no service's demand has several steps"),
        ([HOURS[0], "noon"], HOURS[:2], r"no time is given for band 2 \(noon\)"),
        (HOURS[:2], HOURS[:1] * 2, "have the same time"),
    ],
)
def test_bad_times_are_named_and_store_nothing(live, video_times, voice_times, cause):
    keys = {}
    for service, times in (("video", video_times), ("voice", voice_times)):
        keys |= write_history(live, service, [1] * len(times), times)
    with pytest.raises(vnbgeo.InputError, match=cause):
        vnbgeo.backtest(live, overrides=keys)
    assert len(vnbgeo.runs().runs) == 1


def test_other_bad_input_is_named(live, tmp_path):
    keys = video(live, [1, 2])
    for job, cause in (
        (partial(vnbgeo.backtest, selection=7, overrides=keys), "no selection 7"),
        (partial(vnbgeo.backtest, store=tmp_path / "new", overrides=keys), "no selection in force"),
        (partial(vnbgeo.backtest, overrides={"services.video.target_availability": 0.9}), "needs a history"),
        (
            partial(vnbgeo.backtest, overrides=write_history(live, "voice", [1, -1], HOURS)),
            "negative.* band 2",
        ),
    ):
        with pytest.raises(vnbgeo.InputError, match=cause):
            job(live)
    assert not (tmp_path / "new").exists()
