"""`make demo` in a fresh clone with empty caches, and compiling every kernel, against the released version.

Both versions are cloned from this repository, so only what is committed counts. They install from wherever
pip is set up to. The stages come from the time of the installation's stamp and from the demo's own store.
Each includes the compiling that it waits for.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.timing import markdown_table

ROOT = Path(__file__).parents[1]
RELEASED = "275e882"
_CACHES = "PIP_CACHE_DIR", "UV_CACHE_DIR", "XDG_CACHE_HOME", "MPLCONFIGDIR", "PREFECT_HOME"
_NOT_INHERITED = "MAKE", "NUMBA_CACHE_DIR", "PREFECT_", "PYTHON", "VIRTUAL_ENV", "VNBGEO_"
_MOMENTS = """
    SELECT epoch(min(started_at)), epoch(min(started_at) FILTER (kind = 'plan')),
           epoch(min(created_at) FILTER (kind = 'plan')), epoch(min(started_at) FILTER (kind = 'slice')),
           epoch(min(started_at) FILTER (kind = 'certify')),
           (SELECT sum(seconds) FROM timings WHERE step = 'select')
    FROM runs"""


@dataclass(frozen=True)
class Clone:
    folder: Path
    environment: dict[str, str]

    @classmethod
    def of(cls, commit: str, scratch: Path) -> "Clone":
        subprocess.run(["git", "clone", "--quiet", ROOT, scratch / "clone"], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=scratch / "clone", check=True)
        kept = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)}
        return cls(scratch / "clone", kept | {name: str(scratch / name) for name in _CACHES})

    def run(self, *command: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
        environment = self.environment | variables
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(done.stdout + done.stderr)
        return done

    def rows(self, query: str) -> list[list[float]]:
        return json.loads(self.run(".venv/bin/vnbgeo", "sql", "--json", query).stdout)["rows"]


def cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def demo(clone: Clone) -> dict[str, float]:
    cpu_before, began = cpu_s(), time.time()
    clone.run("make", "demo", f"PYTHON={Path(sys.base_prefix, 'bin', 'python3')}")
    total_s, used_s = time.time() - began, cpu_s() - cpu_before
    installed = max(stamp.stat().st_mtime for stamp in clone.folder.glob(".venv/.r*"))
    [[ingesting, planning, planned, slicing, certifying, select_s]] = clone.rows(_MOMENTS)
    return {
        "Install": installed - began,
        "Import, and start Prefect": ingesting - installed,
        "Ingest": planning - ingesting,
        "Select": select_s,
        "Validate and bound": planned - planning - select_s,
        "Store and export": slicing - planned,
        "Slice": certifying - slicing,
        "Certify, and stop": began + total_s - certifying,
        "All of `make demo` (goal 0.33)": total_s,
        "Its CPU time": used_s,
    }


def compiling(clone: Clone) -> dict[str, float]:
    script, empty = ROOT / "benchmarks/compile_time.py", str(clone.folder.with_name("kernels"))
    seconds = json.loads(clone.run(".venv/bin/python", "-P", script, NUMBA_CACHE_DIR=empty).stdout)
    return {
        "CPU time to compile for the released features (goal 0.5)": seconds["released"],
        "And with best-server and graded slicing": seconds["all"],
    }


def main() -> None:
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    found = []
    for commit in RELEASED, head:
        with tempfile.TemporaryDirectory() as scratch:
            clone = Clone.of(commit, Path(scratch))
            found.append(demo(clone) | compiling(clone))
    old, new = found
    rows = [
        [name, f"{old[name]:.1f}", f"{new[name]:.1f}", f"{new[name] / (old[name] or 1):.2f}"] for name in old
    ]
    print(markdown_table(["Seconds", "Released", "This version", "Ratio"], rows))


if __name__ == "__main__":
    main()
