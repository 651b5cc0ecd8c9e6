"""How a selection would have served a history: by time, and by hour of the week."""

import pandas as pd
import streamlit as st

from vnbgeo.outputs.backtests import WEEKDAYS, Replay, has_ratios, service_tables
from vnbgeo.outputs.headline import Figure, backtest_shares
from vnbgeo.outputs.palette import MAIN, SECOND, TARGET
from vnbgeo.outputs.wording import local_time, number

from . import text, widgets
from .charts import DASHED, Spec, dots, draw, layer, share
from .source import Source, replay_of
from .times import local_times, time_axis

_HEIGHT_PX = 190
_HOURS = {
    "field": "hour_of_week",
    "type": "quantitative",
    "title": None,
    "scale": {"domain": [0, 168], "nice": False},
    "axis": {
        "values": list(range(0, 168, 24)),
        "labelExpr": f"{list(WEEKDAYS)}[datum.value / 24]",
        "labelAlign": "left",
    },
}


def show(source: Source, study: str) -> None:
    rows = source.table("FROM backtests WHERE study = ? ORDER BY backtest_id DESC", study)
    if rows.empty:
        text.note(
            "This study has no backtest yet. “vnbgeo backtest STUDY” replays its history on a selection."
        )
        return
    choices = {
        row.backtest_id: f"#{row.backtest_id} · selection {row.selection_id} · "
        + " to ".join(
            f"{end.tz_localize('UTC').tz_convert(row.timezone):%Y-%m-%d}"
            for end in (row.first_at, row.last_at)
        )
        for row in rows.itertuples()
    }
    replay = replay_of(source, widgets.choose("Backtest", choices, study))
    backtest = replay.backtest
    lowest = backtest_shares(backtest)[0]
    name, worst = min(backtest.services.items(), key=lambda each: each[1].worst_satisfaction)
    span = " to ".join(local_time(end, backtest.timezone) for end in (backtest.first_at, backtest.last_at))
    when = f"{name}, at {local_time(worst.worst_at, backtest.timezone)}"
    widgets.headline(
        [
            Figure("Demand served", f"{lowest.share:.2%}", lowest.basis),
            Figure("A service's worst step", f"{worst.worst_satisfaction:.2%}", when),
            Figure("Steps", f"{backtest.steps:,}", f"as observed, from {span}"),
        ]
    )
    for warning in backtest.warnings:
        text.trouble(warning)
    for table in service_tables(backtest):
        text.figures(table.header, table.rows)
    ratios = [("line", SECOND, "Under the ratios of the step before")] * has_ratios(backtest)
    keys = [("area", MAIN, "Down to the worst step"), ("dashes", TARGET, "Target")]
    text.legend([("line", MAIN, "Served"), *ratios, *keys])
    for service in backtest.services:
        text.heading(service)
        _draw_service(replay, service)
    steps = replay.steps
    st.download_button(
        "Download CSV", lambda: widgets.as_csv(steps), "backtest.csv", "text/csv", on_click="ignore"
    )


def _draw_service(replay: Replay, service: str) -> None:
    by_time, backtest = replay.by_time(service), replay.backtest
    at = by_time.pop("observed_at")
    by_time = by_time.assign(
        at_ms=(at - pd.Timestamp(0)) / pd.Timedelta(1, "ms"), When=local_times(at, backtest.timezone)
    )
    charts = [
        (
            f"By {replay.pool or 'step'}, in {backtest.timezone}",
            by_time,
            time_axis("at_ms", by_time["at_ms"].min(), by_time["at_ms"].max(), backtest.timezone, 7),
        )
    ]
    if replay.has_hours:
        by_hour = replay.by_hour(service)
        by_hour["When"] = [f"{WEEKDAYS[hour // 24]} {hour % 24:02}:00" for hour in by_hour["hour_of_week"]]
        charts.append((f"By hour of the week, in {backtest.timezone}", by_hour, _HOURS))

    target = backtest.services[service].target_satisfaction
    shares = by_time[["worst_satisfaction", "satisfaction_under_ratios"]]
    lowest = min(shares.min().min(), target or 1.0)
    y = share(
        "satisfaction", "Served", domain=[max(0, lowest - max(0.1 * (1 - lowest), 0.005)), 1], nice=False
    )
    for column, (title, rows, x) in zip(st.columns(len(charts)), charts, strict=True):
        with column:
            text.aside(title)
            _draw(rows, x, y, target, with_ratios=has_ratios(backtest))


def _draw(rows: pd.DataFrame, x: Spec, y: Spec, target: float | None, with_ratios: bool) -> None:
    rows = rows.assign(
        Served=rows["satisfaction"].map("{:.2%}".format),
        Worst=rows["worst_satisfaction"].map("{:.2%}".format),
        Demand=[f"{number(each)} Mbit/s" for each in rows["demand_mbps"]],
    )
    along = {"x": x, "detail": {"field": "stretch", "type": "nominal"}}
    layers = [
        layer(
            "rows",
            "area",
            {"color": MAIN, "opacity": 0.2},
            (),
            y=y,
            y2={"field": "worst_satisfaction"},
            **along,
        ),
        layer("targets", "rule", {"color": TARGET, **DASHED}, y=y),
        layer(
            "replayed",
            "line",
            {"color": SECOND, "clip": True},
            (),
            y=y | {"field": "satisfaction_under_ratios"},
            **along,
        ),
        layer("rows", "line", {"color": MAIN, "strokeWidth": 1.5}, (), y=y, **along),
        layer("rows", "circle", dots(len(rows)), ("When", "Served", "Worst", "Demand"), x=x, y=y),
    ]
    replayed = rows.dropna(subset="satisfaction_under_ratios") if with_ratios else rows[:0]
    targets = pd.DataFrame({"satisfaction": [target] if target else []})
    draw(layers, _HEIGHT_PX, rows=rows, targets=targets, replayed=replayed)
