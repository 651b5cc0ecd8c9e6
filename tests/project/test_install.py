"""The package as users get it. Its dependencies are borrowed from this environment, to save the downloads."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def built_wheel(folder):
    call("git", "clone", ROOT, "clone", cwd=folder)
    call(sys.executable, "-m", "build", "--outdir", folder, "clone", cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("source", [built_wheel, lambda folder: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"])
def test_the_demo_runs_once_installed(source, tmp_path):
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    call("env/bin/pip", "install", "--no-deps", source(tmp_path), cwd=tmp_path)
    [packages] = tmp_path.glob("env/lib/*/site-packages")
    # A folder named here is searched, but its own .pth files are not read: the checkout stays out of reach.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    installed = call("env/bin/python", "-c", "import vnbgeo.data as d; print(d.__file__)", cwd=tmp_path)
    assert installed.startswith(str(packages))

    result = json.loads(call("env/bin/vnbgeo", "demo", "--json", "--store", "store", cwd=tmp_path))
    assert (result["status"], result["certificate"]["status"]) == ("converged", "within_tolerance")
    assert (result["warnings"], result["validation"]["basis"]) == ([], "held-out steps")
    assert all(service["target_met"] for service in result["validation"]["services"].values())
    assert Path(result["map"]).is_file()
    assert result["slicings"][0]["served_mbps"] > 0
