import lzma
import shutil

import duckdb
import pytest

import vnbgeo
from tests.store.make_fixture import FIXTURES
from tests.village import FED, QUARTERS, drop_frame, write_points
from vnbgeo.jobs.export import export_selection
from vnbgeo.store import Store
from vnbgeo.store.integrity import contents
from vnbgeo.store.migrations import MIGRATIONS, current_format
from vnbgeo.store.publish import _stamp
from vnbgeo.store.schema import connected, create_schema


def unpack(version, folder):
    store = Store(folder)
    store.layout.inner.mkdir(parents=True)
    store.layout.private.write_bytes(lzma.decompress((FIXTURES / f"{version}.duckdb.xz").read_bytes()))
    return store


def shape(db):
    return db.sql(
        """SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns()
           WHERE database_name = current_database() AND NOT internal ORDER BY 1, 2, column_index"""
    ).fetchall()


@pytest.mark.parametrize("version", MIGRATIONS)
def test_every_format_opens_whole_and_can_be_worked_on(version, store, village, tmp_path):
    old = unpack(version, store)
    assert vnbgeo.verify().faults == []
    with old.reading() as db, connected(None) as new:
        create_schema(new, current_format())
        assert shape(db) == shape(new), "a change of tables or views needs a migration"
    assert export_selection(old, 1).station_ids == QUARTERS
    [slicing] = vnbgeo.slice(village, write_points(tmp_path / "points.csv", ("video", 100, 100, 4))).slicings
    assert (slicing.selection_id, slicing.served_mbps) == (1, pytest.approx(3))


@pytest.mark.slow
def test_format_1_opens_whole_with_its_published_copy_and_spare(store, village):
    old = unpack(1, store)
    for copy in (old.layout.published, old.layout.spare):
        shutil.copy(old.layout.private, copy)
    old.layout.stamps.write_text("\n".join(map(_stamp, (old.layout.published, old.layout.spare))))

    def views(db, columns):
        return {
            view: db.sql(f"SELECT {names} FROM {view} ORDER BY ALL").fetchall() for view, names in columns
        }

    with connected(old.layout.published, read_only=True) as db:
        columns = db.sql(
            """SELECT table_name, string_agg('"' || column_name || '"' ORDER BY column_index)
               FROM duckdb_columns() WHERE schema_name = 'main' AND NOT internal GROUP BY ALL"""
        ).fetchall()
        before = views(db, columns)
    assert len(before["slicings"]) == 3
    with old.querying() as db:
        assert views(db, columns) == before

    for minute in range(3):  # the published database and the spare take turns
        drop_frame(village, f"20240101T11{minute}0Z.tif", 3.0)
        vnbgeo.slice(village, overrides=FED)
        assert vnbgeo.sql("SELECT count(*) FROM policy_ratios").rows == [[8 * (minute + 1)]]
    checked = vnbgeo.verify()
    assert (checked.faults, checked.rebuilt) == ([], False)


def test_the_newest_fixture_has_rows_in_every_table(store):
    with unpack(current_format(), store).reading() as db:
        assert [table for table, (count, _) in contents(db).items() if not count] == []


def test_migrations_run_in_order_and_are_published(store, monkeypatch):
    unpack(current_format(), store).publish()
    steps = ("CREATE TABLE kept.later AS SELECT 1 AS n",), ("UPDATE kept.later SET n = n + 1",)
    for statements in steps:
        monkeypatch.setitem(MIGRATIONS, current_format() + 1, statements)
    assert vnbgeo.sql("SELECT n, format_version FROM kept.later, kept.format").rows == [[2, current_format()]]


def test_a_failed_migration_changes_nothing(store, monkeypatch):
    old = unpack(version := current_format(), store)
    monkeypatch.setitem(MIGRATIONS, version + 1, ("DELETE FROM kept.leases", "SELECT error('no')"))
    with pytest.raises(duckdb.Error):
        old.require_usable()
    monkeypatch.delitem(MIGRATIONS, version + 1)
    assert vnbgeo.verify().faults == []
    assert vnbgeo.sql("SELECT format_version FROM kept.format").rows == [[version]]


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ("DELETE FROM kept.leases WHERE station_id = 'ne'", "lease cost"),
        ("DELETE FROM kept.slices", "what it served"),
        ("DELETE FROM kept.runs WHERE run_id = 1", "unknown run_id"),
        ("INSERT INTO kept.frames FROM kept.frames", "frames repeats"),
    ],
)
def test_verify_finds_damage(run, store, damage, fault):
    with duckdb.connect(unpack(current_format(), store).layout.private) as db:
        db.execute(damage)
    assert fault in run("verify", status=1).stderr


def test_verify_rebuilds_a_published_file_that_rotted_unseen(store, tmp_path):
    unpack(current_format(), store).publish()
    published = store / "vnbgeo.duckdb"
    shutil.copy2(published, tmp_path / "as it was")
    with published.open("r+b") as file:
        file.seek(published.stat().st_size // 3)
        file.write(bytes(published.stat().st_size // 2))
    shutil.copystat(tmp_path / "as it was", published)
    assert vnbgeo.verify().rebuilt
    assert not vnbgeo.verify().rebuilt
