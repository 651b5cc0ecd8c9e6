"""A backtest of a year of hourly steps on Helsinki's grid, against one of a tenth of that year.

The year is the reference history's three weeks, repeated. Each backtest is a process of its own. The first
table says how much a spread that is eight times as fine changes the three weeks' results.
"""

import argparse
import tempfile
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import rasterio

import vnbgeo
from benchmarks.timing import Usage, in_own_process, markdown_table, measured, reference_data
from vnbgeo.demand.observed import POINTS_PER_STEP, Spread

YEAR, START = 8760, datetime(2024, 1, 1, tzinfo=UTC)


def write_history(source: Path, path: Path, steps: int) -> None:
    with rasterio.open(source) as weeks, rasterio.open(path, "w", **weeks.profile | {"count": steps}) as year:
        year.descriptions = [f"{START + timedelta(hours=step):%Y-%m-%dT%H:%MZ}" for step in range(steps)]
        year.scales, bands = [weeks.scales[0]] * steps, weeks.read()
        for first in range(0, steps, len(bands)):
            part = bands[: steps - first]
            year.write(part, list(range(first + 1, first + len(part) + 1)))


def planned(study: Path, store: Path) -> str:
    keys = {"services.data.demand.over_time": "mean", "selection.alpha": 0.1, "validation.scenarios": 50}
    plan = vnbgeo.plan(study, method="greedy", store=store, overrides=keys, prefect=False)
    return f"{len(plan.station_ids)} stations, planned on the mean for {plan.validation.satisfaction:.2%}."


def timed(study: Path, store: Path, history: Path) -> Usage:
    keys = {"services.data.demand.path": str(history)}
    return measured(partial(vnbgeo.backtest, study, store=store, overrides=keys, prefect=False))[0]


def compare_spreads(study: Path, store: Path) -> str:
    rows, by_step = [], []
    for fineness in (POINTS_PER_STEP, 8 * POINTS_PER_STEP):
        with patch.object(Spread, "over", partial(Spread.over, fineness=fineness)):
            result = vnbgeo.backtest(study, store=store, prefect=False)
        query = "SELECT satisfaction FROM backtest_steps WHERE backtest_id = ? ORDER BY observed_at"
        by_step.append(np.ravel(vnbgeo.sql(query, [result.backtest_id], store=store).rows))
        [service], change = result.services.values(), 100 * np.abs(by_step[-1] - by_step[0]).max()
        rows.append(
            [f"{fineness:,}", f"{service.satisfaction:.3%}", f"{service.availability:.1%}", f"{change:.3f}"]
        )
    return markdown_table(
        ["Points a step", "Served", "Hours on target", "Largest change in a step, points (goal 0.1)"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=YEAR)
    steps, study = parser.parse_args().steps, reference_data() / "studies/helsinki/study.toml"
    with tempfile.TemporaryDirectory() as name:
        store, history = Path(name) / "store", Path(name) / "history.tif"
        for part in (planned, compare_spreads):
            print(in_own_process(part, study, store), end="\n\n")
        found = {}
        for count in (steps // 10, steps):
            in_own_process(write_history, study.with_name("history.tif"), history, count)
            found[count] = in_own_process(timed, study, store, history)
    rows = [
        [f"{count:,}", *usage.figures(), f"{usage.wall_s / found[steps // 10].wall_s:.1f}"]
        for count, usage in found.items()
    ]
    print(markdown_table(["Steps", "Seconds", "CPU seconds", "Peak, GiB", "Ratio (goal 12)"], rows))


if __name__ == "__main__":
    main()
