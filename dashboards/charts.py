"""Charts in Vega-Lite. Users' names enter them only as data, never as part of the specification."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from vnbgeo.outputs.palette import MAIN, MUTED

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
