"""The points of one service in one step of its series."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, eye_array

from vnbgeo.demand.observed import even_places
from vnbgeo.demand.patches import Patches
from vnbgeo.model import Floats, Ints, Points, Raster, Region
from vnbgeo.model.steps import Positions, Series


@dataclass(frozen=True, eq=False)
class StepPoints:
    """A *spot* is a patch of the region, or the position of some rows."""

    series: Series
    spots: Patches | Positions
    shares: csr_array  # [spot, place]

    @classmethod
    def of(cls, series: Series, region: Region) -> Self:
        if isinstance(places := series.places, Positions):
            return cls(series, places, eye_array(len(places.x), format="csr"))
        grid = places.grid
        has_demand = (places.shares.sum(axis=1) > 0).reshape(grid.rows, grid.columns)
        patches = Patches.by_demand(Raster(grid, has_demand.astype(np.float64)), region)
        km2 = np.diff(patches.running_weight, prepend=0.0)
        of_pixel = km2 / np.bincount(patches.pixel, km2)[patches.pixel]
        return cls(series, patches, csr_array(places.shares[patches.pixel] * of_pixel[:, None]))

    def drawn(self, step: int, count: int, service: int, rng: np.random.Generator) -> Points:
        """`count` independent points, each with an equal part of the demand; or none, if there is none."""
        running = np.cumsum(self.shares @ self.series.at(step))
        count *= bool(running[-1] > 0)
        spot = np.searchsorted(running, np.sort(1 - rng.random(count)) * running[-1])
        return self._placed(spot, rng.random((count, 2)), np.full(count, running[-1] / (count or 1)), service)

    def even(self, step: int, count: int, service: int, rng: np.random.Generator) -> Points:
        """About `count` points that lie as the step's demand does, with as little of chance as so few allow.

        Each spot keeps its exact demand, unless there are too many. Then the small ones are sampled at even
        intervals of their demand.
        """
        mbps = self.shares @ self.series.at(step)
        point_mbps = mbps.sum() / count
        small = np.flatnonzero((mbps < point_mbps) & (np.count_nonzero(mbps) > count))
        if (running := np.cumsum(mbps[small])).any():
            kept = int(np.ceil(running[-1] / point_mbps))
            marks = (np.arange(1, kept + 1) - rng.random()) / kept * running[-1]
            mbps[small] = (
                np.bincount(np.searchsorted(running, marks), minlength=len(small)) * running[-1] / kept
            )
        counts = (mbps > 0).astype(np.int64)
        if isinstance(self.spots, Patches) and point_mbps:
            counts *= np.maximum(1, np.rint(mbps / point_mbps)).astype(np.int64)
        spot = np.repeat(np.arange(len(mbps)), counts)
        within = (even_places(len(spot)) + rng.random(2)) % 1
        return self._placed(spot, within, mbps[spot] / counts[spot], service)

    def _placed(self, spot: Ints, within: Floats, demand_mbps: Floats, service: int) -> Points:
        spots = self.spots
        x, y = spots.place(spot, within).T if isinstance(spots, Patches) else (spots.x[spot], spots.y[spot])
        return Points(x.copy(), y.copy(), demand_mbps, np.full(len(spot), service))
