"""The public Milan files give their published figures."""

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS

from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.traces.trace import open_trace, read_trace_window
from vnbgeo.study.traces import TelecomItaliaDemand, TraceDemand

pytestmark = pytest.mark.slow

DAY = "inputs/traces/sms-call-internet-mi-2013-11-01.txt"


def milan(path, **keys):
    return TelecomItaliaDemand(kind="telecom-italia", path=path, **keys)


def written(source, path):
    with open_trace(source, None, Notes()) as trace:
        trace.write(path)
    return rasterio.open(path)


def test_a_day_of_milan(reference, tmp_path):
    with written(milan(reference / DAY), tmp_path / "day.tif") as raster:
        assert raster.count == 144
        assert raster.descriptions[:2] == ("2013-10-31T23:00:00Z", "2013-10-31T23:10:00Z")
        day = raster.read().sum(axis=0)
    squares = day[::-1].ravel()
    assert squares[[0, 9, 99, 999]] == pytest.approx([1507.048, 912.280, 2749.380, 3823.811], abs=5e-4)
    assert day[-1, 0] == squares[0]


def test_ragged_rows(reference, tmp_path):
    with written(milan(reference / "inputs/traces/ragged-rows.txt"), tmp_path / "day.tif") as raster:
        assert raster.count == 71
        assert raster.read()[:, -1, 0].sum() == pytest.approx(599.124, abs=5e-4)


def test_another_activity_in_half_a_square(reference):
    rows = [line.split("\t") for line in (reference / DAY).read_text().splitlines()]
    sms_in = sum(float(row[3] or 0) for row in rows if row[0] == "1")
    half = Area(shapely.box(500_900, 5_022_575, 501_017.5, 5_022_810), CRS(32632), "region")
    notes = Notes()
    window = read_trace_window(milan(reference / DAY, activity="sms_in"), half, notes)
    assert (window.values * window.in_region).sum() == pytest.approx(sms_in / 144 / 2)
    assert any("no unit" in warning for warning in notes.warnings)


@pytest.mark.parametrize("pixel_m", [None, 235.0])
def test_totals_by_zone_are_the_published_raster(reference, tmp_path, pixel_m):
    folder = reference / "inputs/traces"
    source = TraceDemand(
        kind="trace",
        path=folder / "square_totals_2mo.csv",
        unit="mbps",
        columns={"zone": "square_id", "value": "internet"},
        zones={"path": folder / "milano-grid.geojson", "id": "cellId"},
        pixel_m=pixel_m,
    )
    centre = Area(shapely.box(513_000, 5_032_000, 516_000, 5_035_000), CRS(32632), "region")
    with open_trace(source, centre, Notes()) as trace:
        assert trace.grid.pixel_width_m == 235
    with (
        written(source, tmp_path / "total.tif") as ours,
        rasterio.open(reference / "studies/milan/internet_total.tif") as theirs,
    ):
        assert (ours.crs, ours.transform) == (theirs.crs, theirs.transform)
        assert ours.read().sum() == pytest.approx(5.552894e9, rel=1e-7)
        np.testing.assert_allclose(ours.read(), theirs.read(), rtol=1e-6)
