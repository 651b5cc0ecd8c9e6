"""The symbols of a map: stations, sectors and a slicing's points. Each returns its part of the key."""

import math
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from vnbgeo.model import Floats
from vnbgeo.outputs.antennas import CROWD
from vnbgeo.outputs.contents import Contents, Moment
from vnbgeo.outputs.map.sheet import Key, cut
from vnbgeo.outputs.palette import (
    INK,
    MUTED,
    OUT_OF_REACH_COLOURS,
    OVERLOADED,
    PAPER,
    SHORTAGE_COLOURS,
    rim_of,
    shape_of,
)
from vnbgeo.outputs.providers import provider_groups

_WEDGE = [(-1, 0), *((2 * math.cos(a) - 1, 2 * math.sin(a)) for a in np.linspace(-0.33, 0.33, 9)), (-1, 0)]


def draw_leased(axes: Axes, contents: Contents) -> Key:
    stations, cells, wedges = contents.selection.stations, contents.selection.cells, contents.antennas.wedges
    largest, key = _largest_dot(contents), Key()
    for group in provider_groups(stations):
        sectors = wedges[wedges["station_id"].isin(group.stations["station_id"])]
        _draw_wedges(axes, sectors, facecolor=group.colour, edgecolor=rim_of(group.colour), linewidth=0.35)
        own = group.stations[~group.stations["station_id"].isin(sectors["station_id"])]
        shape, label = shape_of(group.colour), f"{cut(group.name, 20)} ({len(group.stations):,})"
        marker: Any = (shape.corners, 0, shape.turn_deg) if shape.corners else "o"
        area = (
            largest * shape.scale**2 * np.sqrt(own["capacity_mbps"] / cells["capacity_mbps"].max()).clip(0.3)
        )
        rim = min(0.7, math.sqrt(largest) / 11)
        axes.scatter(*_places(own), area, group.colour, marker=marker, edgecolors=INK, lw=rim, zorder=5)
        if len(own):
            key.append(_dot(label, group.colour, 9 * shape.scale, INK, marker))
        else:
            key.append(_dot(label, group.colour, 15, INK, _WEDGE))
    return key


def draw_overloaded(axes: Axes, contents: Contents) -> Key:
    """A ring around the station, or on the sector's wedge."""
    over = contents.antennas.overloaded
    if not len(over):
        return []
    on_wedge = over["station_id"].isin(contents.antennas.wedges["station_id"])
    area = _largest_dot(contents) * np.where(on_wedge, 2.2, 3.0)
    width = np.sqrt(area) / 10
    axes.scatter(*_places(over), area, PAPER, edgecolors=PAPER, lw=1.9 * width, zorder=4.4)
    axes.scatter(*_places(over), area, "none", edgecolors=OVERLOADED, lw=width, zorder=4.7)
    return [_dot(contents.antennas.overloaded_label, PAPER, 11, OVERLOADED, rim=1.6)]


def draw_idle(axes: Axes, contents: Contents) -> Key:
    stations = contents.selection.stations
    idle = stations[~stations["selected"]]
    if not 0 < len(idle) < CROWD:
        return []
    axes.scatter(*_places(idle), 7 if len(idle) < CROWD / 4 else 2.5, MUTED, linewidths=0)
    return [_dot(f"Not leased ({len(idle):,})", MUTED, 3)]


def draw_moment(axes: Axes, contents: Contents, moment: Moment) -> Key:
    stations, key = contents.selection.stations, Key()
    if (points := contents.points) is not None:
        is_short, few = points["short_mbps"] > 0, len(points) < 5000
        served = points[~is_short]
        axes.scatter(*_places(served), 5 if few else 2, INK, marker="+", lw=0.4 if few else 0.25)
        key.append(_dot(f"Points served in full ({len(served):,})", INK, 5, INK, "+"))
        for label, short, colour, edge in (
            ("Points short of capacity", points[is_short & points["in_reach"]], SHORTAGE_COLOURS[0], PAPER),
            ("Points out of reach", points[is_short & ~points["in_reach"]], OUT_OF_REACH_COLOURS[2], INK),
        ):
            size = 16 if len(short) < 1000 else 5
            axes.scatter(*_places(short), size, colour, marker="D", edgecolors=edge, lw=size / 40, zorder=4)
            key += [_dot(f"{label} ({len(short):,})", colour, 6, edge, "D")] * bool(len(short))
    down = stations[stations["station_id"].isin(moment.slicing.down)]
    if len(down):
        axes.scatter(*_places(down), 170, INK, marker="X", edgecolors=PAPER, zorder=6)
        key.append(_dot(f"Station down ({len(down):,})", INK, 11, PAPER, "X"))
    return key


def _places(points: GeoDataFrame) -> tuple[Floats, Floats]:
    x, y = shapely.get_coordinates(points.geometry).T
    return x, y


def _draw_wedges(axes: Axes, wedges: GeoDataFrame, **look: Any) -> None:
    corners = [shapely.get_coordinates(each) for each in wedges.geometry]
    axes.add_collection(PolyCollection(corners, zorder=4.5, joinstyle="round", **look), autolim=False)


def _largest_dot(contents: Contents) -> float:
    """Its area in square points, which shrinks as the map fills up."""
    return float(np.clip(120 * (30 / max(1, len(contents.selection.cells))) ** 0.65, 7, 120))


def _dot(
    label: str, colour: str, size: float, edge: str = "none", shape: Any = "o", rim: float = 0.7
) -> Line2D:
    return Line2D([], [], ls="", marker=shape, ms=size, mfc=colour, mec=edge, mew=rim, label=label)
