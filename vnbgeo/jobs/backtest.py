"""Replays a study's history on a stored selection. It changes no lease or ratio, and raises no drift."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.history import open_history
from vnbgeo.ingest.notes import Notes
from vnbgeo.jobs.export import export_folder
from vnbgeo.jobs.in_force import require_in_force
from vnbgeo.jobs.run import DIRECT, Executor, running
from vnbgeo.model import Stations
from vnbgeo.outputs.report import write_backtest_report
from vnbgeo.results import BacktestResult
from vnbgeo.store import Store
from vnbgeo.store.backtests import load_replay, save_backtest
from vnbgeo.store.inputs import load_region, load_stations
from vnbgeo.store.rows import rows_of
from vnbgeo.store.selections import load_leased_ids
from vnbgeo.study import Study
from vnbgeo.validation.backtest import backtest as slice_history

_REPORT, _CHART = "report.html", "backtest.png"


def backtest(
    study: Study, store: Store, selection: int | None = None, executor: Executor = DIRECT
) -> BacktestResult:
    with running("backtest", study, store, executor) as run:
        selection_id, notes = require_in_force(store, study) if selection is None else selection, Notes()
        leased, planned = _stored(study, store, selection_id, notes)
        with ExitStack() as stack, executor.solving(study):
            history = run.step("ingest", lambda: stack.enter_context(open_history(study, planned, notes)))
            rates = run.step("slice", lambda: slice_history(history, leased, study.services))
        run.warnings += notes.warnings
        backtest_id = run.keep(
            lambda commit: save_backtest(commit, commit.new_id(), study, selection_id, history, rates)
        )
        with store.reading() as db:
            replay = load_replay(db, backtest_id)
        with export_folder(store, f"{study.name}-backtest", backtest_id) as (folder, draft):
            write_backtest_report(draft / _REPORT, draft / _CHART, replay)
        return BacktestResult(
            **vars(replay.backtest),
            report=folder / _REPORT,
            chart=folder / _CHART,
            database=store.layout.published,
        )


def _stored(study: Study, store: Store, selection_id: int, notes: Notes) -> tuple[Stations, Area]:
    """The leased stations as they were when selected, under today's model of coverage; and their region."""
    unknown = InputError(
        f"there is no selection {selection_id} in {store.layout.folder}; `vnbgeo runs` lists them"
    )
    if not (store.exists and 0 < selection_id < 2**63):
        raise unknown
    with store.reading() as db:
        if not (
            rows := rows_of(
                db, "SELECT study, inputs_id FROM selections WHERE selection_id = ?", selection_id
            )
        ):
            raise unknown
        [row] = rows
        stations, (region, crs) = load_stations(db, row["inputs_id"]), load_region(db, row["inputs_id"])
        leased = stations.take(np.isin(stations.station_id, load_leased_ids(db, selection_id)))
    if row["study"] != study.name:
        notes.warnings.append(f"selection {selection_id} was made for another study, {row['study']!r}")
    if leased.coverage != study.coverage.rules:
        notes.warnings.append(f"selection {selection_id} was made under other [coverage] settings than these")
    return replace(leased, coverage=study.coverage.rules), Area(region, crs, "the selection's region")
