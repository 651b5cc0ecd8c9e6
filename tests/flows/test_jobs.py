from importlib import import_module
from uuid import UUID

import pytest

import vnbgeo
from tests.village import AWKWARD, write_points

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_api")]

STORED = [
    "SELECT * EXCLUDE (created_at, seconds) FROM selections",
    "FROM cells",
    "FROM validations",
    "SELECT * EXCLUDE (seconds) FROM generations",
    "SELECT * EXCLUDE (created_at) FROM slicings",
    "FROM slices",
]


def test_flows_and_direct_calls_store_the_same(village, tmp_path):
    points = write_points(tmp_path / "points.csv", ("video", 100, 100, 4), ("voice", 500, 500, 1))
    stored = {}
    for prefect in (False, True):
        where = {"store": tmp_path / str(prefect)}
        vnbgeo.plan(village, method="ga", prefect=prefect, **where)
        vnbgeo.evaluate(village, ["mast"], prefect=prefect, **where)
        vnbgeo.slice(village, points, prefect=prefect, **where)
        stored[prefect] = [vnbgeo.sql(f"{query} ORDER BY ALL", **where).rows for query in STORED]
        assert vnbgeo.sql("SELECT count(flow_run) FROM runs", **where).rows == [[3 * prefect]]
    assert stored[True] == stored[False]
    assert all(stored[True])


def test_a_flow_leaves_a_summary_in_which_names_stay_text(village, store):
    from prefect import get_client
    from prefect.artifacts import Artifact

    import_module("vnbgeo.flows.jobs").plan_flow(str(village), str(store), {"name": AWKWARD})
    artifact = Artifact.get("plan-o-brien-b-sohne-b-x")
    assert r"O'Brien \& \<b\>Söhne\</b\>" in artifact.data
    assert "4 of 5 stations" in artifact.data
    [[flow_run]] = vnbgeo.sql("SELECT flow_run FROM runs").rows
    with get_client(sync_client=True) as client:
        assert client.read_flow_run(UUID(flow_run)).state.is_completed()


def test_the_ingest_flow_stores_inputs_that_a_plan_reuses(village, store):
    assert import_module("vnbgeo.flows.jobs").ingest_flow(str(village), str(store)).stations == 5
    vnbgeo.plan(village, prefect=False)
    assert vnbgeo.sql("SELECT count(*), count(DISTINCT inputs_id) FROM runs").rows == [[2, 1]]


def test_bad_input_in_a_flow_is_still_bad_input(run, village, store):
    (village.parent / "demand.tif").unlink()
    assert "no such file" in run("plan", village, "--prefect", status=2).stderr
    assert not store.exists()
