"""The whole job under each association, on a village where the strongest station has the least room.

`mast` reaches 1,600 m and has 1 Mbit/s. A quarter's station reaches 400 m, so it is the best server only
where it is four times nearer than the mast: within a circle of Apollonius.
"""

import json
import math
from pathlib import Path

import pytest

import vnbgeo
from tests.village import QUARTERS, stations, write_points

pytestmark = pytest.mark.slow  # each test runs whole jobs

BEST_SERVER = {"coverage.association": "best-server"}
CIRCLE_KM2 = math.pi * (math.hypot(0.25, 0.25) * 4 / (4**2 - 1)) ** 2
ALL = [*QUARTERS, "mast"]


@pytest.fixture
def village(village):
    columns = {
        "radius_m": [400.0] * 4 + [1600.0],
        "capacity_mbps": [3.0] * 4 + [1.0],
        "cost": [1.0] * 4 + [0.01],
    }
    stations(**columns).to_file(village.parent / "stations.gpkg")
    return village


def test_a_plan_that_needs_steering_says_so_wherever_it_is_shown(run, village):
    done = run(
        "evaluate", village, "--stations", ",".join(ALL), "--set", "validation.scenarios=400", "--json"
    )
    plan = json.loads(done.stdout)
    validation = plan["validation"]
    assert validation["satisfaction_any"] == validation["satisfaction"] > 0.99
    assert validation["satisfaction_best_server"] == pytest.approx(4 * CIRCLE_KM2 + 1 / 8, abs=0.01)
    assert "coverage.association" in Path(plan["report"]).read_text()
    assert 'coverage.association = "best-server"' in " ".join(run("plan", village).stdout.split())
    stored = vnbgeo.sql(
        "SELECT association, satisfaction_best_server FROM validations WHERE selection_id = 1"
    )
    assert stored.rows == [["any", validation["satisfaction_best_server"]]]


@pytest.mark.parametrize("method", ["ga", "greedy", "sdep"])
def test_every_method_leaves_the_mast_that_would_capture_the_village(store, village, method):
    plan = vnbgeo.plan(village, method=method, overrides=BEST_SERVER | {"scenarios.count": 4})
    validation = plan.validation
    assert sorted(plan.station_ids) == QUARTERS
    assert validation.satisfaction == validation.satisfaction_best_server <= validation.satisfaction_any
    assert validation.lower_bound <= validation.objective_interval[1]
    assert sum(plan.service_bills.values()) == pytest.approx(4)


def test_slicing_and_failure_losses_follow_the_best_server(store, village, tmp_path):
    plan = vnbgeo.evaluate(village, ALL, adopt=True, overrides=BEST_SERVER)
    loss_mbps = dict(zip(plan.cells.station_id, plan.cells.failure_loss_mbps, strict=True))
    assert loss_mbps["mast"] == pytest.approx(-8 * (1 - 4 * CIRCLE_KM2) + 1, abs=0.3)

    points = write_points(
        tmp_path / "now.csv", ("video", 240, 240, 2), ("video", 450, 450, 2), ("voice", 550, 550, 0.5)
    )
    vnbgeo.slice(village, points, overrides=BEST_SERVER)
    slices = vnbgeo.sql("SELECT station_id, service, rate_mbps FROM slices ORDER BY ALL").rows
    assert slices == [["mast", "video", 0.5], ["mast", "voice", 0.5], ["sw", "video", 2]]
    assert vnbgeo.verify().faults == []


def test_the_frontier_and_the_certificate_are_about_best_servers(store, village):
    frontier = vnbgeo.frontier(village, points=3, overrides=BEST_SERVER)
    assert max(each.lease_cost for each in frontier.points) == 4
    vnbgeo.evaluate(village, ALL, adopt=True, overrides=BEST_SERVER)
    keys = {"certify.time_limit_s": 4, "certify.batches": 3, "certify.tolerance": 0.3}
    assert vnbgeo.certify(village, overrides=BEST_SERVER | keys).gap > 0.7


def test_a_target_that_only_steering_could_meet_is_missed_for_that_reason(store, village):
    keys = {"selection.alpha": None, "selection.required": ["mast"]}
    [shortfall] = vnbgeo.plan(village, overrides=BEST_SERVER | keys).shortfalls
    assert "if phones were steered" in shortfall
    assert vnbgeo.plan(village, overrides=keys).shortfalls == []
