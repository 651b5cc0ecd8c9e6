import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pytest
import rasterio

import vnbgeo
from tests.jobs.jobs import Job
from tests.village import FED, drop_frame

pytestmark = pytest.mark.slow


def assert_sound(store, done):
    with duckdb.connect() as analyst:  # before anything has had the chance to fix it
        analyst.execute(
            "ATTACH '{}' AS s (READ_ONLY)".format(str(store / "vnbgeo.duckdb").replace("'", "''"))
        )
        found = analyst.sql(
            "SELECT selection_id FROM s.selections UNION ALL SELECT slicing_id FROM s.slicings"
        )
        assert set(done) <= {each for (each,) in found.fetchall()}
        halves = analyst.sql("SELECT count(*) FROM s.selections ANTI JOIN s.validations USING (selection_id)")
        assert halves.fetchall() == [(0,)]
    checked = vnbgeo.verify(store=store)
    assert (checked.faults, checked.rebuilt) == ([], False)


def test_fifty_kills_lose_nothing_that_was_reported_done(live, store):
    rng, done = np.random.default_rng(6), [1]
    for kill in range(50):
        for hour in range(2):
            drop_frame(live, f"20240101T{hour:02}{kill:02}Z.tif", 5.0)
        commands = [("plan", live, {}), ("slice", live, FED)][:: 1 if kill % 2 else -1]
        job = Job(store, commands * 20)
        job.hear()
        time.sleep(rng.uniform(0, 2))
        assert job.end(kill=True) == -9
        assert job.errors == []
        done += job.done
        assert_sound(store, done)

    vnbgeo.slice(live, overrides=FED)
    assert vnbgeo.sql("SELECT count(*), count(DISTINCT observed_at) FROM slicings").rows == [[100, 100]]
    killed = vnbgeo.sql("SELECT DISTINCT kind FROM runs WHERE error LIKE '%killed%' ORDER BY 1").rows
    assert killed[:1] == [["plan"]]
    assert not [*store.glob("private/running/*"), *store.rglob(".draft-*")]


def test_a_full_disk_loses_nothing_and_the_next_run_carries_on(live, store):
    done, errors = [1], []
    size = (store / "private/store.duckdb").stat().st_size
    for minute, most_file_bytes in enumerate([10, 3_000, 100_000, size // 2, size, size + 300_000]):
        drop_frame(live, f"20240101T10{minute:02}Z.tif", 5.0)
        job = Job(store, [("slice", live, FED), ("plan", live, {})], most_file_bytes)
        assert job.end() == 0
        done, errors = done + job.done, errors + job.errors
        assert_sound(store, done)
    assert len(errors) >= 4
    vnbgeo.slice(live, overrides=FED)
    assert vnbgeo.sql("SELECT count(*), count(DISTINCT observed_at) FROM slicings").rows == [[6, 6]]


def test_milans_thirty_frames_are_stored_once_despite_rivals_a_reader_and_kills(reference, store):
    study = reference / "studies/milan/centre.toml"
    vnbgeo.plan(study, method="greedy")
    counts = []
    with duckdb.connect(store / "vnbgeo.duckdb", read_only=True) as analyst:
        for wanted in (4, 11, 19):
            jobs = [Job(store, [("slice", study, {})]) for _ in range(2)]
            while (count := vnbgeo.sql("SELECT count(*) FROM slicings").rows[0][0]) < wanted:
                assert any(job.process.is_alive() for job in jobs)
                time.sleep(0.2)
            counts.append(count)
            assert [job.end(kill=True) for job in jobs] == [-9, -9]
        jobs = [Job(store, [("slice", study, {})]) for _ in range(2)]
        assert [(job.end(), job.errors) for job in jobs] == [(0, [])] * 2
        assert analyst.sql("SELECT count(*) FROM slicings").fetchall() == [(0,)]

    assert max(counts) < 30
    times, demand_mbps = zip(
        *vnbgeo.sql("SELECT observed_at, demand_mbps FROM slicings ORDER BY slicing_id").rows, strict=True
    )
    first = datetime(2013, 12, 16, 18, 40, tzinfo=UTC)
    assert list(times) == [first + timedelta(minutes=10 * step) for step in range(30)]
    assert demand_mbps == pytest.approx(frame_totals(study.parent), rel=1e-6)
    assert vnbgeo.verify().faults == []


def frame_totals(folder):
    import geopandas as gpd
    from exactextract import exact_extract

    with rasterio.open(next(folder.glob("frames/*.tif"))) as frames:
        region = gpd.read_file(folder / "centre.gpkg").to_crs(frames.crs)
        [feature] = exact_extract(frames, region, "sum")
    return [0.08 * feature["properties"][f"band_{band}_sum"] for band in range(1, 31)]


def test_a_short_soak():
    command = [sys.executable, "-m", "benchmarks.soak", "--frames", "40", "--kills", "8"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
