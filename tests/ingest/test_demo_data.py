import shutil
from datetime import UTC, datetime
from importlib.resources import files

import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from vnbgeo.data.make_demo import make_demo

from tests.ingest.point_files import read_points
from vnbgeo.ingest import read_inputs
from vnbgeo.study import load_study

DEMO = files("vnbgeo.data") / "demo"


@pytest.fixture(scope="module")
def demo():
    return read_inputs(load_study(DEMO / "study.toml"))


def evening_peak(folder, inputs):
    return read_points(
        folder / "evening-peak.csv", inputs.crs, [each.name for each in inputs.problem.services]
    )


def test_the_demo_is_what_its_study_file_says(demo):
    stations, region = demo.inventory, demo.problem.region
    assert not demo.warnings
    assert len(stations) > 40
    assert (stations["provider"].nunique(), stations["kind"].nunique()) == (3, 3)
    assert stations.set_index("station_id").query("status != 'candidate'")["status"].to_dict() == {
        "GW-010": "excluded",
        "NM-001": "required",
    }
    assert stations.geometry.set_precision(0.01).duplicated().sum() == 2
    assert sorted(len(part.interiors) for part in region.geoms) == [0, 0, 1]
    steps = demo.problem.steps
    busiest = datetime.fromtimestamp(steps.starts_s[steps.series[2].totals_mbps.argmax()], UTC)
    assert (len(steps), steps.held_out.sum(), f"{busiest:%a %H}") == (21 * 8, 5 * 8, "Sat 18")
    peak = evening_peak(DEMO, demo)
    assert shapely.intersects_xy(region, peak.x, peak.y).all()


@pytest.mark.slow
def test_the_script_makes_the_bundled_files(demo, tmp_path):
    make_demo(tmp_path)
    remade = read_inputs(load_study(shutil.copy(DEMO / "study.toml", tmp_path)))
    assert_geodataframe_equal(remade.inventory, demo.inventory, check_less_precise=True)
    assert remade.problem.region.equals_exact(demo.problem.region, 0.2)
    for new, old in zip(remade.problem.services, demo.problem.services, strict=True):
        assert abs(new.demand.mbps_per_km2 - old.demand.mbps_per_km2).max() < 0.2
    assert evening_peak(tmp_path, remade).x == pytest.approx(evening_peak(DEMO, demo).x, abs=0.2)
