"""Against a real Prefect server, which `vnbgeo serve` starts on loopback."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

import vnbgeo
from tests.village import QUARTERS, drop_frame
from vnbgeo.jobs.init import bundled

pytestmark = pytest.mark.slow

BIN = Path(sys.executable).parent
SETTINGS = [
    'services.video.feed={ kind = "raster", path = "incoming/*.tif", unit = "mbps_per_km2" }',
    "schedule.slicing=* * * * * */10",
    "schedule.selection=0 3 * * 1",
    "drift={ frames = 2, reselect = true }",
    "certify.tolerance=0.1",
]
BRISK = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2", "PREFECT_RUNNER_POLL_FREQUENCY": "2"}


def eventually(look):
    for _ in range(300):
        if found := look():
            return found
        time.sleep(1)
    pytest.fail("it never happened")


def test_a_schedule_slices_new_frames_and_a_shift_ends_in_a_new_selection(village, store, tmp_path):
    options = [part for setting in SETTINGS for part in ("--set", setting)]
    command = [BIN / "vnbgeo", "serve", village, "--json", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | BRISK, text=True) as serve:
        try:
            serving = json.loads("".join(iter(serve.stdout.readline, "}\n")) + "}")
            api = httpx.Client(base_url=serving["api_url"], trust_env=False)
            assert serving["ui_url"].startswith("http://127.0.0.1:")
            assert "<html" in httpx.get(serving["ui_url"], trust_env=False, follow_redirects=True).text
            assert serving["deployments"] == ["vnbgeo-slice/village", "vnbgeo-reselect/village"]

            for minute in range(2):
                drop_frame(village, f"20240101T10{minute}0Z.tif", 16.0)
            eventually(lambda: len(vnbgeo.sql("FROM certificates").rows) == 2)
            check_what_happened(api)
            check_work_pool_deployments(api, village, store, tmp_path)
        finally:
            serve.terminate()
    assert serve.returncode == 0
    with pytest.raises(httpx.ConnectError):
        api.get("/health")


def check_what_happened(api):
    leases = """SELECT cause, list(station_id ORDER BY station_id)
                FROM tenures JOIN selected_stations USING (selection_id)"""
    assert vnbgeo.sql(f"{leases} GROUP BY cause, began_at ORDER BY began_at").rows == [
        ["schedule", QUARTERS],
        ["drift", ["mast", *QUARTERS]],
    ]
    flow_runs = vnbgeo.sql("SELECT flow_run FROM runs JOIN slicings USING (run_id)").rows
    assert [api.get(f"/flow_runs/{each}").json()["auto_scheduled"] for [each] in flow_runs] == [True, True]
    drifts = {"filter": {"event": {"prefix": ["vnbgeo.drift."]}}}
    events = eventually(lambda: api.post("/events/filter", json=drifts).json()["events"])
    assert "vnbgeo.drift.demand" in {event["event"] for event in events}
    eventually(lambda: any("selected again" in each["data"] for each in api.post("/artifacts/filter").json()))


def check_work_pool_deployments(api, study, store, folder):
    """`prefect.yaml`, from a folder that holds no code."""
    api.post("/work_pools/", json={"name": "pool", "type": "process"}).raise_for_status()
    env = os.environ | {
        "PREFECT_API_URL": str(api.base_url),
        "VNBGEO_STUDY": str(study),
        "VNBGEO_POOL": "pool",
        "DO_NOT_TRACK": "1",
    }
    deploy = [
        BIN / "prefect",
        "--no-prompt",
        "deploy",
        "--all",
        "--prefect-file",
        bundled("template") / "prefect.yaml",
    ]
    subprocess.run(deploy, cwd=folder, env=env, check=True)
    deployment = api.get("/deployments/name/vnbgeo-reselect/selection").json()
    assert deployment["parameters"] == {"study": str(study), "store": str(store)}
    flow_run = api.post(f"/deployments/{deployment['id']}/create_flow_run", json={}).json()["id"]
    subprocess.run(
        [BIN / "prefect", "worker", "start", "--pool", "pool", "--run-once"], cwd=folder, env=env, check=True
    )
    assert api.get(f"/flow_runs/{flow_run}").json()["state_type"] == "COMPLETED"
