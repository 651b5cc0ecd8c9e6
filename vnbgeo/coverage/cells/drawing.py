"""Polygons for maps: the arcs of the exact cells, cut into chords."""

import numpy as np
import shapely

from vnbgeo.coverage.cells.curves import LEFT, RIGHT, turning_height
from vnbgeo.coverage.cells.region import polygonal
from vnbgeo.coverage.cells.shapes import (
    Shape,
    get,
    size,
)
from vnbgeo.coverage.cells.trapezoids import SLIVER_M, side_x
from vnbgeo.model import Floats, Ints, Region
from vnbgeo.runtime.kernels import kernel

_X, _Y, _CURVATURE = range(3)  # the columns of a corner
_CORNERS = 6  # each side has its two ends, and a corner where it turns from east to west
# How far a chord may lie from its arc, and how much of it it may span. Less is truer, and makes larger files.
_STRAY_M = 0.01
_WIDEST_ANGLE = 2 * np.pi / 256
_HEIGHT_STEP_M = 2.0**-26  # heights are rounded to this, which closes the slabs that are only rounding


@kernel
def corners_of(shape: Shape) -> Floats:
    """For each trapezoid, anticlockwise: x, y, and the curvature of the arc to the next corner."""
    corners = np.empty((size(shape) * _CORNERS, _CURVATURE + 1))
    row = 0
    for index in range(size(shape)):
        box, left, right = get(shape, index)
        for curve, side, start, end in (
            (right, RIGHT, box.south, box.north),
            (left, LEFT, box.north, box.south),
        ):
            turn = turning_height(curve, box.south, box.north)
            for y, curvature in ((start, 2 * curve.a), (turn, 2 * curve.a), (end, 0.0)):
                corners[row, _X], corners[row, _Y] = side_x(curve, y, side, box), y
                corners[row, _CURVATURE] = curvature
                row += 1
    return corners


def drawn(corners: Floats, x: float, y: float, region: Region) -> shapely.MultiPolygon:
    """The part in the region of the trapezoids with those corners, whose origin is at (x, y)."""
    if len(corners) == 0:
        return shapely.MultiPolygon()
    points, trapezoid = _along_arcs(corners)
    heights = np.round(points.imag / _HEIGHT_STEP_M) * _HEIGHT_STEP_M
    rings = shapely.linearrings(points.real + x, heights + y, indices=trapezoid)
    pieces = shapely.make_valid(shapely.polygons(rings), method="structure", keep_collapsed=False)
    cell = polygonal(shapely.intersection(shapely.union_all(pieces), region))
    return shapely.MultiPolygon([part for part in cell.geoms if part.area > SLIVER_M * part.length])


def _along_arcs(corners: Floats) -> tuple[np.typing.NDArray[np.complex128], Ints]:
    """Points x + iy at even steps along each arc, and the trapezoid that each belongs to."""
    start, curvature = corners[:, _X] + 1j * corners[:, _Y], corners[:, _CURVATURE]
    chord = np.roll(start.reshape(-1, _CORNERS), -1, axis=1).ravel() - start
    angle = 2 * np.arcsin(np.clip(curvature * abs(chord) / 2, -1, 1))
    # In n steps, an arc strays about chord·angle/8n² from its chords.
    needed = np.maximum(np.sqrt(abs(chord * angle) / (8 * _STRAY_M)), abs(angle) / _WIDEST_ANGLE)
    steps = np.maximum(np.ceil(needed), 1).astype(np.int64)
    arc = np.repeat(np.arange(len(steps)), steps)
    done = (np.arange(len(arc)) - (np.cumsum(steps) - steps)[arc]) / steps[arc]
    # The chord to a point part of the way along is the whole chord, shortened and turned.
    turns = angle[arc] / (2 * np.pi)
    shortened = done * np.sinc(done * turns) / np.sinc(turns)
    return start[arc] + chord[arc] * shortened * np.exp(0.5j * (done - 1) * angle[arc]), arc // _CORNERS
