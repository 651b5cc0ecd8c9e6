"""Validated satisfaction against lease cost, as a picture."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from vnbgeo.outputs.headline import needs_steering, validated_on
from vnbgeo.outputs.palette import FIGURE_STYLE, INK, SERIES_COLOURS
from vnbgeo.results import FrontierPoint


def draw_frontier(path: Path, study: str, points: Sequence[FrontierPoint]) -> None:
    cost = [point.lease_cost for point in points]
    with mpl.rc_context(FIGURE_STYLE):
        figure = Figure(figsize=(9, 5.5), layout="constrained")
        served_on = f"Demand served on {validated_on(points[0].validation)}"
        axes = figure.add_subplot(xlabel="Lease cost", ylabel=served_on)
        low, high = zip(*(point.validation.satisfaction_interval for point in points), strict=True)
        axes.fill_between(cost, low, high, color=INK, alpha=0.15, linewidth=0, label=" 95% interval")
        served = [point.validation.satisfaction for point in points]
        axes.plot(cost, served, "o-", color=INK, linewidth=2, zorder=3, label=" All services")
        if any(needs_steering(point.validation) for point in points):
            alone = [point.validation.satisfaction_best_server or 0.0 for point in points]
            axes.plot(cost, alone, "o--", color=INK, mfc="white", label=" The same, on best servers only")
        for place, (point, y) in enumerate(zip(points, served, strict=True)):
            offset = (0, 8 if place % 2 else -15)  # above and below by turns, so that close ones stay apart
            axes.annotate(
                f"#{point.selection_id}",
                (point.lease_cost, y),
                offset,
                textcoords="offset points",
                ha="center",
            )

        services = points[0].validation.services
        for (name, first), colour in zip(services.items(), cycle(SERIES_COLOURS)):
            if len(services) > 1:
                shares = [point.validation.services[name].satisfaction for point in points]
                axes.plot(cost, shares, ".-", color=colour, linewidth=1.2, label=f" {name[:28]}")
            if first.target_satisfaction:
                label = f" Target of {name[:28]}"
                axes.axhline(first.target_satisfaction, color=colour, linestyle=":", label=label)

        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
        axes.legend(loc="lower right", frameon=False)
        axes.set_title(f"{study[:60]}: what each lease cost buys", loc="left", fontsize=14, fontweight="bold")
        figure.savefig(path, dpi=140)
