"""Backtests, into the store and back."""

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.demand.history import History
from vnbgeo.outputs.backtests import Replay
from vnbgeo.results import Backtest, ServiceBacktest
from vnbgeo.store.commit import Commit
from vnbgeo.store.rows import fitted, frame_of, rows_of, stored_time
from vnbgeo.store.runs import load_warnings
from vnbgeo.store.timezones import wall_time
from vnbgeo.study import Study
from vnbgeo.validation.backtest import StepRates


def save_backtest(
    commit: Commit, backtest_id: int, study: Study, selection_id: int, history: History, rates: StepRates
) -> int:
    timezone = study.timezone
    commit.add_row("backtests", backtest_id=backtest_id, selection_id=selection_id, timezone=timezone)
    local = [wall_time(start, timezone) for start in history.starts]
    times = {
        "observed_at": list(map(stored_time, history.starts)),
        "local_at": local,
        "duration_s": history.durations_s,
        "hour_of_week": [24 * each.weekday() + each.hour for each in local],
    }
    for position, service in enumerate(study.services):
        key = {"backtest_id": backtest_id, "service": service.name}
        targets = service.model_dump(include={"target_satisfaction", "target_availability"})
        commit.add_row("backtest_services", position=position, **targets, **key)
        own = {name: np.ma.masked_invalid(mbps[:, position]) for name, mbps in vars(rates).items()}
        commit.add("backtest_steps", times | own, **key)
    return backtest_id


def load_backtest(db: Connection, backtest_id: int) -> Backtest | None:
    """A plan's own has the id of its selection, and leaves the warnings to that."""
    for row in rows_of(db, "FROM backtests WHERE backtest_id = ?", backtest_id):
        services = rows_of(db, "FROM service_backtests WHERE backtest_id = ? ORDER BY position", backtest_id)
        return fitted(
            Backtest,
            row,
            services={each["service"]: fitted(ServiceBacktest, each) for each in services},
            warnings=[] if backtest_id == row["selection_id"] else load_warnings(db, row["run_id"]),
        )
    return None


def load_replay(db: Connection, backtest_id: int) -> Replay:
    backtest = load_backtest(db, backtest_id)
    assert backtest
    return Replay(
        backtest,
        frame_of(db, "FROM backtest_steps WHERE backtest_id = ? ORDER BY observed_at", backtest_id),
        frame_of(db, "FROM backtest_hours WHERE backtest_id = ? ORDER BY hour_of_week", backtest_id),
    )
