"""The lines of a map: the borders of cells, and the edge of coverage."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.holes import Shapes
from vnbgeo.outputs.map.sheet import Key
from vnbgeo.outputs.palette import EDGE_OF_COVERAGE, INK, OUT_OF_REACH_COLOURS

_HATCH = "////"


def draw_cells(axes: Axes, contents: Contents) -> Key:
    antennas = contents.antennas
    if not len(antennas.leased):
        return []
    opacity, width = (0.55, 0.5) if antennas.leased.all_round and len(antennas.leased) < 60 else (0.3, 0.3)
    _draw_lines(axes, antennas.cell_borders, color=INK, alpha=opacity, linewidth=width, zorder=1)
    return [Line2D([], [], color=INK, alpha=0.55, linewidth=0.5, label="Border of a cell")]


def draw_holes(axes: Axes, contents: Contents) -> Key:
    """Hatched, so that they show without colour too."""
    antennas = contents.antennas
    if not len(antennas.holes):
        return []
    holes = shapely.orient_polygons(shapely.multipolygons(antennas.holes.geometry.to_numpy()))
    hatching = patch_from_polygon(holes, fill=False, hatch=_HATCH, ec=f"{EDGE_OF_COVERAGE}90", lw=0, zorder=2)
    axes.add_artist(hatching)
    width = 0.7 if len(antennas.hole_borders) < 150 else 0.4
    _draw_lines(axes, antennas.hole_borders, color=EDGE_OF_COVERAGE, linewidth=width, zorder=2)
    fill, label = OUT_OF_REACH_COLOURS[0], antennas.holes_label
    return [Patch(facecolor=fill, edgecolor=EDGE_OF_COVERAGE, linewidth=0.7, hatch=_HATCH, label=label)]


def _draw_lines(axes: Axes, lines: Shapes, **look: Any) -> None:
    corners, line = shapely.get_coordinates(lines, return_index=True)
    paths = np.split(corners, np.flatnonzero(np.diff(line)) + 1)
    axes.add_collection(LineCollection(paths, joinstyle="round", **look), autolim=False)
