import errno
from contextlib import nullcontext
from importlib import import_module
from uuid import UUID

import pytest

import vnbgeo
from tests.village import AWKWARD, write_history, write_points
from vnbgeo.ingest import read_inputs
from vnbgeo.store.publish import publish

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_api")]

STORED = [
    "SELECT * EXCLUDE (created_at, seconds) FROM selections",
    "FROM cells",
    "FROM validations",
    "SELECT * EXCLUDE (seconds) FROM generations",
    "SELECT * EXCLUDE (created_at) FROM slicings",
    "FROM slices",
    "FROM backtest_steps",
]


def test_flows_and_direct_calls_store_the_same(village, tmp_path):
    points = write_points(tmp_path / "points.csv", ("video", 100, 100, 4), ("voice", 500, 500, 1))
    history = write_history(village, "video", [5, 20], ["2024-01-01T10:00Z", "2024-01-01T11:00Z"])
    stored = {}
    for prefect in (False, True):
        where = {"store": tmp_path / str(prefect)}
        vnbgeo.plan(village, method="ga", prefect=prefect, **where)
        vnbgeo.evaluate(village, ["mast"], prefect=prefect, **where)
        vnbgeo.slice(village, points, prefect=prefect, **where)
        vnbgeo.backtest(village, selection=2, overrides=history, prefect=prefect, **where)
        stored[prefect] = [vnbgeo.sql(f"{query} ORDER BY ALL", **where).rows for query in STORED]
        assert vnbgeo.sql("SELECT count(flow_run) FROM runs", **where).rows == [[4 * prefect]]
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


@pytest.mark.parametrize(
    ("fault", "attempts"),
    [(OSError(errno.EIO, "Input/output error"), 3), (vnbgeo.InputError("no"), 1), (KeyError(), 1)],
)
def test_only_passing_faults_are_tried_again(village, store, monkeypatch, fault, attempts):
    calls = []

    def flaky(study):
        calls.append(study)
        if len(calls) < 3:
            raise fault
        return read_inputs(study)

    monkeypatch.setattr("vnbgeo.flows.tasks.RETRY_DELAYS_S", [0.01] * 3)
    monkeypatch.setattr("vnbgeo.jobs.ingest.read_inputs", flaky)
    with pytest.raises(type(fault)) if attempts == 1 else nullcontext():
        vnbgeo.plan(village, prefect=True)
    assert len(calls) == attempts


def test_a_failure_to_publish_is_retried_without_storing_twice(village, store, monkeypatch):
    faults = [OSError(errno.ENOSPC, "No space left on device")]

    def flaky(layout):
        if faults:
            raise faults.pop()
        publish(layout)

    monkeypatch.setattr("vnbgeo.flows.tasks.RETRY_DELAYS_S", [0.01])
    monkeypatch.setattr("vnbgeo.store.store.publish", flaky)
    vnbgeo.plan(village, prefect=True)
    assert vnbgeo.sql("SELECT status FROM runs").rows == [["done"]]


def test_a_failed_flow_leaves_its_cause_as_an_artifact(village, store):
    from prefect import get_client

    state = import_module("vnbgeo.flows.jobs").certify_flow(str(village), str(store), return_state=True)
    with get_client(sync_client=True) as client:
        artifacts = [
            each for each in client.read_artifacts() if each.flow_run_id == state.state_details.flow_run_id
        ]
    assert "no selection in force" in next(each.data for each in artifacts if each.type == "markdown")
