"""A study's slicings over time, pooled by the database so that a year draws as fast as a day."""

import pandas as pd

from .source import Source

_MOST_STEPS = 400
_HOUR_S, _DAY_S = 3600, 86_400
_FIRST_MONDAY_MS = 4 * 1000 * _DAY_S
STEPS = {
    1: "second",
    60: "minute",
    600: "ten-minute step",
    _HOUR_S: "hour",
    6 * _HOUR_S: "six-hour step",
    _DAY_S: "day",
    7 * _DAY_S: "week",
    30 * _DAY_S: "30-day step",
}


def step_for(span_s: float, slicings: int) -> int:
    """Few slicings are shown one by one."""
    if slicings <= _MOST_STEPS:
        return min(STEPS)
    return next((step_s for step_s in STEPS if span_s / step_s <= _MOST_STEPS), max(STEPS))


def pooled(source: Source, study: str, start_ms: int, end_ms: int) -> tuple[pd.DataFrame, int]:
    """A row for each service and step, and the step's seconds. A step keeps its worst slicing."""
    within = "study = ? AND epoch_ms(observed_at) BETWEEN ? AND ?"
    [extent] = source.table(
        f"""SELECT count(*) AS slicings, coalesce(epoch(max(observed_at) - min(observed_at)), 0) AS span_s
            FROM slicings WHERE {within}""",
        *(study, start_ms, end_ms),
    ).itertuples()
    step_s = step_for(extent.span_s, extent.slicings)
    # Days begin at local midnight, and weeks on Monday. The hour that comes twice stays two.
    into = f"(epoch_ms(local_at) - {_FIRST_MONDAY_MS}) % {1000 * step_s}"
    rows = source.table(
        f"""SELECT service, epoch_ms({"local_at" if step_s > _HOUR_S else "observed_at"}) - {into} AS step,
                   epoch_ms(min(observed_at))::DOUBLE AS at_ms, count(*) AS slicings,
                   avg(demand_mbps) AS demand_mbps, avg(served_mbps) AS served_mbps,
                   coalesce(sum(served_mbps) / nullif(sum(demand_mbps), 0), 1) AS satisfaction,
                   sum(served_under_ratios_mbps) AS replayed_mbps,
                   sum(demand_mbps) FILTER (served_under_ratios_mbps IS NOT NULL) AS replayable_mbps,
                   min(satisfaction) AS worst, count(*) FILTER (NOT target_met) AS missed,
                   arg_max(target_satisfaction, observed_at) AS target
            FROM satisfaction_history WHERE {within}
            GROUP BY service, step ORDER BY service, step""",
        *(study, start_ms, end_ms),
    )
    return rows, step_s


def changes(source: Source, study: str, start_ms: int, end_ms: int) -> pd.DataFrame:
    """The first slicing of each new selection. Its time is the demand's, not that of the adoption."""
    return source.table(
        """SELECT epoch_ms(observed_at)::DOUBLE AS at_ms, '#' || selection_id AS Selection,
                  cause AS Cause, reason AS Reason
           FROM (
               SELECT observed_at, selection_id FROM slicings WHERE study = ?
               QUALIFY selection_id != lag(selection_id) OVER (ORDER BY observed_at, slicing_id)
           ) LEFT JOIN tenures USING (selection_id) WHERE at_ms BETWEEN ? AND ? ORDER BY at_ms""",
        *(study, start_ms, end_ms),
    )
