"""Against a real Dask scheduler and two workers, on loopback."""

import json
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import vnbgeo
from tests.selection.cases import country
from tests.village import write_history
from vnbgeo.demand import Sampler
from vnbgeo.jobs.init import bundled
from vnbgeo.model.goal import Weights
from vnbgeo.selection import select
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation import validate

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_api")]

STUDY = bundled("template") / "study.toml"
KEYS = {"selection.restarts": 3, "scenarios.count": 20, "validation.scenarios": 50, "certify.batches": 4}


class Cluster:
    def __init__(self, stack, folder):
        from distributed import Client

        self.stack, self.folder = stack, folder
        announcement = folder / "scheduler.json"
        self.start("scheduler", "--port", 0, "--scheduler-file", announcement)
        self.client = stack.enter_context(
            Client(scheduler_file=announcement, set_as_default=False, timeout=120)
        )
        self.address = json.loads(announcement.read_text())["address"]
        self.workers = {
            name: self.start("worker", self.address, "--name", name, "--nthreads", 1, "--no-nanny")
            for name in "ab"
        }
        self.client.wait_for_workers(2, timeout=120)

    def start(self, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [Path(sys.executable).with_name("dask"), *map(str, arguments), *local]
        process = self.stack.enter_context(
            subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)
        )
        self.stack.callback(process.kill)
        return process

    def solves_done(self):
        counts = self.client.run(lambda dask_worker: (dask_worker.name, dask_worker.state.executed_count))
        return dict(counts.values())

    def kill_when_busy(self, name):
        for _ in range(6000):
            busy = self.client.run(lambda dask_worker: (dask_worker.name, dask_worker.state.executing_count))
            if dict(busy.values())[name]:
                self.workers[name].kill()
                return
            time.sleep(0.01)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


def outcomes(store, keys):
    where = {"store": store, "overrides": KEYS | keys}
    plan = vnbgeo.plan(STUDY, **where)
    frontier = vnbgeo.frontier(STUDY, points=3, method="greedy", **where)
    certificate = vnbgeo.certify(STUDY, **where)
    points = [(point.lease_cost, point.validation) for point in frontier.points]
    return plan.station_ids, plan.validation, points, certificate.gap_high, certificate.scenarios


def test_workers_give_the_same_results_as_this_process(cluster, tmp_path):
    assert outcomes(tmp_path / "there", {"dask.scheduler": cluster.address}) == outcomes(
        tmp_path / "here", {}
    )
    assert min(cluster.solves_done().values()) >= 3


@pytest.mark.parametrize("as_tasks", [False, True])
def test_solves_are_task_runs_only_where_workers_reach_prefect(cluster, monkeypatch, as_tasks):
    from vnbgeo.flows.cluster import on_cluster

    from vnbgeo.runtime.solves import map_solves

    def in_task_run(job):
        from prefect.context import TaskRunContext

        return TaskRunContext.get() is not None

    monkeypatch.setattr(
        "vnbgeo.flows.cluster._is_loopback", lambda address: as_tasks or address.startswith("http")
    )
    with on_cluster(cluster.address):
        assert list(map_solves(in_task_run, [1])) == [as_tasks]


def test_a_plan_by_area_and_its_validation_survive_a_lost_worker(cluster, monkeypatch):
    from vnbgeo.flows.cluster import on_cluster

    def outcome():
        problem, scenarios = country()
        found = select(problem, scenarios, SelectionSettings(method="greedy", alpha=3.0), 0)
        return found.stages[-1].leased, validate(
            problem, found.leased, Sampler.of(problem, 0), Weights(1, 3), 1200
        )

    monkeypatch.setattr("vnbgeo.selection.areas.size.LARGE", 10)
    monkeypatch.setattr("vnbgeo.selection.areas.size._PER_PIECE", 4)
    monkeypatch.setattr("vnbgeo.runtime.solves._BATCHES_PER_TASK", 1)
    cluster.workers["c"] = cluster.start(
        "worker", cluster.address, "--name", "c", "--nthreads", 1, "--no-nanny"
    )
    cluster.client.wait_for_workers(3, timeout=120)
    killer = threading.Thread(target=cluster.kill_when_busy, args=("c",))
    with on_cluster(cluster.address):
        killer.start()
        there = outcome()
    killer.join()
    assert cluster.workers["c"].wait(10) == -9
    assert there == outcome()


def test_workers_backtest_as_this_process_does(cluster, village, monkeypatch, tmp_path):
    def figures(more):
        found = vnbgeo.backtest(village, store=tmp_path / "store", overrides=keys | more)
        return found.steps, found.satisfaction, found.services

    monkeypatch.setattr("vnbgeo.runtime.solves._BATCHES_PER_TASK", 1)
    monkeypatch.setattr("vnbgeo.validation.steps._STEPS_AT_ONCE", 4)
    vnbgeo.plan(village, store=tmp_path / "store")
    keys = write_history(village, "video", range(4, 16), [f"2024-01-07T{hour:02}:00Z" for hour in range(12)])
    before = sum(cluster.solves_done().values())
    assert figures({"dask.scheduler": cluster.address}) == figures({})
    assert sum(cluster.solves_done().values()) >= before + 3


def test_a_killed_worker_changes_nothing(cluster, tmp_path):
    killer = threading.Thread(target=cluster.kill_when_busy, args=("a",))
    killer.start()
    there = vnbgeo.plan(STUDY, store=tmp_path / "there", overrides=KEYS | {"dask.scheduler": cluster.address})
    killer.join()
    assert cluster.workers["a"].wait(10) == -9
    here = vnbgeo.plan(STUDY, store=tmp_path / "here", overrides=KEYS)
    assert (there.station_ids, there.stages, there.validation) == (
        here.station_ids,
        here.stages,
        here.validation,
    )
