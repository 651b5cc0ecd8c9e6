import json
import shutil
from dataclasses import replace

import duckdb
import numpy as np
import pytest

import vnbgeo
from tests.village import QUARTERS
from vnbgeo.demand import Sampler
from vnbgeo.selection.switching import select_from
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_region, load_services, load_stations
from vnbgeo.store.selections import inputs_of
from vnbgeo.store.tables import TABLES

pytestmark = pytest.mark.slow


def rows(query):
    return vnbgeo.sql(query).rows


def counts():
    return dict(rows(" UNION ALL ".join(f"SELECT '{name}', count(*) FROM kept.{name}" for name in TABLES)))


def test_a_run_keeps_its_study_seed_versions_timings_and_generations(village, store):
    result = vnbgeo.plan(village, method="ga-thesis")
    [[seed, definition]] = rows("SELECT seed, definition FROM runs")
    assert (seed, json.loads(definition)["selection"]["time_limit_s"]) == (3, 600)
    assert rows("SELECT version FROM versions WHERE library = 'numpy'") == [[np.__version__]]
    assert {"ingest", "select", "validate"} <= {step for [step] in rows("SELECT step FROM timings")}
    [[count, last, best]] = rows(
        "SELECT count(*), max(generation), arg_max(station_ids, generation) FROM generations"
    )
    assert count == last >= 200
    assert best == result.station_ids


def test_the_store_alone_regenerates_the_scenarios(village, store):
    result = vnbgeo.evaluate(village, ["ne", "sw"])
    shutil.rmtree(village.parent)
    [[seed, count]] = rows("SELECT seed, scenarios FROM runs JOIN selections USING (run_id)")
    with Store(store).reading() as db:
        inputs_id = inputs_of(db, result.selection_id)
        sampler = Sampler(load_region(db, inputs_id)[0], load_services(db, inputs_id), seed)
        stations = load_stations(db, inputs_id)
    leased = stations.take(np.isin(stations.station_id, result.station_ids))
    unserved = expected_unserved_mbps(sampler.scenarios("selection", count), leased)
    assert 2 + 5 * unserved == pytest.approx(result.objective, rel=1e-12)


def test_the_same_content_is_stored_once(village, store):
    vnbgeo.plan(village)
    before = counts()
    moved = shutil.copytree(village.parent, village.parent.with_name("elsewhere"))
    vnbgeo.plan(moved / "study.toml", overrides={"selection.alpha": 7})
    after = counts()
    assert (before["selections"], after["selections"]) == (1, 2)
    for table in ("stations", "rasters", "raster_rows", "regions", "environments"):
        assert after[table] == before[table] > 0


@pytest.mark.parametrize("broken", ["plan.select_from", "assess.save_validation"])
@pytest.mark.parametrize(
    ("error", "status", "cause"),
    [
        (RuntimeError, "failed", "RuntimeError: out of luck"),
        (KeyboardInterrupt, "interrupted", "It was interrupted before it stored anything."),
    ],
)
def test_a_failed_run_leaves_only_its_record(village, store, monkeypatch, broken, error, status, cause):
    def fail(*arguments, **keywords):
        raise error("out of luck")

    monkeypatch.setattr(f"vnbgeo.jobs.{broken}", fail)
    with pytest.raises(error):
        vnbgeo.plan(village)
    assert rows("SELECT status, error FROM runs") == [[status, cause]]
    assert {table for table, count in counts().items() if count} == {
        "runs",
        "studies",
        "environments",
        "timings",
    }


def test_a_newer_store_is_refused_untouched(village, store):
    vnbgeo.plan(village)
    private = Store(store).layout.private
    with duckdb.connect(private) as db:
        db.execute("UPDATE kept.format SET format_version = 99")
    before = private.read_bytes()
    with pytest.raises(vnbgeo.StoreError, match="format 99"):
        vnbgeo.plan(village)
    assert private.read_bytes() == before


def test_views_hold_geometry_in_degrees_and_are_all_commented(village, store):
    vnbgeo.plan(village)
    with duckdb.connect(store / "vnbgeo.duckdb", read_only=True) as db:
        assert db.sql("SELECT DISTINCT st_crs(geometry) FROM cells").fetchall() == [("OGC:CRS84",)]
        assert db.sql("SELECT list(station_id ORDER BY station_id) FROM selected_stations").fetchall() == [
            (QUARTERS,)
        ]
        [(tags,)] = db.sql("SELECT tags FROM duckdb_databases() WHERE database_name = 'vnbgeo'").fetchall()
        assert tags["storage_version"].startswith("v1.5.0")
        columns = "FROM duckdb_columns() WHERE database_name = 'vnbgeo' AND schema_name = 'main'"
        assert db.sql(f"SELECT DISTINCT comment IS NULL {columns}").fetchall() == [(False,)]
    assert rows("SELECT geometry FROM candidates LIMIT 1")[0][0].startswith("POINT (9.00")


@pytest.mark.parametrize(
    "query",
    [
        "DROP VIEW cells",
        "DELETE FROM kept.runs; SELECT 1",
        "COPY (SELECT 1) TO '{store}/vnbgeo.duckdb'; SELECT 1",
        "ATTACH '{store}/private/store.duckdb' AS p; DELETE FROM p.kept.runs; SELECT 1",
    ],
)
def test_sql_changes_nothing(village, store, query):
    vnbgeo.plan(village)
    with pytest.raises(vnbgeo.InputError):
        vnbgeo.sql(query.format(store=str(store).replace("'", "''")))
    assert rows("SELECT count(*) FROM runs") == [[1]]


def test_sql_on_no_store_says_so_and_makes_none(store):
    result = vnbgeo.sql("SELECT count(*) AS n FROM selections")
    assert (result.columns, result.rows) == (["n"], [[0]])
    assert "no store" in result.warnings[0]
    assert not store.exists()


def test_ctrl_c_while_exporting_says_what_is_stored(run, village, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("vnbgeo.jobs.plan.export_selection", interrupted)
    assert "selection 1 is stored and in force" in run("plan", village, status=1).stderr


def test_an_interrupted_search_is_stored_as_such_and_never_goes_into_force(run, village, monkeypatch):
    def interrupted(*arguments):
        return replace(select_from(*arguments), status="interrupted")

    monkeypatch.setattr("vnbgeo.jobs.plan.select_from", interrupted)
    run("plan", village, "--adopt", status=1)
    query = "SELECT r.status, s.status, stations, in_force FROM runs r JOIN selections s USING (run_id)"
    assert rows(query) == [["interrupted", "interrupted", 4, False]]
