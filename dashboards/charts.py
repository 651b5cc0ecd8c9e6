"""Charts in Vega-Lite. Users' names enter them only as data, never as part of the specification."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from vnbgeo.outputs.palette import MUTED

from .text import MAIN

Spec = dict[str, Any]
DASHED = {"strokeDash": [6, 4], "strokeWidth": 1.5}
_CONFIG = {
    "axis": {"labelColor": MUTED, "titleColor": MUTED, "gridColor": "#EBEEF2"},
    "axisY": {"minExtent": 48},  # so that charts above one another line up
    "legend": {"disable": True},
}


def amount(field: str, title: str, format: str = ",~r", **scale: Any) -> Spec:
    axis = {"format": format, "tickCount": 6}
    return {
        "field": field,
        "type": "quantitative",
        "title": title,
        "axis": axis,
        "scale": {"zero": False} | scale,
    }


def share(field: str, title: str, **scale: Any) -> Spec:
    return amount(field, title, ".2~%", **scale)


def moment(field: str, **scale: Any) -> Spec:
    """Of a column in milliseconds since 1970, shown in UTC wherever the browser is."""
    formats = {"date": "%b %d", "week": "%b %d", "hours": "%H:%M", "minutes": "%H:%M", "seconds": "%H:%M:%S"}
    axis = {"format": formats, "tickCount": 10}
    return {"field": field, "type": "temporal", "title": None, "axis": axis, "scale": {"type": "utc"} | scale}


def moment_within(field: str, first_ms: float, last_ms: float) -> Spec:
    margin_ms = 0.01 * (last_ms - first_ms) or 600_000
    # Vega-Lite would take a bare number for a year.
    ends = [{"expr": f"{end_ms:.0f}"} for end_ms in (first_ms - margin_ms, last_ms + margin_ms)]
    return moment(field, domain=ends)


def dots(count: int) -> Spec:
    """The style of a line's points. Where they are many they are unseen, and only carry the tooltips."""
    return {"color": MAIN, "size": 40, "opacity": int(count < 60)}


def layer(data: str, mark: str, style: Spec, tips: Sequence[str] = (), **encoding: Spec) -> Spec:
    """`tips` are the columns that its tooltip lists."""
    tooltip = {"tooltip": [{"field": tip, "type": "nominal"} for tip in tips]} if tips else {}
    return {
        "data": {"name": data},
        "mark": {"type": mark, "tooltip": None} | style,
        "encoding": encoding | tooltip,
    }


def draw(layers: Sequence[Spec], height: int, **data: pd.DataFrame) -> None:
    """Layers whose data is empty are left out."""
    drawn = [each for each in layers if len(data[each["data"]["name"]])]
    datasets = {name: rows for name, rows in data.items() if len(rows)}
    st.vega_lite_chart(
        {"layer": drawn, "datasets": datasets, "height": height, "config": _CONFIG}, width="stretch"
    )
