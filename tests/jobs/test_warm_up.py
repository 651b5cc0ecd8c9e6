"""What is compiled when. Each check runs in a new process, in which no other test has loaded a kernel."""

import json
import pkgutil
import subprocess
import sys
from importlib import import_module
from itertools import product
from pathlib import Path

import numba
import pytest

import vnbgeo
from tests.village import write_points
from vnbgeo.jobs import warm_up
from vnbgeo.model import CoverageModel
from vnbgeo.model.goal import BudgetGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.kernels import Kernel
from vnbgeo.selection import select
from vnbgeo.selection.genetic.shortlist import benefit_cost_ratios
from vnbgeo.selection.local_search.solution import SlicedSolution

pytestmark = pytest.mark.slow


def in_new_process(check, *arguments):
    script = f"import sys, tests.jobs.test_warm_up as here; here.{check.__name__}(*sys.argv[1:])"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def loaded():
    return {
        (f"{each.__module__}.{each.__name__}", types) for each in Kernel.imported for types in each.signatures
    }


def callees(kernel):
    function = kernel.py_func
    named = (function.__globals__.get(name) for name in function.__code__.co_names)
    return {each for each in named if isinstance(each, Kernel)}


def check_every_kernel_is_reached():
    vnbgeo.compile()
    for module in pkgutil.walk_packages(vnbgeo.__path__, "vnbgeo."):
        if module.name != "vnbgeo.__main__":
            import_module(module.name)
    reached = {each for each in Kernel.imported if each.signatures}
    while further := set().union(*map(callees, reached)) - reached:
        reached |= further
    assert len(reached) > 100
    missed = [f"{each.__module__}.{each.__name__}" for each in set(Kernel.imported) - reached]
    assert not missed, f"reach these from vnbgeo.jobs.warm_up: {missed}"


def check_no_job_compiles_more(study):
    vnbgeo.compile()
    before, (toy, scenarios) = loaded(), warm_up._toy(CoverageModel())
    points = write_points(Path(study).with_name("points.csv"), ("video", 250, 250, 9), ("voice", 9, 9, 1))
    quick = {"selection.time_limit_s": 0.5, "certify.time_limit_s": 0.5, "scenarios.count": 2}
    goals = {
        "ga": {},
        "greedy": {"selection.alpha": None},
        "sdep": {"selection.alpha": None, "selection.budget": 3},
    }
    for model, association in product(["disk", "graded"], ["any", "best-server"]):
        keys = quick | {"coverage.model": model, "coverage.association": association}
        for method in ("ga-thesis", "greedy", "sdep", "ga"):
            vnbgeo.plan(study, method=method, adopt=True, overrides=keys | goals.get(method, {}))
        vnbgeo.slice(study, points, overrides=keys)
        vnbgeo.certify(study, overrides=keys)
    benefit_cost_ratios(
        SlicedSolution.start(toy.stations, scenarios, BudgetGoal(3.0)), Clock(9)
    )  # for cities
    vnbgeo.frontier(study, points=2, overrides=quick)
    assert loaded() == before, loaded() - before


def check_sdep_loads_no_kernel_of_the_ga():
    assert select(*warm_up._toy(CoverageModel()), warm_up._SETTINGS, seed=1).status == "optimal"
    packages = {name.rsplit(".", 2)[0] for name, _ in loaded()}
    assert "vnbgeo.selection.exact" in packages
    assert not packages & {"vnbgeo.coverage.cells", "vnbgeo.relaxation", "vnbgeo.selection.on_cells"}


def test_compile_reaches_every_kernel():
    in_new_process(check_every_kernel_is_reached)


def test_after_compile_no_method_compiles_under_any_coverage(village, store):
    in_new_process(check_no_job_compiles_more, village)


def test_sdep_does_not_compile_the_ga():
    in_new_process(check_sdep_loads_no_kernel_of_the_ga)


def test_compile_counts_kernels_and_fails_if_they_cannot_be_kept(run, monkeypatch, tmp_path):
    monkeypatch.setattr(warm_up, "PARTS", {"disks": warm_up.PARTS["disks"]})
    result = json.loads(run("compile", "--json").stdout)
    assert 0 <= result["compiled"] <= result["kernels"] > 5

    (tmp_path / "a file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "a file" / "cache"))
    assert "set NUMBA_CACHE_DIR" in run("compile", status=1).stderr
