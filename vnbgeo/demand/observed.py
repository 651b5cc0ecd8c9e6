"""Demand as observed: nothing is drawn. Rows stay where they are, and a pixel's demand is spread over it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from vnbgeo.demand.patches import Patches
from vnbgeo.demand.pixels import covered_share
from vnbgeo.model import Floats, Grid, Ints, Points, Raster, Region

# No point carries more than 1 / this of a step's demand. The error in satisfaction falls with about its 3/4
# power, and is a hundredth of a percentage point here. The time to link the points grows in proportion.
POINTS_PER_STEP = 2**18
_MOST_POINTS = 2**21  # if demand moves so much that few steps can share points; more take more memory
# Multiples of this, less their whole parts, fill the unit square evenly, and so does any run of them.
_R2_STEP = np.array([0.7548776662466927, 0.5698402909980532])


def even_places(count: int) -> Floats:
    """Rows of x, y in the unit square, which any run of them fills evenly."""
    return np.outer(np.arange(1, count + 1), _R2_STEP) % 1


@dataclass(frozen=True, eq=False)
class Spread:
    """Points that stand for the pixels of a grid. One spread serves every step of a series."""

    x: Floats
    y: Floats
    shares: csr_array  # [point, pixel]: the part of the pixel's demand in the region that the point carries

    @classmethod
    def over(cls, grid: Grid, region: Region, peak_share: Floats, fineness: int = POINTS_PER_STEP) -> Self:
        """Points that lie evenly within each pixel's part in the region, and closer where demand is dense.

        Parameters
        ----------
        grid, region
            In any one system of coordinates, which is then that of the points.
        peak_share
            By [row, column]: the largest share of a step's demand that the pixel holds in any step.
        fineness
            The points for each whole step's demand.
        """
        area_km2 = covered_share(grid, region) * grid.pixel_km2
        density = np.divide(peak_share, area_km2, out=np.zeros(area_km2.shape), where=area_km2 > 0)
        patches = Patches.by_demand(Raster(grid, density), region)
        weight = np.diff(patches.running_weight, prepend=0.0)
        most = max(_MOST_POINTS, fineness) / max(1.0, weight.sum())
        counts = np.ceil(weight * min(fineness, most)).astype(np.int64)
        patch = np.repeat(np.arange(len(counts)), counts)
        x, y = patches.place(patch, even_places(len(patch))).T
        pixel, carried = patches.pixel[patch], weight[patch] / counts[patch]
        shares = carried / np.bincount(pixel, carried)[pixel]
        return cls(x, y, csr_array((shares, (np.arange(len(x)), pixel)), (len(x), density.size)))

    def moved(self, move: Callable[[Floats, Floats], tuple[Floats, Floats]]) -> Self:
        """In another system of coordinates."""
        x, y = move(self.x, self.y)
        return replace(self, x=x, y=y)

    def merged(self, kind: Ints) -> Self:
        """One point for all those of a kind: the one of them that is nearest to their middle."""
        _, group, counts = np.unique(kind, return_inverse=True, return_counts=True)
        east, north = (at - (np.bincount(group, at) / counts)[group] for at in (self.x, self.y))
        chosen = np.lexsort((np.hypot(east, north), group))[np.cumsum(counts) - counts]
        members = csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (len(counts), len(group)))
        return type(self)(self.x[chosen], self.y[chosen], members @ self.shares)

    def points(self, pixel_mbps: Floats, service: int = 0) -> Points:
        """Those that have demand, given the demand of each pixel ∩ region by [row, column]."""
        demand_mbps = self.shares @ pixel_mbps.ravel()
        return Points(self.x, self.y, demand_mbps, np.full(len(self.x), service)).take(demand_mbps > 0)
