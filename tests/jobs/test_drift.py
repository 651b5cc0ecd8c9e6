from itertools import product

import numpy as np
import pytest
import shapely

import vnbgeo
from tests.builders import points_at, square_problem, square_service, stations_at
from tests.village import FED, QUARTERS, drop_frame, stations
from vnbgeo.demand import Sampler, pixel_mbps
from vnbgeo.demand.recent import shift, sketch, sketch_grid
from vnbgeo.jobs.reselect import scheduled_selection
from vnbgeo.selection import given
from vnbgeo.selection.switching import select_from
from vnbgeo.store import Store
from vnbgeo.study import load_study
from vnbgeo.study.methods import SelectionSettings

pytestmark = pytest.mark.slow  # each test runs whole jobs

WATCHED = FED | {"drift.frames": 2, "drift.window": 4, "schedule.certify": False}


def after_frames(study, hour, densities, keys=WATCHED):
    for minute, density in enumerate(densities):
        drop_frame(study, f"20240101T{hour}{minute:02}Z.tif", density)
    return vnbgeo.slice(study, overrides=keys)


def causes(result):
    return [(drift.cause, drift.service) for drift in result.drifts]


def test_drift_is_raised_once_when_it_begins_and_recorded_when_it_ends(live):
    assert causes(after_frames(live, 10, [20.0])) == []
    result = after_frames(live, 11, [20.0])
    assert (causes(result), result.reselection) == ([("target", "video"), ("demand", "video")], None)
    assert causes(after_frames(live, 12, [20.0])) == []
    after_frames(live, 13, [6.0] * 4)
    assert vnbgeo.sql("SELECT count(*), count(ended_at) FROM drifts").rows == [[2, 2]]


def test_a_quiet_night_is_no_drift_but_a_quiet_window_is(live):
    assert causes(after_frames(live, 10, [1.0] * 3)) == []
    assert causes(after_frames(live, 11, [1.0])) == [("demand", "video")]


def test_a_shift_ends_in_a_certified_selection_for_the_recent_demand(live):
    keys = WATCHED | {"drift.reselect": True, "schedule.certify": True, "certify.tolerance": 0.1}
    new = after_frames(live, 10, [16.0] * 2, keys).reselection
    assert new.plan.station_ids == ["mast", *QUARTERS]
    assert new.certificate.selection_id == new.plan.selection_id
    first, second = vnbgeo.sql(
        "SELECT began_at, ended_at, replaced_id, cause, reason FROM tenures ORDER BY 1"
    ).rows
    assert (first[1], second[1], second[2], second[3]) == (second[0], None, 1, "drift")
    assert "it is 16 Mbit/s" in second[4]

    settled = after_frames(live, 11, [16.0] * 2, keys)
    assert (causes(settled), settled.slicings[0].selection_id) == ([], new.plan.selection_id)
    too_soon = after_frames(live, 12, [60.0] * 2, keys)
    assert (len(too_soon.drifts), too_soon.reselection) == (2, None)


def test_a_changed_inventory_is_drift(live):
    stations(status=["down"] + ["candidate"] * 4).to_file(live.parent / "stations.gpkg")
    result = vnbgeo.slice(live, overrides=WATCHED | {"drift.reselect": True})
    assert result.drifts[0].message == "the inventory has changed: ne"
    assert "ne" not in result.reselection.plan.station_ids


def test_a_scheduled_selection_works_only_when_something_has_changed(village, store, monkeypatch):
    def scheduled():
        return scheduled_selection(load_study(village, WATCHED), Store(store))

    assert scheduled().plan.adopted
    stations().iloc[::-1].to_file(village.parent / "stations.gpkg")
    with monkeypatch.context() as patch:
        patch.delattr("vnbgeo.jobs.reselect.choose")
        assert scheduled().plan is None
    assert vnbgeo.sql("SELECT count(*) FROM runs").rows == [[1]]
    stations(cost=[1, 1, 1, 1, 0.5]).to_file(village.parent / "stations.gpkg")
    result = scheduled()
    assert (result.reason, result.plan.station_ids) == ("the inventory has changed", ["mast"])


@pytest.mark.parametrize("seed", range(8))
def test_switch_costs_give_the_brute_force_optimum(seed):
    rng = np.random.default_rng(seed)
    problem = square_problem(stations_at(*rng.uniform(0, 1000, (2, 6)), cost=rng.uniform(0.2, 2, 6)))
    scenarios = Sampler(problem.region, problem.services, seed).scenarios("selection", 3)
    settings = SelectionSettings(method="sdep", alpha=2.0, gap=0.0, switch_cost=rng.uniform(0.1, 1))
    held = np.append(True, rng.random(5) < 0.5)

    def total(leased):
        return (
            given(problem, scenarios, settings, leased).objective
            + settings.switch_cost * (leased != held).sum()
        )

    found = select_from(held, problem, scenarios, settings, seed, None)
    assert total(found.leased) == pytest.approx(
        min(total(np.array(each)) for each in product([False, True], repeat=6))
    )
    assert found.lease_cost == pytest.approx(problem.stations.cost[found.leased].sum())


def test_a_shift_counts_what_came_and_went_between_blocks():
    region = shapely.box(0, 0, 1000, 1000)
    west, east, even = (square_service(weights=[each]).demand for each in ([1, 0], [0, 1], [1, 1, 1]))
    assert shift(west, east, region, 500) == pytest.approx(2)
    assert shift(west, even, region, 500) == pytest.approx(1)
    assert shift(west, east, region, 1000) == pytest.approx(0)
    assert shift(even, even.scaled(1.25), region, 300) == pytest.approx(0.25)


def test_a_sketch_is_small_and_keeps_the_total():
    region = shapely.Point(500, 500).buffer(450)
    fine = square_service(weights=np.random.default_rng(0).random((500, 500))).demand
    grid = sketch_grid(fine.grid, region)
    assert grid.rows * grid.columns < 25_000
    assert pixel_mbps(sketch(fine, grid, region), region).sum() == pytest.approx(
        pixel_mbps(fine, region).sum()
    )
    assert pixel_mbps(sketch(points_at([300, 600], [500, 500]), grid, region), region).sum() == pytest.approx(
        2
    )
