import json
import shutil

import duckdb
import pytest

import vnbgeo
from tests.jobs.jobs import Job
from tests.store.test_formats import unpack
from tests.village import FED, drop_frame, write_points
from vnbgeo.store.migrations import current_format


@pytest.fixture
def private(store):
    return unpack(current_format(), store).layout.private


@pytest.mark.parametrize("new", [[], pytest.param([7, 8, 9], marks=pytest.mark.slow)])
def test_after_a_restore_the_discarded_slicings_are_gone(private, village, tmp_path, new):
    def slice_all(demands):
        for mbps in demands:
            vnbgeo.slice(village, write_points(tmp_path / "points.csv", ("video", 100, 100, mbps)))

    slice_all([1])
    shutil.copy(private, tmp_path / "backup")
    slice_all([2, 3])
    shutil.copy(tmp_path / "backup", private)
    slice_all(new)
    query = "SELECT demand_mbps FROM slicings WHERE path IS NOT NULL ORDER BY slicing_id"
    assert vnbgeo.sql(query).rows == [[each] for each in [1, *new]]


@pytest.mark.slow
def test_the_export_of_a_discarded_selection_makes_way(private, village, store, tmp_path):
    shutil.copy(private, tmp_path / "backup")
    discarded = vnbgeo.evaluate(village, ["mast"])
    shutil.copy(tmp_path / "backup", private)
    assert vnbgeo.evaluate(village, ["ne"]).report == discarded.report
    folder = discarded.report.parent
    assert "mast" in (folder.with_name(f"{folder.name}-discarded") / "report.html").read_text()


@pytest.mark.slow
def test_a_damaged_store_does_not_replace_a_good_backup(private, run, store, tmp_path):
    copy = tmp_path / "backups" / "store.duckdb"
    assert json.loads(run("backup", copy, "--json").stdout)["runs"] == vnbgeo.verify().runs
    good = copy.read_bytes()
    with duckdb.connect(private) as db:
        db.execute("DELETE FROM kept.slices")
    assert "damaged" in run("backup", copy, status=1).stderr
    assert [each.read_bytes() for each in copy.parent.iterdir()] == [good]
    assert "inside the store" in run("backup", store / "vnbgeo.duckdb", status=2).stderr
    assert "is a folder" in run("backup", tmp_path, status=2).stderr


@pytest.mark.slow
def test_backups_that_are_taken_while_a_job_runs_are_whole(private, village, store, tmp_path):
    for minute in range(20):
        drop_frame(village, f"20240101T11{minute:02}Z.tif", 5.0)
    job, backups = Job(store, [("slice", village, FED)]), []
    while job.process.is_alive():
        backups.append(vnbgeo.backup(tmp_path / f"copy-{len(backups)}" / "private" / "store.duckdb"))
    assert (job.end(), job.errors, len(job.done)) == (0, [], 20)
    by_runs = {each.runs: each.path for each in backups}
    assert len(by_runs) > 2
    for runs, path in by_runs.items():
        checked = vnbgeo.verify(store=path.parents[1])
        assert (checked.faults, checked.runs >= runs) == ([], True)
