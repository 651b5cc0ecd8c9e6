"""A selection or a slicing as a picture: demand, cells, stations, and where demand goes unserved."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from numpy.typing import ArrayLike
from shapely.plotting import patch_from_polygon

from vnbgeo.model import Grid
from vnbgeo.outputs.antennas import BestSignal
from vnbgeo.outputs.contents import Contents, Moment
from vnbgeo.outputs.headline import served_shares
from vnbgeo.outputs.palette import (
    DEMAND_COLOURS,
    FIGURE_STYLE,
    INK,
    MUTED,
    NO_SIGNAL_COLOUR,
    PAPER,
    SHORTAGE_COLOURS,
    SIGNAL_COLOURS,
    TROUBLE,
    rim_of,
)
from vnbgeo.outputs.providers import provider_groups
from vnbgeo.outputs.summaries import number
from vnbgeo.outputs.surfaces import Surface, demand_levels, shortage_levels
from vnbgeo.validation.areas import resolution_m

# Inches, laid out by hand: a layout engine would draw everything twice.
_WIDTH, _MAP_WIDTH, _EDGE, _HEADING, _KEY_LEFT, _KEY_WIDTH = 11.0, 7.9, 0.3, 1.05, 8.45, 2.15
HEADING_SHARE = 0.9 * _HEADING / _WIDTH  # the height of the heading, as a share of the picture's width
_MOST_PIXELS = 1200  # along a raster's side: more are sharper, and slower to draw

_SPECK = 0.01  # of the map's side: a part of a cell that is no larger than such a square has no outline
_WEDGE = [(-1, 0), *((2 * math.cos(a) - 1, 2 * math.sin(a)) for a in np.linspace(-0.33, 0.33, 9)), (-1, 0)]

Key = list[Line2D | Patch]


def draw_map(path: Path, contents: Contents) -> None:
    with _sheet(path, contents, _outcome(contents)) as (figure, axes, outline, key):
        _draw_surfaces(figure, axes, outline, contents)
        key += [
            *_draw_stations(axes, contents),
            *_draw_cells(axes, contents),
            *_mark_overloads(axes, contents),
        ]
        if contents.moment:
            key += _draw_moment(axes, contents, contents.moment)


def draw_signal_map(path: Path, contents: Contents, signal: BestSignal) -> None:
    caption = (
        f"The best server's signal, with all {len(contents.selection.station_ids):,} leased stations working"
    )
    with _sheet(path, contents, caption) as (figure, axes, outline, key):
        axes.add_artist(patch_from_polygon(contents.region, facecolor=NO_SIGNAL_COLOUR, lw=0, zorder=-1))
        scale = Normalize(signal.levels[0], signal.levels[-1])
        ramp = LinearSegmentedColormap.from_list("", SIGNAL_COLOURS)
        _paint(axes, outline, signal.grid, ramp(scale(signal.values), bytes=True))
        _draw_ramp(figure, ramp, scale, signal.levels, f"Signal, {signal.unit}", 0)
        key += [*_draw_stations(axes, contents, with_idle=False), *_draw_cells(axes, contents)]
        key.append(Patch(facecolor=NO_SIGNAL_COLOUR, label="Out of reach"))


@contextmanager
def _sheet(path: Path, contents: Contents, caption: str) -> Iterator[tuple[Figure, Axes, PathPatch, Key]]:
    """A map with the region's outline, to draw on. It is saved with what the block adds to its key."""
    west, south, east, north = contents.extent
    margin = 0.03 * max(east - west, north - south)
    with mpl.rc_context(FIGURE_STYLE):
        height = _MAP_WIDTH * float(np.clip((north - south) / (east - west), 0.7, 1.05))
        figure = Figure(figsize=(_WIDTH, height + _HEADING + _EDGE))
        axes = _axes_at(figure, _EDGE, _EDGE, _MAP_WIDTH, height)
        outline = patch_from_polygon(contents.region, fill=False, edgecolor=INK, linewidth=1.1, zorder=3)
        axes.add_artist(outline)
        key = Key()
        yield figure, axes, outline, key
        axes.set(
            xlim=(west - margin, east + margin), ylim=(south - 2 * margin, north + margin), aspect="equal"
        )
        _draw_scale(axes, west, south - 1.5 * margin, east - west)
        _write_heading(figure, contents, caption, key)
        figure.savefig(path, dpi=140, pil_kwargs={"compress_level": 3})


def _axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.set_axis_off()
    return axes


def _draw_surfaces(figure: Figure, axes: Axes, outline: PathPatch, contents: Contents) -> None:
    def draw(surface: Surface, levels: Sequence[float], colours: Sequence[str], name: str, row: int) -> None:
        ramp, scale = LinearSegmentedColormap.from_list(name, colours), LogNorm(levels[0], levels[-1])
        stride = math.ceil(max(surface.mbps_per_km2.shape) / _MOST_PIXELS)
        pixels = ramp(scale(np.fmax(surface.mbps_per_km2[::stride, ::stride], levels[0])), bytes=True)
        _paint(axes, outline, surface.grid, pixels)
        _draw_ramp(figure, ramp, scale, levels, f"{name}, Mbit/s per km²", row)

    demand = contents.total_demand
    draw(demand, demand_levels(demand), DEMAND_COLOURS, "Planning demand", 0)
    if not contents.moment and contents.shortage.positive.size:
        draw(contents.shortage, shortage_levels(contents.shortage, demand), SHORTAGE_COLOURS, "Unserved", 1)


def _paint(axes: Axes, outline: PathPatch, grid: Grid, pixels: ArrayLike) -> None:
    west, south, east, north = grid.bounds
    image = axes.imshow(pixels, extent=(west, east, south, north), origin="lower", interpolation="nearest")
    image.set_clip_path(outline)


def _draw_ramp(
    figure: Figure, ramp: Colormap, scale: Normalize, levels: Sequence[float], title: str, row: int
) -> None:
    bar = _axes_at(figure, _KEY_LEFT, 0.65 + 0.85 * row, _KEY_WIDTH, 0.14)
    bar.imshow(ramp(np.linspace(0, 1, 64))[None], aspect="auto", extent=(0, 1, 0, 1))
    bar.text(0, 1.5, title, fontsize=9.5)
    for level in levels[:: math.ceil(len(levels) / 5)]:
        bar.text(float(scale(level)), -0.4, f"{level:,g}", ha="center", va="top", fontsize=8.5)


def _draw_cells(axes: Axes, contents: Contents) -> Key:
    cells = contents.selection.cells
    west, south, east, north = contents.extent
    unseen_m = max(east - west, north - south) / 5000
    shapes = shapely.simplify(cells.geometry[~cells.is_empty].to_numpy(), unseen_m)
    if contents.antennas.leased.has_signal.any():
        # Shadows scatter a cell into specks and holes, whose outlines would grey out the map.
        parts = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(shapes)))
        shapes = parts[shapely.area(parts) > (_SPECK * max(east - west, north - south)) ** 2]
    look: dict[str, Any] = {
        "facecolor": "none",
        "edgecolor": f"{INK}A0" if contents.antennas.leased.all_round else f"{INK}60",  # these are ragged
        "linewidth": 0.5 if len(cells) < 200 else 0.3,
    }
    axes.add_collection(PatchCollection(map(patch_from_polygon, shapes), **look), autolim=False)
    side_m = resolution_m(contents.selection.region.geometry.iloc[0], contents.antennas.leased)
    label = f"Best-server area, to {side_m:g} m" if side_m else "Cell"
    return [Patch(fill=False, edgecolor=INK, linewidth=0.5, label=label)]


def _mark_overloads(axes: Axes, contents: Contents) -> Key:
    """A round station gets a ring, and a sector turns red."""
    cells, stations, wedges = contents.selection.cells, contents.selection.stations, contents.antennas.wedges
    over = cells["station_id"][cells["overcapacity"]]
    if not len(over) or contents.moment:
        return []
    dots = stations.geometry[
        stations["station_id"].isin(over) & ~stations["station_id"].isin(wedges["station_id"])
    ]
    area = 2.3 * _largest_dot(contents)
    axes.scatter(dots.x, dots.y, area, PAPER, edgecolors=TROUBLE, lw=math.sqrt(area) / 11, zorder=4)
    _draw_wedges(
        axes, wedges[wedges["station_id"].isin(over)], facecolor=TROUBLE, edgecolor=PAPER, linewidth=0.8
    )
    label = f"Cell overloaded ({len(over):,})"
    return [
        _dot(label, PAPER, 12, TROUBLE)
        if len(dots) == len(over)
        else _dot(label, TROUBLE, 14, TROUBLE, _WEDGE)
    ]


def _draw_wedges(axes: Axes, wedges: GeoDataFrame, **look: Any) -> None:
    corners = [shapely.get_coordinates(each) for each in wedges.geometry]
    axes.add_collection(PolyCollection(corners, zorder=4.5, joinstyle="round", **look), autolim=False)


def _largest_dot(contents: Contents) -> float:
    """Its area in square points, which shrinks as the map fills up."""
    return float(np.clip(130 * (40 / max(1, len(contents.selection.cells))) ** 0.6, 20, 130))


def _draw_stations(axes: Axes, contents: Contents, with_idle: bool = True) -> Key:
    stations, cells, wedges = contents.selection.stations, contents.selection.cells, contents.antennas.wedges
    largest = _largest_dot(contents)
    key: Key = []
    for group in provider_groups(stations):
        sectors = wedges[wedges["station_id"].isin(group.stations["station_id"])]
        _draw_wedges(axes, sectors, facecolor=group.colour, edgecolor=rim_of(group.colour), linewidth=0.5)
        own = group.stations[~group.stations["station_id"].isin(sectors["station_id"])]
        area = largest * np.sqrt(own["capacity_mbps"] / cells["capacity_mbps"].max()).clip(0.3)
        axes.scatter(own.geometry.x, own.geometry.y, area, group.colour, edgecolors=INK, lw=0.7, zorder=5)
        key.append(_dot(f"{_cut(group.name, 20)} ({len(group.stations):,})", group.colour, 9, INK))
    if len(wedges):
        key.append(_dot(f"Sector, as it points ({len(wedges):,})", PAPER, 14, INK, _WEDGE))
    if not with_idle:
        return key
    idle = stations.geometry[~stations["selected"]]
    size, opacity = (7, 0.55) if len(idle) < 1000 else (1.5, 0.35)
    axes.scatter(idle.x, idle.y, size, MUTED, alpha=opacity, linewidths=0)
    return [*key, _dot(f"Not leased ({len(idle):,})", MUTED, 3)]


def _draw_moment(axes: Axes, contents: Contents, moment: Moment) -> Key:
    stations, key = contents.selection.stations, Key()
    if moment.points is not None:
        is_short = moment.points["short_mbps"] > 0
        served, short = moment.points.geometry[~is_short], moment.points.geometry[is_short]
        axes.scatter(served.x, served.y, 5 if len(served) < 5000 else 2, INK, marker="+", lw=0.4, alpha=0.7)
        axes.scatter(short.x, short.y, 18, TROUBLE, marker="D", edgecolors=PAPER, lw=0.4, zorder=4)
        key += [
            _dot(f"Served in full ({len(served):,})", INK, 4, INK, "+"),
            _dot(f"Went short ({len(short):,})", TROUBLE, 6, PAPER, "D"),
        ]
    down = stations.geometry[stations["station_id"].isin(moment.slicing.down)]
    if len(down):
        axes.scatter(down.x, down.y, 170, TROUBLE, marker="X", edgecolors=PAPER, zorder=6)
        key.append(_dot(f"Station down ({len(down):,})", TROUBLE, 11, PAPER, "X"))
    return key


def _dot(label: str, colour: str, size: float, edge: str = "none", shape: Any = "o") -> Line2D:
    rim = min(size / 10, 1.2)
    return Line2D([], [], ls="", marker=shape, ms=size, mfc=colour, mec=edge, mew=rim, label=label)


def _cut(text: str, length: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= length else text[: length - 1] + "…"


def _draw_scale(axes: Axes, x: float, y: float, width_m: float) -> None:
    power = 10 ** math.floor(math.log10(width_m / 4))
    length_m = max(step * power for step in (1, 2, 5) if step * power <= width_m / 4)
    axes.plot([x, x + length_m], [y, y], color=INK, linewidth=2.5, solid_capstyle="butt")
    label = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    axes.annotate(label, (x + length_m, y), (6, 0), textcoords="offset points", va="center")


def _write_heading(figure: Figure, contents: Contents, caption: str, key: Key) -> None:
    inches, top = figure.dpi_scale_trans, figure.get_figheight()
    figure.text(_EDGE, top - 0.5, _cut(contents.title, 70), transform=inches, fontsize=16, fontweight="bold")
    figure.text(_EDGE, top - 0.8, caption, transform=inches, fontsize=11)
    figure.legend(
        key,
        # The leading space keeps Matplotlib from hiding a name that starts with an underscore.
        [f" {entry.get_label()}" for entry in key],
        title="Stations" if len(contents.antennas.wedges) else "Stations, sized by capacity",
        loc="upper left",
        bbox_to_anchor=((_KEY_LEFT - 0.12) / _WIDTH, 1 - (_HEADING + 0.05) / top),
        alignment="left",
        frameon=False,
        fontsize=9.5,
        labelspacing=0.75,
        handletextpad=0.4,
    )


def _outcome(contents: Contents) -> str:
    selection = contents.selection
    if contents.moment:
        slicing = contents.moment.slicing
        return (
            f"{slicing.observed_at:%Y-%m-%d %H:%M} UTC: {number(slicing.served_mbps)} of "
            f"{number(slicing.demand_mbps)} Mbit/s served by selection {selection.selection_id}"
        )
    share, basis, _ = served_shares(selection)[0]
    return (
        f"{len(selection.station_ids):,} of {len(selection.stations):,} stations leased for "
        f"{number(selection.lease_cost)}; "
        f"{share:.2%} of demand served {basis}"
    )
