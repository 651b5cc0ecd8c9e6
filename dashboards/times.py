"""Times as the study's own clocks show them, wherever the browser is."""

from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import pandas as pd
from matplotlib.dates import AutoDateLocator, num2date

from vnbgeo.outputs.wording import local_time

from .charts import Spec

_LEAST_MARGIN_MS = 30_000


def local_times(moments: pd.Series, timezone: str) -> list[str]:
    """Of moments in UTC, or of milliseconds since 1970."""
    unit = "ms" if pd.api.types.is_numeric_dtype(moments) else None
    return [local_time(each, timezone) for each in pd.to_datetime(moments, unit=unit, utc=True)]


def time_axis(field: str, first_ms: float, last_ms: float, timezone: str, most_ticks: int = 12) -> Spec:
    """For a column in milliseconds since 1970. Vega knows only UTC and the browser's time zone."""
    margin_ms, zone = max(0.01 * (last_ms - first_ms), _LEAST_MARGIN_MS), ZoneInfo(timezone)
    ends_ms = [float(first_ms - margin_ms), float(last_ms + margin_ms)]
    first, last = (datetime.fromtimestamp(each / 1000, UTC).astimezone(zone) for each in ends_ms)
    locator = AutoDateLocator(zone, minticks=3, maxticks=most_ticks)  # type: ignore[no-untyped-call]
    rounded = num2date(locator.tick_values(first, last), zone)  # type: ignore[no-untyped-call]
    ticks = [each for each in rounded if first <= each <= last]
    clock = "%H:%M:%S" if any(each.second for each in ticks) else "%H:%M"
    day = "%b %d" if (last - first).days < 300 else "%Y-%m-%d"
    labels = [f"{each:{day if each.time() == time() else clock}}" for each in ticks]
    if ticks and ticks[0].time() != time():
        labels[0] = f"{ticks[0]:{day} {clock}}"
    values = [round(each.timestamp()) * 1000 for each in ticks]
    axis = {"values": values, "labelExpr": f"{labels}[indexof({values}, datum.value)]"}
    scale = {"domain": ends_ms, "nice": False, "zero": False}
    return {"field": field, "type": "quantitative", "title": None, "axis": axis, "scale": scale}
