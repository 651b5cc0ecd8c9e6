"""Probes: points that stand for the mean demand where it cannot be integrated exactly. Nothing is drawn."""

import math
from collections.abc import Sequence

import numpy as np

from vnbgeo.demand.observed import even_places
from vnbgeo.demand.patches import Patches
from vnbgeo.model import Floats, Ints, Points, Raster, Region

_CURVE_BITS = 20  # the curve tells apart a million steps across the points' box


class Prober:
    """Prepares once, and then spreads any number of probes over the demand of each raster in the region."""

    def __init__(self, region: Region, rasters: Sequence[Raster]) -> None:
        self._patches = [Patches.by_demand(raster, region) for raster in rasters]

    def probes(self, count: int) -> Points:
        """About `count` in all, with neighbours together. A probe's `service` is its raster's position.

        A raster's probes carry equal parts of its demand. They are spaced evenly by demand along a curve that
        fills the plane, so an area's share of them errs far less than that of a random sample. Half the
        count is shared among the rasters by their demand, and half equally.
        """
        total_mbps = np.array([each.running_weight[-1:].sum() for each in self._patches])
        share = (total_mbps / (total_mbps.sum() or 1.0) + 1 / len(total_mbps)) / 2
        points = Points.joined(
            [
                _spread(patches, math.ceil(count * share[layer]) if total_mbps[layer] else 0, layer)
                for layer, patches in enumerate(self._patches)
            ]
        )
        return points.take(_along_curve(points.x, points.y))


def _spread(patches: Patches, count: int, layer: int) -> Points:
    corners = np.vstack([patches.pixel_corners, patches.triangles[:, 0]])
    order = _along_curve(*corners.T)
    running_mbps = np.diff(patches.running_weight, prepend=0.0)[order].cumsum()
    each_mbps = running_mbps[-1] / count if count else 0.0
    patch = order[np.searchsorted(running_mbps, (np.arange(count) + 0.5) * each_mbps)]
    x, y = patches.place(patch, even_places(count)).T
    return Points(x, y, np.full(count, each_mbps), np.full(count, layer))


def _along_curve(x: Floats, y: Floats) -> Ints:
    """The points' order along a Z-order curve."""
    if not len(x):
        return np.zeros(0, np.int64)
    step_m = max(np.ptp(x), np.ptp(y), 1.0) / (2**_CURVE_BITS - 1)
    column, row = (((at - at.min()) / step_m).astype(np.int64) for at in (x, y))
    place = np.zeros(len(x), np.int64)
    for bit in range(_CURVE_BITS):
        place |= (column & 1 << bit) << bit | (row & 1 << bit) << bit + 1
    return np.argsort(place, kind="stable")
