"""Each service's satisfaction over time, against its target."""

import pandas as pd
import streamlit as st

from vnbgeo.outputs.headline import Figure, Served, observed_shares
from vnbgeo.outputs.palette import INK, MAIN, SOFT, TARGET, TROUBLE
from vnbgeo.outputs.wording import number
from vnbgeo.results import Observation

from . import text, widgets
from .charts import DASHED, Spec, amount, dots, draw, layer, share
from .source import Source, timezone_of
from .timeline import STEPS, changes, pooled
from .times import local_times, time_axis

_DAYS = {"All": None, "Last 30 days": 30, "Last week": 7, "Last day": 1}
_DAY_MS = 86_400_000
_MOST_CHANGES_NAMED = 15
_HEIGHT_PX = 170


def show(source: Source, study: str) -> None:
    if not (period := _choose_period(source, study)):
        text.note("Nothing has been sliced for this study yet. “vnbgeo slice” and “vnbgeo serve” do that.")
        return
    rows, step_s = pooled(source, study, *period)
    timezone = timezone_of(source, study)
    rows["Time"] = local_times(rows["at_ms"], timezone)
    changed = changes(source, study, *period)
    drifts = source.table("SELECT message FROM drifts WHERE study = ? AND ended_at IS NULL", study)
    for message in drifts["message"]:
        text.trouble(f"Drift: {message}")

    slicings, worst = int(rows.groupby("service")["slicings"].sum().max()), rows.loc[rows["worst"].idxmin()]
    lowest = _lowest_share(rows, study, slicings)
    widgets.headline(
        [
            Figure("Demand served", f"{lowest.share:.2%}", lowest.basis.replace("so far", "shown")),
            Figure("A service's worst slicing", f"{worst['worst']:.2%}", worst["service"]),
            Figure("Targets missed", f"{rows['missed'].sum():,}", "counted by service and slicing"),
            Figure("Changes of selection", f"{len(changed):,}", ""),
        ]
    )
    _explain(step_s if rows["slicings"].max() > 1 else None)
    x = time_axis("at_ms", rows["at_ms"].min(), period[1], timezone)
    for service, own in rows.groupby("service"):
        _introduce(service, own)
        _draw_service(own, changed, x)
    text.heading("Demand of all services")
    _draw_demand(rows, x)
    text.aside(f"Times and days are in {timezone}. The charts are of each moment sliced ideally.")


def _lowest_share(rows: pd.DataFrame, study: str, slicings: int) -> Served:
    demand, served = (rows[column] @ rows["slicings"] for column in ("demand_mbps", "served_mbps"))
    replayable = rows["replayable_mbps"].sum() * (rows["service"].nunique() > 1)
    under_ratios = rows["replayed_mbps"].sum() / replayable if replayable else None
    observed = Observation("slicings", study, slicings, served / demand if demand else 1, under_ratios)
    return observed_shares(observed, study)[0]


def _choose_period(source: Source, study: str) -> tuple[int, int] | None:
    """Its first and last milliseconds, or None if nothing was ever sliced."""
    [(first_ms, last_ms)] = source.table(
        "SELECT epoch_ms(min(observed_at)), epoch_ms(max(observed_at)) FROM slicings WHERE study = ?", study
    ).itertuples(index=False)
    if pd.isna(last_ms):
        return None
    period = st.segmented_control("Period", list(_DAYS), default="All", label_visibility="collapsed")
    days = _DAYS[period or "All"]
    return int(last_ms - days * _DAY_MS if days else first_ms), int(last_ms)


def _explain(step_s: int | None) -> None:
    keys = [("line", MAIN, "Demand served")]
    if step_s:
        keys = [("line", MAIN, f"Served in each {STEPS[step_s]}"), ("area", MAIN, "Its worst slicing")]
    marks = [("dashes", TARGET, "Target"), ("speck", TROUBLE, "Missed"), ("upright", INK, "A new selection")]
    text.legend(keys + marks)


def _introduce(service: str, rows: pd.DataFrame) -> None:
    missed = f"target missed in {rows['missed'].sum():,} of {rows['slicings'].sum():,} slicings"
    with st.container(gap=None):
        text.heading(service)
        text.aside(f"Worst {rows['worst'].min():.2%}; {missed if rows['target'].count() else 'no target'}")


def _draw_service(rows: pd.DataFrame, changed: pd.DataFrame, x: Spec) -> None:
    lowest = rows[["worst", "target"]].min().min()
    floor = max(0, lowest - max(0.2 * (1 - lowest), 0.005))
    y = share("satisfaction", "Served", domain=[floor, 1], nice=False)
    y["axis"]["tickCount"] = 4
    rows = rows.assign(
        Served=rows["satisfaction"].map("{:.2%}".format),
        Worst=rows["worst"].map("{:.2%}".format),
        Demand=[f"{number(each)} Mbit/s" for each in rows["demand_mbps"]],
    )
    tips = ("Time", "Served", "Worst", "Demand")
    target, at_target = {"color": TARGET, **DASHED}, y | {"field": "target"}
    miss = {"color": TROUBLE, "size": 70 if len(rows) < 100 else 25, "opacity": 1}
    name = {"align": "left", "baseline": "bottom", "dx": 4, "dy": -3, "y": "height", "color": INK}
    layers = [
        layer("rows", "area", {"color": MAIN, "opacity": 0.2}, x=x, y=y, y2={"field": "worst"}),
        layer("targets", "line", target | {"interpolate": "step-after"}, x=x, y=at_target)
        if len(rows) > 1
        else layer("targets", "rule", target, y=at_target),
        layer("rows", "line", {"color": MAIN}, x=x, y=y),
        layer("rows", "circle", dots(len(rows)), tips, x=x, y=y),
        layer("missed", "circle", miss, tips, x=x, y=y | {"field": "worst"}),
        layer("changed", "rule", {"color": INK, **DASHED}, ("Selection", "Cause", "Reason"), x=x),
        layer("named", "text", name, x=x, text={"field": "Selection"}),
    ]
    named = changed if len(changed) <= _MOST_CHANGES_NAMED else changed[:0]
    targets, missed = rows.dropna(subset="target"), rows[rows["missed"] > 0]
    draw(layers, _HEIGHT_PX, rows=rows, targets=targets, missed=missed, changed=changed, named=named)


def _draw_demand(rows: pd.DataFrame, x: Spec) -> None:
    totals = rows.groupby("step").agg({"at_ms": "min", "Time": "min", "demand_mbps": "sum"})
    totals["Demand"] = [f"{number(each)} Mbit/s" for each in totals["demand_mbps"]]
    y = amount("demand_mbps", "Mbit/s", zero=True)
    layers = [
        layer("totals", "area", {"color": SOFT, "opacity": 0.6}, x=x, y=y),
        layer("totals", "circle", dots(len(totals)), ("Time", "Demand"), x=x, y=y),
    ]
    draw(layers, _HEIGHT_PX, totals=totals)
