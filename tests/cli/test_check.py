import json
import math

import pytest

import vnbgeo
from tests.village import stations


def test_demand_out_of_reach_is_what_the_disks_leave(run, village):
    stations(radius_m=[200] * 5, status=["candidate"] * 4 + ["excluded"]).to_file(
        village.parent / "stations.gpkg"
    )
    report = json.loads(run("check", village, "--json").stdout)
    share = 1 - 4 * math.pi * 0.2**2
    assert report["unreachable_mbps"] == pytest.approx(8 * share, rel=1e-9)
    assert report["services"]["voice"]["unreachable_mbps"] == pytest.approx(2 * share, rel=1e-9)
    assert "reach is lacking" in report["warnings"][0]


def test_too_little_capacity_is_told_apart_from_too_little_reach(village):
    stations(capacity_mbps=[0.25] * 4 + [4]).to_file(village.parent / "stations.gpkg")
    report = vnbgeo.check(village)
    assert (report.unreachable_mbps, report.overflow_mbps) == pytest.approx((0, 3))
    assert [each.best_satisfaction for each in report.services.values()] == pytest.approx([0.5, 1])
    assert "capacity falls short" in report.warnings[0]
    assert "capacity is lacking" in report.warnings[1]


def test_capacity_in_the_wrong_place_is_noticed(village):
    stations(capacity_mbps=[100, 0.1, 0.1, 0.1, 0.1]).to_file(village.parent / "stations.gpkg")
    report = vnbgeo.check(village)
    assert report.capacity_mbps > report.demand_mbps
    assert report.overflow_mbps > 4


@pytest.mark.parametrize(
    ("assignment", "setting"),
    [("services.video.points=2000000", "points"), ("scenarios.count=1000000", "scenarios.count")],
)
def test_past_a_limit_the_setting_that_helps_is_named(run, village, assignment, setting):
    message = run("plan", village, "--set", assignment, status=2).stderr
    assert "the limit is" in message
    assert setting in message


@pytest.mark.parametrize("limit", ["LINKS", "SEARCH_PAIRS"])
def test_too_many_links_are_refused(run, village, store, monkeypatch, limit):
    monkeypatch.setattr(f"vnbgeo.runtime.limits.{limit}", vnbgeo.runtime.limits.Limit(40, "links"))
    assert "max_radius_m" in run("plan", village, status=2).stderr
    assert not store.exists()


def test_init_writes_a_study_that_runs_and_overwrites_nothing(run, tmp_path):
    study = json.loads(run("init", tmp_path / "new", "--json").stdout)["study"]
    result = json.loads(run("plan", study, "--method", "greedy", "--json").stdout)
    assert result["validation"]["services"]["broadband"]["target_met"]
    assert "there already" in run("init", tmp_path / "new", status=2).stderr
