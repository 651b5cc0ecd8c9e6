import json

import geopandas as gpd
import pytest
import rasterio

import vnbgeo
from tests.village import AWKWARD, QUARTERS, stations, write_points

pytestmark = pytest.mark.slow  # each test runs whole jobs

NO_ALPHA = ("--set", "selection.alpha=")


def test_a_budget_buys_the_most_that_it_can(run, village):
    result = json.loads(run("plan", village, *NO_ALPHA, "--set", "selection.budget=2.5", "--json").stdout)
    assert (result["goal"], result["lease_cost"]) == ("budget", 2)
    validation = result["validation"]
    assert validation["objective"] == pytest.approx(8 * (1 - validation["satisfaction"]))
    assert 0 < validation["lower_bound"] <= validation["objective_interval"][1]


def test_targets_are_met_at_the_lower_limit(run, village):
    result = json.loads(run("plan", village, *NO_ALPHA, "--json").stdout)
    assert (result["goal"], result["station_ids"], result["objective"]) == ("targets", QUARTERS, 4)
    assert result["validation"]["services"]["video"]["satisfaction_interval"][0] >= 0.9
    assert result["adopted"]


@pytest.mark.parametrize(
    ("lacking", "columns"), [("reach", {"radius_m": [150] * 5}), ("capacity", {"capacity_mbps": [1] * 5})]
)
def test_targets_that_cannot_be_met_exit_3_with_the_best_stored(run, village, lacking, columns):
    stations(**columns).to_file(village.parent / "stations.gpkg")
    done = run("plan", village, *NO_ALPHA, "--json", status=3)
    [shortfall] = json.loads(done.stdout)["shortfalls"]
    assert "video" in shortfall
    assert lacking in shortfall
    assert shortfall in done.stderr
    assert vnbgeo.sql("SELECT stations, in_force FROM selections").rows == [[5, False]]


def test_two_goals_or_none_are_bad_input(run, village, store):
    assert "not both" in run("plan", village, "--set", "selection.budget=3", status=2).stderr
    no_target = ("--set", "services.video.target_satisfaction=")
    assert "no goal" in run("plan", village, *NO_ALPHA, *no_target, status=2).stderr
    assert not store.exists()


def test_bills_utilisation_and_the_unserved_raster_add_up(village, store):
    result = vnbgeo.evaluate(village, ["mast"])
    assert result.provider_bills == {"=1+1": 10}
    assert result.service_bills == pytest.approx({"video": 7.5, "voice": 2.5})
    [cell] = gpd.read_file(result.geopackage, layer="cells").itertuples()
    assert (cell.mean_utilisation, cell.p95_utilisation, cell.failure_loss_mbps) == pytest.approx(
        (8 / 9, 8 / 9, 8)
    )

    result = vnbgeo.evaluate(village, ["ne", "sw"])
    assert result.provider_bills == {"North": 1, AWKWARD: 1}
    with rasterio.open(result.unserved_raster) as raster:
        unserved_mbps = raster.read(1).sum() * raster.res[0] * raster.res[1] / 1e6
    assert unserved_mbps == pytest.approx(result.validation.unserved_mbps, rel=0.1)


def test_the_frontier_is_stored_and_plotted_and_changes_no_lease(run, village):
    result = json.loads(run("frontier", village, "--points", 4, "--json").stdout)
    costs = [point["lease_cost"] for point in result["points"]]
    served = [point["validation"]["satisfaction"] for point in result["points"]]
    assert len(costs) > 1
    assert (costs, served) == (sorted(set(costs)), sorted(served))
    assert vnbgeo.sql("SELECT list(lease_cost ORDER BY lease_cost) FROM frontiers").rows == [[costs]]
    assert result["plot"].endswith(".png")
    assert vnbgeo.plan(village).selection_id == len(costs) + 1
    assert vnbgeo.sql("SELECT selection_id FROM selections WHERE in_force").rows == [[len(costs) + 1]]


def test_certify_tells_a_good_selection_from_a_poor_one(run, village):
    assert "vnbgeo plan" in run("certify", village, status=2).stderr
    run("plan", village)
    good = json.loads(run("certify", village, "--json").stdout)
    run("evaluate", village, "--stations", "mast", "--adopt")
    poor = vnbgeo.certify(village, overrides={"certify.tolerance": 0.05})
    assert (good["status"], good["selection_id"]) == ("within_tolerance", 1)
    assert poor.status == "not_within_tolerance"
    assert poor.gap == pytest.approx(1 - good["objective"] / 10, abs=0.05)
    assert vnbgeo.sql("SELECT selection_id FROM certificates ORDER BY 1").rows == [[1], [3]]


def test_graded_coverage_stays_with_the_selection_that_was_made_for_it(village, store, tmp_path):
    graded = {"coverage.model": "graded", "validation.scenarios": 10}
    assert vnbgeo.evaluate(village, ["mast"], adopt=True, overrides=graded).validation.satisfaction < 0.9
    vnbgeo.slice(village, write_points(tmp_path / "points.csv", ("video", 0, 0, 1)), overrides=graded)
    [[rate_mbps, used_mbps]] = vnbgeo.sql("SELECT rate_mbps, used_mbps FROM slices").rows
    assert rate_mbps == pytest.approx(1)
    assert used_mbps > 2
