"""Plans with round coverage, here and at another revision: `python -m benchmarks.revision REVISION`.

Each tree has a process of its own, with an empty cache of kernels. They take turns, and each plan is made
several times: the first time includes compiling, and the quickest of the others counts, in seconds.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from benchmarks.timing import markdown_table, reference_data

PLANS = [
    ("uniform-60/study.toml", "ga", "any", "disk"),
    ("milan/centre.toml", "greedy", "any", "disk"),
    ("hetnet-75/study.toml", "ga", "best-server", "disk"),
    ("hetnet-75/study.toml", "greedy", "best-server", "disk"),
    ("hetnet-75/study.toml", "greedy", "any", "graded"),
    ("hetnet-75/study.toml", "greedy", "best-server", "graded"),
]
HEADER = "Study", "Method", "Association", "Model", "Same plan", "There", "Here", "Ratio", "Ratio, first time"
REPEATS = 2
# It uses only the public API, which both trees have.
PLANNER = """
import json, sys, tempfile, time, vnbgeo
for line in sys.stdin:
    study, method, association, model = json.loads(line)
    keys = {"coverage.association": association, "coverage.model": model, "validation.scenarios": 200}
    with tempfile.TemporaryDirectory() as store:
        began = time.perf_counter()
        plan = vnbgeo.plan(study, method=method, store=store, overrides=keys, prefect=False)
    found = plan.station_ids, round(plan.validation.objective, 6)
    print(json.dumps([time.perf_counter() - began, found]), flush=True)
"""


def planner(tree: Path, cache: Path) -> "subprocess.Popen[str]":
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
    command, pipe = [sys.executable, "-c", PLANNER], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=tree, env=environment, text=True)


def planned(process: "subprocess.Popen[str]", plan: list[str]) -> tuple[float, object]:
    assert process.stdin
    assert process.stdout
    print(json.dumps(plan), file=process.stdin, flush=True)
    seconds, found = json.loads(process.stdout.readline())
    return seconds, found


def main() -> None:
    if len(sys.argv) != 2:
        raise SystemExit("Name the revision to compare with.")
    here, rows = Path(__file__).parents[1], []
    with ExitStack() as stack:
        there = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        archive = subprocess.check_output(["git", "archive", sys.argv[1], "vnbgeo"], cwd=here)
        subprocess.run(["tar", "-x"], input=archive, cwd=there, check=True)
        trees = {"there": there, "here": here}
        both = [stack.enter_context(planner(tree, there / name)) for name, tree in trees.items()]
        for study, *keys in PLANS:
            plan = [str(reference_data() / "studies" / study), *keys]
            (old, new), *later = [[planned(each, plan) for each in both] for _ in range(1 + REPEATS)]
            old_s, new_s = (min(seconds for seconds, _ in own) for own in zip(*later, strict=True))
            figures = (f"{each:.2f}" for each in (old_s, new_s, new_s / old_s, new[0] / old[0]))
            rows.append([study.split("/")[0], *keys, "yes" if old[1] == new[1] else "no", *figures])
    print(markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()
