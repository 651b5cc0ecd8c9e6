import subprocess
import sys
from datetime import UTC, datetime

import duckdb
import pytest

import vnbgeo
from vnbgeo.store import Store
from vnbgeo.store.runs import save_run
from vnbgeo.study import load_study

pytestmark = pytest.mark.slow  # each test runs whole jobs


@pytest.fixture
def add_run(village, store):
    study = load_study(village)

    def add_run(publish=True):
        with Store(store).writing() as commit:
            save_run(
                commit, "plan", study, started_at=datetime.now(UTC), timings={}, warnings=[], flow_run=None
            )
        if publish:
            Store(store).publish()

    return add_run


def published_runs():
    return [run_id for [run_id] in vnbgeo.sql("SELECT run_id FROM runs ORDER BY 1").rows]


def test_publishing_catches_up_instead_of_copying(add_run, monkeypatch):
    add_run()
    add_run()
    monkeypatch.delattr("vnbgeo.store.publish._copy_afresh")
    for count in (3, 4, 5):
        add_run()
        assert published_runs() == list(range(1, count + 1))


def test_an_analyst_in_this_process_keeps_a_steady_view(add_run, store):
    add_run()
    with duckdb.connect(store / "vnbgeo.duckdb", read_only=True) as analyst:
        for _ in range(3):
            add_run()
        assert analyst.sql("SELECT run_id FROM runs").fetchall() == [(1,)]
        assert published_runs() == [1, 2, 3, 4]


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analyst_in_another_process_blocks_no_job(add_run, store, read_only):
    add_run()
    script = f"import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only={read_only}); print(); input()"
    command = [sys.executable, "-uc", script, store / "vnbgeo.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as analyst:
        analyst.stdout.readline()
        for _ in range(3):
            add_run()
        assert published_runs() == [1, 2, 3, 4]
        analyst.communicate(b"\n")


def edit(path):
    with duckdb.connect(path) as db:
        db.execute("DELETE FROM kept.runs WHERE run_id = 1")


@pytest.mark.parametrize(
    "damage",
    [
        edit,
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b"junk"),
        lambda path: path.with_suffix(".duckdb.wal").write_bytes(b"junk"),
    ],
)
def test_a_damaged_published_file_is_rebuilt(add_run, store, damage):
    add_run()
    add_run()
    damage(store / "vnbgeo.duckdb")
    assert published_runs() == [1, 2]
    add_run()
    assert published_runs() == [1, 2, 3]


def test_a_run_that_was_committed_but_not_published_appears(add_run):
    add_run()
    add_run(publish=False)
    assert published_runs() == [1, 2]
