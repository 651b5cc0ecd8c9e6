"""The lower bounds in pyproject.toml: each can be installed with all the others, and works."""

import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parents[2]
EXTRAS = "dashboard", "dask"
TOOLS = "exactextract", "hypothesis", "psutil", "pytest"
# Between them they use every library, in a few minutes.
TESTS = [
    "tests/cli/test_commands.py",
    "tests/cli/test_failures.py",
    "tests/dashboards/test_pages.py::test_a_study_whose_only_selection_leases_nothing",
    "tests/flows/test_cluster.py::test_solves_are_task_runs_only_where_workers_reach_prefect",
    "tests/flows/test_jobs.py::test_flows_and_direct_calls_store_the_same",
    "tests/ingest/test_forms.py",
    "tests/ingest/test_rasters.py",
    "tests/ingest/test_times.py",
    "tests/ingest/test_traces.py",
    "tests/runtime/test_borrowing.py",
    "tests/selection/test_sdep_model.py",
    "tests/store/test_formats.py",
    "tests/study/test_cron.py",
]


def lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for extra in EXTRAS for line in project["optional-dependencies"][extra]]
    bounds = {}
    for each in map(Requirement, project["dependencies"] + extras):
        [lowest] = [limit.version for limit in each.specifier if limit.operator == ">="]
        bounds[canonicalize_name(each.name)] = Version(lowest)
    return bounds


@pytest.mark.slow
def test_the_lowest_declared_versions_work(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    python = str(tmp_path / "env/bin/python")
    pins = (ROOT / "constraints.txt").read_text(encoding="utf-8").split()
    wanted = [f"{name}=={version}" for name, version in lower_bounds().items()]
    wanted += [pin for pin in pins if pin.partition("==")[0] in TOOLS]
    uv_install = runpy.run_path(str(ROOT / ".ci/install.py"))["uv_install"]
    assert uv_install(*wanted, "--editable", f".[{','.join(EXTRAS)}]", python=python)

    # Kernels from another Numba would take the place of this environment's in the usual cache.
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'runs'}"]
    done = subprocess.run([*command, *TESTS], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
