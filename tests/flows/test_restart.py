"""A real server, a real worker and a real kill. The tests share one story, as servers are slow to start."""

import json
import os
import subprocess
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from importlib import resources
from itertools import takewhile
from types import SimpleNamespace

import httpx
import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import vnbgeo
from tests.flows.test_serve import BIN, BRISK
from tests.village import QUARTERS, drop_frame, stations, write_village
from vnbgeo.store import Store

pytestmark = pytest.mark.slow

FEED = 'services.video.feed={ kind = "raster", path = "incoming/*.tif", unit = "mbps_per_km2" }'
ELSEWHERE = "https://elsewhere.example"
SERVED, POOLED = "vnbgeo-slice/village", "vnbgeo-reselect/selection"
PATIENCE_S = 180


def within(seconds, look):
    deadline = time.monotonic() + seconds
    while not (found := look()) and time.monotonic() < deadline:
        time.sleep(0.5)
    return found


def kill(process):
    """That process, which we started, and all that it has started."""
    if process.poll() is None:
        for each in [process, *psutil.Process(process.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()


class Patient(httpx.HTTPTransport):
    """The server answers 503 while its SQLite is busy. Prefect's own client asks again too."""

    def handle_request(self, request):
        for _ in range(20):
            if (response := super().handle_request(request)).status_code != 503:
                break
            response.close()
            time.sleep(0.5)
        return response


class Story:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.store = folder, stack, folder / "store"
        self.study = write_village(folder)
        vnbgeo.evaluate(self.study, QUARTERS, adopt=True, store=self.store, prefect=False)
        due = datetime.now(UTC) + timedelta(seconds=1)
        self.weekly = f"{due.minute} {due.hour} * * {due:%w} {due.second}"  # before any server is up

    def start(self, *command, **options):
        process = self.stack.enter_context(subprocess.Popen(command, cwd=self.folder, text=True, **options))
        self.stack.callback(kill, process)
        return process

    def serve(self):
        keys = [
            FEED,
            "schedule.slicing=* * * * * */20",
            f"schedule.selection={self.weekly}",
            "schedule.certify=false",
        ]
        options = [part for key in keys for part in ("--set", key)]
        command = [
            BIN / "vnbgeo",
            "serve",
            self.study,
            "--store",
            self.store,
            "--json",
            "--port",
            "0",
            *options,
        ]
        process = self.start(*command, stdout=subprocess.PIPE, env=os.environ | BRISK)
        lines = takewhile("}\n".__ne__, iter(process.stdout.readline, ""))
        self.url = json.loads("".join(lines) + "}")["api_url"]
        self.api = self.stack.enter_context(
            httpx.Client(base_url=self.url, transport=Patient(), trust_env=False, timeout=60)
        )
        return process

    def prefect(self, *arguments):
        names = {"VNBGEO_STUDY": str(self.study), "VNBGEO_STORE": str(self.store), "VNBGEO_POOL": "pool"}
        env = os.environ | names | {"PREFECT_API_URL": self.url, "DO_NOT_TRACK": "1"}
        return self.start(BIN / "prefect", "--no-prompt", *arguments, env=env)

    def deployment(self, name):
        return self.api.get(f"/deployments/name/{name}").json()

    def states(self, name):
        chosen = {
            "deployments": {"id": {"any_": [self.deployment(name)["id"]]}},
            "sort": "EXPECTED_START_TIME_ASC",
        }
        return [each["state_name"] for each in self.api.post("/flow_runs/filter", json=chosen).json()]

    def run_in_pool(self):
        self.api.post(
            f"/deployments/{self.deployment(POOLED)['id']}/create_flow_run", json={}
        ).raise_for_status()
        return self.prefect("worker", "start", "--pool", "pool", "--run-once")

    def rows(self, query):
        return vnbgeo.sql(query, store=self.store).rows

    def answers_to_web_pages(self):
        def status(**headers):
            return self.api.post("/flows/filter", content=b"{}", headers=headers).status_code

        port = self.api.base_url.port
        try:
            with connect(f"{self.url.replace('http', 'ws')}/events/out", origin=ELSEWHERE, proxy=None):
                socket = 101
        except InvalidStatus as error:
            socket = error.response.status_code
        return {
            "own": [
                status(),
                status(origin=f"http://127.0.0.1:{port}"),
                status(origin=f"http://localhost:{port}"),
            ],
            "foreign": [
                status(origin=ELSEWHERE),
                status(origin="null"),
                status(host="elsewhere.example"),
                socket,
            ],
        }

    def events(self):
        chosen = {"filter": {"event": {"prefix": ["vnbgeo.alert."]}}}
        return [each["event"] for each in self.api.post("/events/filter", json=chosen).json()["events"]]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    seen = SimpleNamespace()
    with ExitStack() as stack:
        story = Story(tmp_path_factory.mktemp("restart"), stack)
        stations(cost=[1, 1, 1, 1, 0.5]).to_file(story.folder / "stations.gpkg")
        serve = story.serve()
        seen.answers = story.answers_to_web_pages()
        story.api.post("/work_pools/", json={"name": "pool", "type": "process"}).raise_for_status()
        template = resources.files("vnbgeo.data") / "template/prefect.yaml"
        assert story.prefect("deploy", "--name", "selection", "--prefect-file", template).wait() == 0
        within(PATIENCE_S, lambda: "Completed" in story.states("vnbgeo-reselect/village"))
        seen.tenures = story.rows("SELECT cause FROM tenures ORDER BY began_at")
        seen.events = within(PATIENCE_S, story.events)

        with Store(story.store).turn_of("village"):  # so that runs stay under way
            worker = story.run_in_pool()
            assert within(
                PATIENCE_S, lambda: all("Running" in story.states(each) for each in (SERVED, POOLED))
            )
            seen.dropped = within(PATIENCE_S, lambda: {"Skipped", "Cancelled"} & set(story.states(SERVED)))
            limit = {"concurrency_limit": 1}  # as an earlier release has left it
            story.api.patch(f"/deployments/{story.deployment(SERVED)['id']}", json=limit).raise_for_status()
            begun = sum(each != "Scheduled" for each in story.states(SERVED))
            kill(serve)
            kill(worker)

        drop_frame(story.study, "20240101T1000Z.tif", 3.0)
        serve = story.serve()
        story.run_in_pool().wait()
        seen.pooled = [each for each in story.states(POOLED) if each != "Scheduled"]
        seen.slicings = within(PATIENCE_S, lambda: story.rows("SELECT demand_mbps FROM slicings"))
        seen.limit = story.deployment(SERVED)["global_concurrency_limit"]
        seen.selections = [each for each in story.states("vnbgeo-reselect/village") if each != "Scheduled"]

        with Store(story.store).turn_of("village"):  # a run under way is slow to stop without a server
            within(PATIENCE_S, lambda: "Running" in story.states(SERVED)[begun:])
            children = psutil.Process(serve.pid).children(recursive=True)
            next(each for each in children if "server" in " ".join(each.cmdline()[1:4])).kill()
            within(PATIENCE_S, lambda: serve.poll() is not None)
        seen.status = serve.poll()
        kill(serve)
        for each in children:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        seen.last_words = serve.stdout.read()
    return seen


def test_a_schedule_goes_on_after_serve_and_its_server_are_killed_during_a_run(seen):
    assert seen.slicings == [[pytest.approx(5)]]
    assert seen.limit is None


def test_a_work_pool_goes_on_after_its_worker_and_server_are_killed_during_a_run(seen):
    assert seen.pooled == ["Running", "Completed"]


def test_runs_do_not_pile_up_behind_a_long_one(seen):
    assert seen.dropped == {"Skipped"}


def test_a_selection_that_fell_due_while_serve_was_stopped_is_made_up_once(seen):
    assert seen.tenures == [["adopted"], ["schedule"]]
    assert seen.selections == ["Completed"]


def test_a_missing_feed_folder_raises_an_event(seen):
    assert seen.events == ["vnbgeo.alert.feed"]


def test_the_server_refuses_other_web_sites(seen):
    assert seen.answers == {"own": [200] * 3, "foreign": [403] * 4}


def test_serve_fails_when_its_server_dies(seen):
    assert seen.status == 1
    assert "server has stopped" in json.loads(seen.last_words)["errors"][0]
