"""Days are the study's own. In Rome, 27 October 2024 had 25 hours, from 22:00 UTC the day before."""

from datetime import UTC, date, datetime, timedelta
from types import SimpleNamespace

import duckdb
import pandas as pd
import pytest

import vnbgeo
from tests.village import FED, QUARTERS, drop_frame, write_history
from vnbgeo.outputs.backtests import Replay
from vnbgeo.store import Store
from vnbgeo.store.migrations import MIGRATIONS
from vnbgeo.store.schema import connected

ROME = "Europe/Rome"


@pytest.mark.slow
def test_daily_views_follow_the_clock_and_need_no_extension(village, store):
    keys = FED | {"schedule.timezone": ROME}
    plan = vnbgeo.evaluate(village, QUARTERS, adopt=True, overrides=keys)
    for moment in ("20241026T2159Z", "20241026T2200Z", "20241027T2259Z", "20241027T2300Z"):
        drop_frame(village, f"{moment}.tif", 1.0)
    vnbgeo.slice(village, overrides=keys)
    first = datetime(2024, 10, 26, 21, tzinfo=UTC)
    hours = [f"{first + timedelta(hours=hour):%Y-%m-%dT%H:%MZ}" for hour in range(27)]
    loads = [30 if hour == 4 else 1 for hour in range(27)]
    backtest = vnbgeo.backtest(village, overrides=keys | write_history(village, "video", loads, hours))
    assert plan.timezone == backtest.timezone == ROME
    assert "at 2024-10-27 02:00 CET" in backtest.report.read_text()

    def counts(db):
        columns = {
            "daily_satisfaction": "slicings",
            "daily_utilisation": "slicings",
            "backtest_days": "steps",
        }
        queries = (f"SELECT DISTINCT day, {name} FROM {view} ORDER BY day" for view, name in columns.items())
        return [db.execute(query).fetchall() for query in queries]

    days = [date(2024, 10, day) for day in (26, 27, 28)]
    expected = [list(zip(days, each, strict=True)) for each in ((1, 2, 1), (1, 2, 1), (1, 25, 1))]
    layout = Store(store).layout
    with duckdb.connect(layout.published, read_only=True, config={"autoload_known_extensions": False}) as db:
        db.execute("SET TimeZone = 'Pacific/Auckland'")
        assert counts(db) == expected
        # Python's DuckDB has time zones built in, and other clients do not.
        views = " ".join(
            sql.lower() for (sql,) in db.sql("SELECT sql FROM duckdb_views() WHERE NOT internal").fetchall()
        )
        assert not any(word in views for word in ("timezone(", "time zone", "timestamptz"))

    with connected(layout.private) as db:
        db.execute("UPDATE kept.slicings SET timezone = NULL, local_at = NULL")
        db.execute("UPDATE kept.backtest_steps SET local_at = NULL")
        [add_local_times] = filter(callable, MIGRATIONS[4])
        add_local_times(db)
        assert counts(db) == expected


def test_a_chart_by_day_pools_local_days():
    at = pd.date_range("2023-12-31 23:00", "2024-12-31 22:00", freq="h", tz="UTC")
    local = at.tz_convert(ROME).tz_localize(None)
    rates = {"demand_mbps": local.day_of_year * 1.0, "served_mbps": 1.0, "served_under_ratios_mbps": None}
    steps = pd.DataFrame(
        {"service": "video", "observed_at": at.tz_localize(None), "local_at": local, "duration_s": 3600.0}
        | rates
        | {"satisfaction": 1.0}
    )
    backtest = SimpleNamespace(steps=len(at), first_at=at[0], last_at=at[-1], timezone=ROME)
    days = Replay(backtest, steps, pd.DataFrame()).by_time("video")
    assert days["demand_mbps"].tolist() == list(range(1, 367))
    lengths = days["observed_at"].diff().dropna() / pd.Timedelta(hours=1)
    assert (lengths.value_counts().to_dict(), days["stretch"].max()) == ({24: 363, 23: 1, 25: 1}, 0)
