"""The village's video demand as a history of four days."""

import duckdb
import numpy as np
import pytest

import vnbgeo
from tests.village import CRS_NAME, QUARTERS, SOUTH, WEST, times_from, write_history
from vnbgeo.ingest import read_inputs
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_problem, save_inputs
from vnbgeo.store.integrity import broken_rules, contents
from vnbgeo.study import load_study

pytestmark = pytest.mark.slow

DAYS = times_from(1, 5, hours=24)
MAPS = [[[1, 2], [3, 0]], [[8, 0.1], [0, 0]], [[0, 0], [0, 0]], [[1, 2], [3, 0]]]
AS_OBSERVED = {"services.video.points": None, "services.video.target_availability": 0.7}


def stored(store, study, keys):
    """The problem as it was read and as it comes back, and the rows of each table."""
    inputs = read_inputs(load_study(study, keys))
    with Store(store).writing() as commit:
        loaded = load_problem(commit.db, save_inputs(commit, inputs))
        assert not [each for each in broken_rules(commit.db) if "run_id" not in each]
        return inputs.problem, loaded, {table: rows for table, (rows, _) in contents(commit.db).items()}


def test_a_history_comes_back_as_it_was_and_each_map_is_stored_once(village, store):
    keys = write_history(village, "video", MAPS, DAYS) | AS_OBSERVED
    read, loaded, rows = stored(store, village, keys)
    for name in ("starts_s", "durations_s", "block", "held_out"):
        assert np.array_equal(getattr(loaded.steps, name), getattr(read.steps, name))
    (old, _), (new, none) = read.steps.series, loaded.steps.series
    assert np.array_equal(new.mbps[new.row], old.mbps[old.row])
    assert (new.places.grid, (new.places.shares != old.places.shares).nnz, none) == (old.places.grid, 0, None)
    video = loaded.services[0]
    assert (video.as_observed, video.target_availability, video.points) == (
        True,
        0.7,
        read.services[0].points,
    )

    def sizes(rows):
        return [rows[table] for table in ("history_steps", "places", "step_demands")]

    assert sizes(rows) == sizes(stored(store, village, keys | {"seed": 9})[2]) == [8, 3, 3]
    longer = write_history(village, "video", [*MAPS, [[1, 1], [1, 0]]], DAYS)
    assert sizes(stored(store, village, longer)[2]) == [18, 3, 4]


def test_of_a_trace_only_sums_by_pixel_are_stored(village, store):
    rows = [
        f"{day},{WEST + x},{SOUTH + 17},{mbps}" for day in DAYS for x, mbps in ((11, 1), (83, 2), (777, 4))
    ]
    (village.parent / "rows.csv").write_text("\n".join(["time,x,y,mbps", *rows[:-1]]))
    trace = {"kind": "trace", "path": "rows.csv", "unit": "mbps", "interval_s": 86_400, "crs": CRS_NAME}
    trace |= {"columns": {"value": "mbps"}, "over_time": "all", "step_s": 86_400}
    series = stored(store, village, {"services.video.demand": trace})[1].steps.series[0]
    assert [series.at(step).tolist() for step in (0, 4)] == [[3, 4], [3, 0]]
    with Store(store).reading() as db:
        places = db.sql("SELECT x, y FROM kept.places ORDER BY place").fetchall()
    assert places == [(WEST + 50, SOUTH + 50), (WEST + 750, SOUTH + 50)]


def test_a_plan_is_explained_certified_exported_and_backed_up_without_its_files(village, store, tmp_path):
    keys = write_history(village, "video", MAPS, DAYS) | {"services.video.points": None}
    assert vnbgeo.evaluate(village, QUARTERS, adopt=True, overrides=keys).backtest is None
    (village.parent / "history-video.tif").unlink()
    steps = "SELECT day(observed_at), duration_s, held_out, round(demand_mbps, 4) FROM history_steps"
    assert vnbgeo.sql(steps + " WHERE service = 'video' ORDER BY 1").rows == [
        [day, 86_400, day == 4, mbps] for day, mbps in enumerate([6, 8.1, 0, 6], 1)
    ]
    places = f"SELECT x - {WEST}, y - {SOUTH}, demand_mbps FROM history_demand WHERE day(observed_at) = 2"
    assert np.array(vnbgeo.sql(places + " ORDER BY 1").rows) == pytest.approx(
        np.array([[250, 250, 8], [750, 250, 0.1]])
    )
    # The quarters can serve the mean map, for an objective of 4, but not the second day.
    certificate = vnbgeo.certify(village, overrides=keys | {"certify.time_limit_s": 20})
    assert certificate.objective > 4.2
    assert vnbgeo.export(1, tmp_path / "out").report.exists()
    assert vnbgeo.backup(tmp_path / "backup.duckdb").runs == 2
    assert vnbgeo.verify().faults == []
    with duckdb.connect(Store(store).layout.private) as db:
        db.execute("UPDATE kept.step_demands SET place_mbps = [1, 1, 1]")
        db.execute("DELETE FROM kept.history_steps WHERE service = 'voice' AND held_out")
    assert [fault.split(" (")[0] for fault in vnbgeo.verify().faults] == [
        "a history lacks steps of a service",
        "a step's places do not add up to its demand",
    ]
