"""Each service's satisfaction over time, against its target."""

import pandas as pd
import streamlit as st

from vnbgeo.outputs.palette import INK, PROVIDER_COLOURS
from vnbgeo.outputs.summaries import number

from . import text, widgets
from .charts import DASHED, Spec, draw, layer, moment, share
from .source import Source
from .timeline import STEPS, changes, pooled

_DAYS = {"All": None, "Last 30 days": 30, "Last week": 7, "Last day": 1}
_DAY_MS = 86_400_000
_TARGET = PROVIDER_COLOURS[1]
_MOST_CHANGES_NAMED = 15


def show(source: Source, study: str) -> None:
    [extent] = source.table(
        """SELECT epoch_ms(min(observed_at)) AS first_ms, epoch_ms(max(observed_at)) AS last_ms
           FROM slicings WHERE study = ?""",
        study,
    ).itertuples()
    if pd.isna(extent.last_ms):
        text.note("Nothing has been sliced for this study yet. “vnbgeo slice” and “vnbgeo serve” do that.")
        return
    period = st.segmented_control("Period", list(_DAYS), default="All", label_visibility="collapsed")
    days, end_ms = _DAYS[period or "All"], int(extent.last_ms)
    start_ms = end_ms - days * _DAY_MS if days else int(extent.first_ms)
    rows, step_s = pooled(source, study, start_ms, end_ms)
    changed = changes(source, study, start_ms, end_ms)
    for drift in source.table(
        "SELECT message FROM drifts WHERE study = ? AND ended_at IS NULL", study
    ).itertuples():
        text.trouble(f"Drift: {drift.message}")

    demand, served = (rows[column] @ rows["slicings"] for column in ("demand_mbps", "served_mbps"))
    widgets.headline(
        {
            "Slicings": f"{rows.groupby('service')['slicings'].sum().max():,}",
            "Demand served": f"{served / demand if demand else 1:.2%}",
            "Targets missed": f"{rows['missed'].sum():,}",
            "Changes of selection": f"{len(changed):,}",
        }
    )
    _explain(step_s if rows["slicings"].max() > 1 else None)
    margin_ms = 0.01 * (rows["at_ms"].max() - rows["at_ms"].min()) or 60_000
    x = moment("at_ms", domain=[rows["at_ms"].min() - margin_ms, end_ms + margin_ms])
    changed = changed.assign(
        Selection=[f"#{each}" for each in changed["selection_id"]],
        Cause=changed["cause"],
        Reason=changed["reason"],
    )
    for service, own in rows.assign(Time=_times(rows["at_ms"])).groupby("service"):
        _draw_service(service, own, changed, x)


def _times(at_ms: pd.Series) -> pd.Series:
    return pd.to_datetime(at_ms, unit="ms").dt.strftime("%Y-%m-%d %H:%M UTC")


def _explain(step_s: int | None) -> None:
    keys = [("line", text.MAIN, "Demand served")]
    if step_s:
        keys = [
            ("line", text.MAIN, f"Served in each {STEPS[step_s]}"),
            ("area", text.MAIN, "Its worst slicing"),
        ]
    text.legend(
        [
            *keys,
            ("dashes", _TARGET, "Target"),
            ("speck", text.TROUBLE, "Target missed"),
            ("dashes", INK, "A new selection"),
        ]
    )


def _draw_service(service: str, rows: pd.DataFrame, changed: pd.DataFrame, x: Spec) -> None:
    missed = f"; target missed in {rows['missed'].sum():,} of {rows['slicings'].sum():,} slicings"
    with st.container(gap=None):
        text.heading(service)
        text.aside(
            f"Worst {rows['worst'].min():.2%}{missed if rows['target'].notna().any() else '; no target'}"
        )
    lowest = rows[["worst", "target"]].min().min()
    y = share(
        "satisfaction", "Served", domain=[max(0, lowest - max(0.1 * (1 - lowest), 0.005)), 1], nice=False
    )
    y["axis"]["tickCount"] = 4
    rows = rows.assign(
        Served=rows["satisfaction"].map("{:.2%}".format),
        Worst=rows["worst"].map("{:.2%}".format),
        Demand=[f"{number(each)} Mbit/s" for each in rows["demand_mbps"]],
    )
    tips = ("Time", "Served", "Worst", "Demand")
    dot = {"color": text.MAIN, "size": 30, "opacity": int(len(rows) < 60)}
    name = {"align": "left", "baseline": "bottom", "dx": 4, "dy": -3, "y": "height", "color": INK}
    target = {"color": _TARGET, "interpolate": "step-after", **DASHED}
    layers = [
        layer("rows", "area", {"color": text.MAIN, "opacity": 0.2}, x=x, y=y, y2={"field": "worst"}),
        layer(
            "targets",
            "line" if len(rows) > 1 else "rule",
            target,
            y=y | {"field": "target"},
            **({"x": x} if len(rows) > 1 else {}),
        ),
        layer("rows", "line", {"color": text.MAIN}, x=x, y=y),
        layer("rows", "circle", dot, tips, x=x, y=y),
        layer(
            "missed",
            "circle",
            {"color": text.TROUBLE, "size": 40, "opacity": 1},
            tips,
            x=x,
            y=y | {"field": "worst"},
        ),
        layer("changed", "rule", {"color": INK, **DASHED}, ("Selection", "Cause", "Reason"), x=x),
        layer("named", "text", name, x=x, text={"field": "Selection"}),
    ]
    named = changed if len(changed) <= _MOST_CHANGES_NAMED else changed[:0]
    targets = rows.dropna(subset="target")
    draw(
        layers, 190, rows=rows, targets=targets, missed=rows[rows["missed"] > 0], changed=changed, named=named
    )
