"""A backtest in words, and as the rows that its charts draw."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from vnbgeo.outputs.headline import backtest_shares
from vnbgeo.outputs.wording import Summary, Table, local_time, number, share_or_dash
from vnbgeo.results import Backtest, BacktestResult, ServiceBacktest

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_HOUR_S, _DAY_S = 3600, 86_400
_POOLS_S = {"hour": _HOUR_S, "6 hours": 6 * _HOUR_S, "day": _DAY_S, "week": 7 * _DAY_S}
_SHORTEST_POOL = 0.8  # of the usual length: the clocks may go forward within one
_A_MONDAY = pd.Timestamp("2024-01-01")
_MOST_DRAWN = 800  # about a chart's width in pixels


@dataclass(frozen=True, eq=False)
class Replay:
    """A stored backtest, with its rows of the views `backtest_steps` and `backtest_hours`."""

    backtest: Backtest
    steps: pd.DataFrame
    hours: pd.DataFrame

    @property
    def has_hours(self) -> bool:
        """Whether its steps are short enough to tell the hours of a day apart."""
        return bool(self.steps["duration_s"].median() <= _DAY_S / 2)

    @property
    def pool(self) -> str | None:
        """What a chart by time shows as one, if the steps are too many to draw."""
        if self.backtest.steps <= _MOST_DRAWN:
            return None
        span_s = (self.backtest.last_at - self.backtest.first_at).total_seconds()
        return next((name for name, each_s in _POOLS_S.items() if span_s / each_s <= _MOST_DRAWN), "week")

    def by_time(self, service: str) -> pd.DataFrame:
        """With the columns of `by_hour`. Rows with the same `stretch` follow each other without a gap."""
        steps = self.steps[self.steps["service"] == service]
        at, seconds = steps["observed_at"], steps["duration_s"]
        replayed = steps["served_under_ratios_mbps"].astype(float)
        volumes = pd.DataFrame(
            {
                "seconds": seconds,
                "asked": steps["demand_mbps"] * seconds,
                "served": steps["served_mbps"] * seconds,
                "asked_later": steps["demand_mbps"] * seconds * replayed.notna(),
                "replayed": replayed * seconds,
            }
        )
        pool = self._pool_starts(steps, self.pool) if self.pool else at
        sums, ends = volumes.groupby(pool).sum(), (at + pd.to_timedelta(seconds, "s")).groupby(pool).max()
        waits_s = (sums.index.to_series() - ends.shift()).dt.total_seconds()
        rows = {
            "demand_mbps": sums["asked"] / sums["seconds"],
            "satisfaction": (sums["served"] / sums["asked"]).fillna(1.0),
            "satisfaction_under_ratios": sums["replayed"] / sums["asked_later"],
            "worst_satisfaction": steps["satisfaction"].groupby(pool).min(),
            "stretch": (waits_s >= (_SHORTEST_POOL * _POOLS_S[self.pool] if self.pool else 1)).cumsum(),
        }
        return pd.DataFrame(rows).reset_index()

    def _pool_starts(self, steps: pd.DataFrame, pool: str) -> pd.Series:
        """In UTC. Days begin at local midnight, and weeks on Monday."""
        into = (steps["local_at"] - _A_MONDAY) % pd.Timedelta(seconds=_POOLS_S[pool])
        if pool == "hour":  # the hour that comes twice stays two
            return (steps["observed_at"] - into).rename("observed_at")
        starts = (steps["local_at"] - into).dt.tz_localize(
            ZoneInfo(self.backtest.timezone), ambiguous=True, nonexistent="shift_forward"
        )
        return starts.dt.tz_convert(None).rename("observed_at")

    def by_hour(self, service: str) -> pd.DataFrame:
        """The hours of the week in which any step began."""
        hours = self.hours[self.hours["service"] == service]
        step_h = max(1.0, self.steps["duration_s"].median() / _HOUR_S)
        stretch = np.cumsum(hours["hour_of_week"].diff() > np.ceil(step_h))
        return hours.astype({"satisfaction_under_ratios": float}).assign(stretch=stretch)


def summarise_backtest(backtest: Backtest) -> Summary:
    span = " to ".join(local_time(end, backtest.timezone) for end in (backtest.first_at, backtest.last_at))
    ideal = f"{backtest.satisfaction:.2%} of all demand, with each step sliced ideally"
    *lower, _ = backtest_shares(backtest)
    facts = {
        "Steps": f"{backtest.steps:,} as observed, from {span}",
        "Served": "".join(f"{each.share:.2%} under the ratios of the step before; " for each in lower)
        + ideal,
    }
    if isinstance(backtest, BacktestResult):
        facts |= {"Report": str(backtest.report), "Chart": str(backtest.chart)}
    title = f"Backtest {backtest.backtest_id} of {backtest.study}, on selection {backtest.selection_id}"
    return Summary(title, facts, service_tables(backtest), backtest.warnings)


def service_tables(backtest: Backtest) -> list[Table]:
    """The ideal, and what ratios make of it."""
    replayed = [
        [name, share_or_dash(each.satisfaction_under_ratios), share_or_dash(each.availability_under_ratios)]
        for name, each in backtest.services.items()
    ]
    header = ["Under the ratios of the step before", "Served", "Time on target"]
    return [backtest_table(backtest), *[Table(header, replayed)] * has_ratios(backtest)]


def has_ratios(backtest: Backtest) -> bool:
    """Those of a lone service change nothing, and a plan's own backtest leaves them out."""
    return len(backtest.services) > 1 and backtest.satisfaction_under_ratios is not None


def backtest_table(backtest: Backtest) -> Table:
    rows = [
        [
            name,
            number(each.demand_mbps),
            share_or_dash(each.satisfaction),
            _backtest_target(each),
            share_or_dash(each.availability),
            f"{each.worst_satisfaction:.2%} at {local_time(each.worst_at, backtest.timezone)}",
        ]
        for name, each in backtest.services.items()
    ]
    return Table(["Service", "Mean Mbit/s", "Served", "Target", "Time on target", "Worst step"], rows)


def _backtest_target(service: ServiceBacktest) -> str:
    if service.target_satisfaction is None:
        return "none"
    reached, wanted, how_often = service.satisfaction, service.target_satisfaction, ""
    if service.target_availability and service.availability is not None:
        reached, wanted = service.availability, service.target_availability
        how_often = f" in {wanted:.2%} of the time"
    return f"{service.target_satisfaction:.2%}{how_often}, {'met' if reached >= wanted - 1e-9 else 'not met'}"
