"""Reading the village's demand as a history."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer

import vnbgeo
from tests.village import CRS_NAME, SOUTH, WEST, write_history
from vnbgeo.demand import pixel_mbps
from vnbgeo.ingest import read_inputs
from vnbgeo.model.steps import Positions
from vnbgeo.runtime import limits
from vnbgeo.study import load_study


def times(count, hours=6):
    start = datetime(2024, 1, 1, tzinfo=UTC)
    return [f"{start + timedelta(hours=hours * step):%Y-%m-%dT%H:%MZ}" for step in range(count)]


def read(study, keys):
    return read_inputs(load_study(study, keys))


def write_trace(study, rows):
    lines = [f"{time},{WEST + x},{SOUTH + y},{mbps}" for time, x, y, mbps in rows]
    (path := study.with_name("trace.csv")).write_text("\n".join(["time,x,y,rate", *lines]))
    demand = {
        "kind": "trace",
        "path": str(path),
        "crs": CRS_NAME,
        "columns": {"value": "rate"},
        "unit": "mbps",
    }
    return {
        "services.video.demand": demand | {"over_time": "all", "step_s": 6 * 3600, "interval_s": 6 * 3600}
    }


def test_a_raster_keeps_every_step_beside_a_service_without_times(village):
    totals_mbps = np.arange(1.0, 49)
    inputs = read(village, write_history(village, "video", totals_mbps, times(48), total_mbps=49))
    (video, voice), steps = inputs.problem.services, inputs.problem.steps
    assert steps.series[0].totals_mbps == pytest.approx(2 * totals_mbps)
    assert (steps.series[1], video.total_mbps, voice.total_mbps) == (
        None,
        pytest.approx(49),
        pytest.approx(2),
    )
    assert inputs.sources[-1].understood["held out"] == "the last 3 of 12 days, from 2024-01-10 00:00 UTC"
    assert inputs.warnings == ()


def test_steps_in_another_crs_keep_their_totals_and_their_places(village):
    lon, lat = Transformer.from_crs(CRS_NAME, 4326, always_xy=True).transform(WEST + 100, SOUTH + 900)
    bands = np.zeros((4, 2, 2))
    bands[:, 0, 0], bands[:, 1, 1] = [8, 0, 0, 1], [0, 5, 2, 3]  # the north-west, and the south-east
    transform, path = Affine(0.005, 0, lon, 0, -0.0035, lat), village.with_name("degrees.tif")
    with rasterio.open(path, "w", "GTiff", 2, 2, 4, "EPSG:4326", transform, "float64") as file:
        file.write(bands)
        file.descriptions = times(4)
    demand = {"kind": "raster", "path": str(path), "unit": "mbps_per_pixel", "over_time": "all"}
    inputs = read(village, {"services.video.demand": demand, "crs": CRS_NAME})
    series, video = inputs.problem.steps.series[0], inputs.problem.services[0]
    assert series.mbps.shape == (4, 2)
    assert series.totals_mbps == pytest.approx([8, 5, 2, 4])
    assert pixel_mbps(video.demand, inputs.problem.region).sum() == pytest.approx(19 / 4)
    first = inputs.sampler.points(0, 0, "any")
    assert (first.x.max() < WEST + 510, first.y.min() > SOUTH + 490) == (True, True)


def test_rows_stay_at_their_positions_and_need_no_points(village):
    rows = [(time, 123 + 7 * step, 456, 1 + step) for step, time in enumerate(times(5))]
    inputs = read(village, write_trace(village, rows) | {"services.video.points": None})
    assert isinstance(inputs.problem.steps.series[0].places, Positions)
    for step, (_, x, y, mbps) in enumerate(rows):
        points = inputs.sampler.points(0, step, "any")
        assert [*points.x, *points.y, *points.demand_mbps] == pytest.approx([WEST + x, SOUTH + y, mbps])


@pytest.mark.parametrize(
    ("totals_mbps", "at", "warning"),
    [
        ([1] * 8, times(8), "too few days to hold whole ones out"),
        ([1] * 24, times(24), "only 4 days, so it has not seen every day of the week"),
        ([1] * 47, times(20) + times(48)[21:], "1 gap of 6 h in all"),
        ([1] * 36 + [0] * 12, times(48), "video has no demand in the held-out steps"),
    ],
)
def test_a_weak_history_is_pointed_out(village, totals_mbps, at, warning):
    [told] = read(village, write_history(village, "video", totals_mbps, at)).warnings
    assert warning in told


def test_bad_histories_are_refused_by_name(village, monkeypatch):
    def refusal(keys):
        with pytest.raises(vnbgeo.InputError) as error:
            read(village, keys)
        return str(error.value)

    def video(totals_mbps):
        return write_history(village, "video", totals_mbps, times(48))

    assert "3 steps, which is too few to hold any out" in refusal(video([1] * 3))
    assert "no service's demand has several steps" in refusal(video([1]))
    assert "none in the steps that are not held out" in refusal(video([0] * 36 + [1] * 12))
    assert "do not line up" in refusal(video([1] * 8) | write_history(village, "voice", [1] * 8, times(8, 3)))
    assert "services.video.points is missing" in refusal({"services.video.points": None})
    assert "validation.hold_out" in refusal(video([1] * 8) | {"validation.hold_out": 1})
    for name, keys in (
        ("HISTORY_PIXELS", video([1] * 8)),
        ("HISTORY_ROWS", write_trace(village, [(time, 1, 2, 3) for time in times(8)])),
    ):
        monkeypatch.setattr(limits, name, limit := limits.Limit(5, getattr(limits, name).what))
        assert f"{limit.what}, and the limit is 5" in refusal(keys)
