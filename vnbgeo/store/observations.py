"""What a selection has served of demand as it was observed: its history, backtests and slicings."""

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.results import Observation
from vnbgeo.store.rows import fitted, frame_of, rows_of


def load_observations(db: Connection, selection_id: int, study: str) -> list[Observation]:
    """Of the backtests, the latest and the worst. A plan's own is in `SelectionResult.backtest`."""
    backtests = rows_of(
        db,
        """FROM backtests WHERE selection_id = $1 AND backtest_id != $1
           QUALIFY backtest_id IN (
               max(backtest_id) OVER (),
               first(backtest_id) OVER (
                   ORDER BY round(least(satisfaction, satisfaction_under_ratios), 9), backtest_id DESC))
           ORDER BY backtest_id""",
        selection_id,
    )
    slicings = rows_of(
        db,
        """SELECT count(DISTINCT slicing_id) AS steps,
                  sum(s.served_mbps) / sum(s.demand_mbps) AS satisfaction,
                  CASE WHEN count(DISTINCT service) > 1 THEN sum(served_under_ratios_mbps)
                      / nullif(sum(s.demand_mbps) FILTER (served_under_ratios_mbps IS NOT NULL), 0)
                  END AS satisfaction_under_ratios
           FROM kept.slicings JOIN kept.service_slicings s USING (slicing_id)
           WHERE selection_id = ? HAVING sum(s.demand_mbps) > 0""",
        selection_id,
    )
    return [
        *_history(db, selection_id, study),
        *(fitted(Observation, row, source="backtest") for row in backtests),
        *(fitted(Observation, row, source="slicings", study=study) for row in slicings),
    ]


def _history(db: Connection, selection_id: int, study: str) -> list[Observation]:
    """From the replay that drift is measured against. That may leave out steps, and then counts all alike."""
    query = "SELECT DISTINCT observed_at, duration_s FROM history_steps WHERE selection_id = ? ORDER BY 1"
    durations_s = frame_of(db, query, selection_id)["duration_s"].to_numpy()
    rates = frame_of(
        db,
        """SELECT step_demands, step_losses FROM kept.baselines
           WHERE selection_id = $1 AND $1 NOT IN (SELECT backtest_id FROM kept.backtests)""",
        selection_id,
    )
    if rates.empty:
        return []
    asked_mbps, lost_mbps = (np.stack(rates[name].to_list()).sum(axis=0, dtype=float) for name in rates)
    time = durations_s if len(durations_s) == len(asked_mbps) else np.ones(len(asked_mbps))
    return [Observation("history", study, len(time), 1 - float(time @ lost_mbps / (time @ asked_mbps or 1)))]
