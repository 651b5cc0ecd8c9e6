"""A year of hourly steps on Helsinki's grid: into the store, again, back out, and verified.

The year is the reference history's three weeks, repeated with noise, so that no two steps are the same. Each
stage is a process of its own, and its peak includes the history in memory.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import vnbgeo
from benchmarks.timing import Usage, in_own_process, markdown_table, measured, reference_data
from vnbgeo.demand.holding_out import with_hold_out
from vnbgeo.ingest import read_inputs
from vnbgeo.jobs.run import DIRECT, running
from vnbgeo.model.steps import Series
from vnbgeo.store import Store
from vnbgeo.store.inputs import load_problem, save_inputs
from vnbgeo.study import load_study


def saved(folder: Path, count: int) -> Usage:
    inputs = read_inputs(load_study(reference_data() / "studies/helsinki/study.toml"))
    assert inputs.problem.steps
    [weeks], rng = filter(None, inputs.problem.steps.series), np.random.default_rng(0)
    mbps = np.empty((count, weeks.mbps.shape[1]), np.float32)
    for step, own in enumerate(mbps):
        own[:] = weeks.at(step % len(weeks.row)) * rng.uniform(0.9, 1.1, len(own))
    series = Series(weeks.places, mbps, np.arange(count))
    steps = with_hold_out(3600 * np.arange(count, dtype=np.float64), np.full(count, 3600.0), [series], 0.25)
    inputs = replace(inputs, problem=replace(inputs.problem, steps=steps))

    def save() -> None:
        with running("ingest", inputs.study, Store(folder), DIRECT) as run:
            run.keep(lambda commit: save_inputs(commit, inputs))

    return measured(save)[0]


def loaded(folder: Path, count: int) -> Usage:
    def load() -> None:
        with Store(folder).reading() as db:
            [(inputs_id,)] = db.sql("SELECT inputs_id FROM kept.inputs").fetchall()
            steps = load_problem(db, inputs_id).steps
        assert len(steps or ()) == count

    return measured(load)[0]


def verified(folder: Path, count: int) -> Usage:
    return measured(lambda: vnbgeo.verify(store=folder))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=8760)
    count, rows = parser.parse_args().steps, []
    with tempfile.TemporaryDirectory() as name:
        stages = {"Save and publish": saved, "Save again": saved, "Load": loaded, "Verify": verified}
        for label, stage in stages.items():
            usage = in_own_process(stage, Path(name), count)
            rows.append([label, *usage.figures(), f"{Store(name).layout.private.stat().st_size / 1e6:,.0f}"])
    print(markdown_table(["Stage", "Seconds", "CPU seconds", "Peak, GiB (goal 4)", "Database, MB"], rows))


if __name__ == "__main__":
    main()
