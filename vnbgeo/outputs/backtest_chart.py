"""A backtest as a picture: satisfaction and demand, by time and by hour of the week."""

from io import BytesIO
from zoneinfo import ZoneInfo

import matplotlib as mpl
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from vnbgeo.outputs.backtests import WEEKDAYS, Replay, has_ratios
from vnbgeo.outputs.palette import FIGURE_STYLE, MAIN, MUTED, SECOND, SOFT, TARGET

_IDEAL, _DEMAND = MAIN, SOFT
_RATIOS, _TARGET = SECOND, TARGET
_MOST_SERVICES = 12  # more would make the picture too tall to read; the tables have them all
_FEW_POINTS = 60  # these get a dot each


def draw_backtest(replay: Replay) -> bytes:
    """As a PNG."""
    services = replay.backtest.services
    columns = {"observed_at": {name: replay.by_time(name) for name in services}}
    if replay.has_hours:
        columns["hour_of_week"] = {name: replay.by_hour(name) for name in services}
    drawn = list(services)[:_MOST_SERVICES]
    with mpl.rc_context(FIGURE_STYLE):
        figure = Figure(figsize=(11, 2.3 + 1.9 * len(drawn)), layout="constrained")
        heights = [1.0] * len(drawn) + [0.7]
        grid = figure.subplots(
            len(heights), len(columns), sharex="col", sharey="row", squeeze=False, height_ratios=heights
        )
        for (*above, below), (x, rows) in zip(grid.T, columns.items(), strict=True):
            for axes, name in zip(above, drawn, strict=True):
                _draw_service(
                    axes, rows[name], x, services[name].target_satisfaction, has_ratios(replay.backtest)
                )
            _draw_demand(below, list(rows.values()), x)
        for axes, name in zip(grid[:, 0], [*drawn, "All demand, Mbit/s"], strict=True):
            axes.set_title(name[:60], loc="left", fontsize=10, fontweight="bold")
        _label(list(grid[-1]), replay)
        keys: dict[str, Artist] = {}
        for axes in grid.flat:
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
            keys |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        figure.legend(keys.values(), list(keys), loc="outside upper left", ncols=len(keys), frameon=False)
        figure.savefig(png := BytesIO(), format="png", dpi=120)
    return png.getvalue()


def _draw_service(axes: Axes, rows: pd.DataFrame, x: str, target: float | None, with_ratios: bool) -> None:
    for _, part in rows.groupby("stretch"):
        dot = "." if len(rows) < _FEW_POINTS or len(part) == 1 else ""
        axes.plot(part[x], part["satisfaction"], color=_IDEAL, marker=dot, lw=1.2, zorder=3, label="Served")
        if with_ratios:
            label = "Under the ratios of the step before"
            axes.plot(
                part[x], part["satisfaction_under_ratios"], color=_RATIOS, marker=dot, lw=1.2, label=label
            )
        if (rows["worst_satisfaction"] < rows["satisfaction"] - 1e-9).any():
            band = part["worst_satisfaction"], part["satisfaction"]
            axes.fill_between(part[x], *band, color=_IDEAL, alpha=0.2, lw=0, label="Down to the worst step")
    if target:
        axes.axhline(target, color=_TARGET, linestyle="--", lw=1.2, label="Target")
    shares = rows[["worst_satisfaction", "satisfaction_under_ratios"]]
    lowest = min(shares.min().min(), target or 1.0, 0.995, axes.get_ylim()[0] if x != "observed_at" else 1.0)
    axes.set_ylim(lowest - 0.04 * (1 - lowest), 1 + 0.05 * (1 - lowest))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_demand(axes: Axes, services: list[pd.DataFrame], x: str) -> None:
    rows = services[0].assign(demand_mbps=sum(each["demand_mbps"].to_numpy() for each in services))
    for _, part in rows.groupby("stretch"):
        axes.fill_between(part[x], part["demand_mbps"], color=_DEMAND, lw=1)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))


def _label(bottom: list[Axes], replay: Replay) -> None:
    by_time, *by_hour = bottom
    by_time.set_xlabel(f"By {replay.pool or 'step'}, in {replay.backtest.timezone}", color=MUTED)
    by_time.set_ylim(bottom=0)
    zone = ZoneInfo(replay.backtest.timezone)
    ticks = AutoDateLocator(zone)  # type: ignore[no-untyped-call]
    by_time.xaxis.set_major_locator(ticks)
    by_time.xaxis.set_major_formatter(ConciseDateFormatter(ticks, zone))  # type: ignore[no-untyped-call]
    for axes in by_hour:
        axes.set_xticks(range(0, 169, 24), [""] * 8)
        axes.set_xticks(range(12, 168, 24), WEEKDAYS, minor=True)
        axes.tick_params(which="minor", length=0, pad=6)
        axes.set_xlim(0, 168)
        axes.set_xlabel(f"By hour of the week, in {replay.backtest.timezone}", color=MUTED)
