"""A selection as a picture: demand, cells, and the leased stations by provider."""

import math
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import matplotlib as mpl
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from shapely.plotting import patch_from_polygon

from vnbgeo.outputs.palette import DEMAND_COLOURS, FIGURE_STYLE, INK, PROVIDER_COLOURS
from vnbgeo.outputs.summaries import number
from vnbgeo.problem import Region, Service
from vnbgeo.results import SelectionResult

_PIXELS = 900


def draw_map(path: Path, selection: SelectionResult, services: Sequence[Service]) -> None:
    region = selection.region.geometry.iloc[0]
    west, south, east, north = region.bounds
    margin = 0.04 * max(east - west, north - south)
    with mpl.rc_context(FIGURE_STYLE):
        # Inches, laid out by hand: a layout engine would draw everything twice.
        map_height = 8 * float(np.clip((north - south) / (east - west), 0.6, 1.1))
        figure = Figure(figsize=(11, map_height + 1.2))
        frame = (0.3 / 11, 0.2 / (map_height + 1.2), 8 / 11, map_height / (map_height + 1.2))
        axes = figure.add_axes(frame, aspect="equal", anchor="W")
        axes.set_axis_off()
        demand = _draw_demand(axes, region, services)
        _draw_cells(axes, selection)
        _draw_stations(axes, selection)
        axes.set(xlim=(west - margin, east + margin), ylim=(south - 2 * margin, north + margin))
        _draw_scale(axes, west, south - 1.5 * margin, east - west)
        _draw_key(axes, selection, demand)
        _write_heading(axes, selection)
        figure.savefig(path, dpi=140)


def _draw_demand(axes: Axes, region: Region, services: Sequence[Service]) -> ScalarMappable:
    west, south, east, north = region.bounds
    middles = (np.arange(_PIXELS) + 0.5) / _PIXELS
    x, y = west + middles * (east - west), south + middles * (north - south)
    density = np.sum([service.demand.density_at(x, y[:, None]) for service in services], axis=0)
    inside = density[shapely.contains_xy(region, *np.meshgrid(x, y)) & (density > 0)]
    low, high = np.quantile(inside, [0.02, 0.999]) if inside.size else (1, 10)
    low = min(max(low, high / 1e4), high / 3)
    colours = LinearSegmentedColormap.from_list("demand", DEMAND_COLOURS)
    scale = ScalarMappable(LogNorm(low, high), colours)
    pixels = scale.to_rgba(np.maximum(density, low), bytes=True)
    image = axes.imshow(pixels, extent=(west, east, south, north), origin="lower", interpolation="nearest")
    outline = axes.add_patch(_patch(region, fill=False, edgecolor=INK, linewidth=1.2, zorder=3))
    image.set_clip_path(outline)
    return scale


def _patch(shape: Region, **style: object) -> PathPatch:
    return patch_from_polygon(shape, **style)


def _draw_cells(axes: Axes, selection: SelectionResult) -> None:
    for cell in selection.cells.geometry[~selection.cells.is_empty]:
        axes.add_patch(_patch(cell, fill=False, edgecolor=INK, linewidth=0.5, alpha=0.6))


def _draw_stations(axes: Axes, selection: SelectionResult) -> None:
    stations = selection.stations
    idle, leased = stations[~stations["selected"]], stations[stations["selected"]]
    dot = 7 if len(idle) < 1000 else 1.5
    label = f" Not leased ({len(idle):,})"
    axes.scatter(idle.geometry.x, idle.geometry.y, dot, "#6B7480", alpha=0.55, linewidths=0, label=label)
    largest = 150 if len(leased) < 80 else 55
    providers = leased["provider"].fillna("").replace("", "Leased")
    for (provider, own), colour in zip(leased.groupby(providers), cycle(PROVIDER_COLOURS)):
        area = largest * np.sqrt(own["capacity_mbps"] / leased["capacity_mbps"].max())
        # The leading space keeps Matplotlib from hiding a name that starts with an underscore.
        label = f" {provider[:28]} ({len(own):,})"
        axes.scatter(own.geometry.x, own.geometry.y, area, colour, edgecolors=INK, zorder=4, label=label)


def _draw_scale(axes: Axes, x: float, y: float, width_m: float) -> None:
    power = 10 ** math.floor(math.log10(width_m / 4))
    length_m = max(step * power for step in (1, 2, 5) if step * power <= width_m / 4)
    axes.plot([x, x + length_m], [y, y], color=INK, linewidth=2.5, solid_capstyle="butt")
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    axes.annotate(label, (x + length_m, y), (6, 0), textcoords="offset points", va="center")


def _draw_key(axes: Axes, selection: SelectionResult, demand: ScalarMappable) -> None:
    handles = axes.get_legend_handles_labels()[0]
    cell = Patch(fill=False, edgecolor=INK, linewidth=0.5, label=" Cell")
    axes.legend(
        handles=[*handles[1:13], handles[0], cell],
        title="Stations, sized by capacity",
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        alignment="left",
        frameon=False,
        labelspacing=0.9,
    )
    bar = axes.figure.colorbar(demand, cax=axes.inset_axes((1.04, 0.08, 0.025, 0.3)), format="{x:,g}")
    bar.set_label("Demand, Mbit/s per km²")
    bar.minorticks_off()


def _write_heading(axes: Axes, selection: SelectionResult) -> None:
    summary = (
        f"{len(selection.station_ids):,} of {len(selection.stations):,} stations leased for "
        f"{number(selection.lease_cost)}; "
        f"{selection.validation.satisfaction:.2%} of demand served on fresh scenarios"
    )
    title = f"{selection.study[:60]}: selection {selection.selection_id} ({selection.method})"
    axes.set_title(title, loc="left", fontsize=15, fontweight="bold", pad=24)
    axes.annotate(summary, (0, 1), (0, 6), xycoords="axes fraction", textcoords="offset points", fontsize=11)
