"""A frame's demand as the points that are sliced and stored. Nothing is drawn."""

import math

import numpy as np
from scipy.sparse import eye_array

from vnbgeo.coverage.likeness import kinds_of, square_m, within_squares
from vnbgeo.demand import pixel_mbps
from vnbgeo.demand.observed import Spread
from vnbgeo.model import Bools, Floats, Grid, Ints, Points, Raster, Region, Stations
from vnbgeo.slicing.slicer import Slices

# The points for one frame, before like ones are merged. Four times as many take a third off what is left of
# the error, a few hundredths of a percentage point, and four times as long.
_FINENESS = 2**16
_MOST_ROWS = 2**15  # more are merged like a pixel's points, or each slicing would store them all


class Observer:
    """Makes points of one service's frames, for the stations that are up.

    The points depend on the frame alone. A frame that is a multiple of the last one reuses its work.
    """

    def __init__(self, service: int, region: Region, up: Stations) -> None:
        self._service, self._region, self._up = service, region, up
        self._last: tuple[Grid, Floats, Spread] | None = None

    def of_map(self, demand: Raster) -> Points:
        """Each pixel's demand is spread evenly over its part in the region."""
        mbps = pixel_mbps(demand, self._region)
        if not mbps.any():
            return Points(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, np.int64))
        mantissa, exponent = np.frexp(mbps / mbps.sum())
        share = np.ldexp(mantissa.round(3), exponent)  # without the rounding error of scaling
        if not (self._last and self._last[0] == demand.grid and np.array_equal(self._last[1], share)):
            spread = Spread.over(demand.grid, self._region, share, _FINENESS)
            self._last = demand.grid, share, self._merged(spread)
        return self._last[2].points(mbps, self._service)

    def of_rows(self, x: Floats, y: Floats, demand_mbps: Floats) -> Points:
        """Rows stay at their positions."""
        spread = Spread(x, y, eye_array(len(x), format="csr"))
        return (self._merged(spread) if len(x) > _MOST_ROWS else spread).points(demand_mbps, self._service)

    def _merged(self, spread: Spread) -> Spread:
        x, y, up = spread.x, spread.y, self._up
        if not len(up):
            return spread.merged(
                within_squares(np.zeros(len(x), np.int64), x, y, math.sqrt(self._region.area) / 32)
            )
        return spread.merged(within_squares(kinds_of(x, y, up), x, y, square_m(up)))


def summed_by_square(points: Points, slices: Slices, private: Bools, side_m: float) -> tuple[Points, Slices]:
    """The same slicing, with the `private` points of each service summed at the middles of their squares."""
    x, y = (np.where(private, (np.floor(at / side_m) + 0.5) * side_m, at) for at in (points.x, points.y))
    alone = np.where(private, -1, np.arange(len(points)))
    _, first, group = np.unique([points.service, alone, y, x], axis=1, return_index=True, return_inverse=True)
    group = group.ravel()
    (point, station), pair = np.unique([group[slices.point], slices.station], axis=1, return_inverse=True)

    def sums(which: Ints, mbps: Floats) -> Floats:
        return np.bincount(which.ravel(), mbps).astype(np.float64)

    summed = Points(x[first], y[first], sums(group, points.demand_mbps), points.service[first])
    return summed, Slices(point, station, sums(pair, slices.rate_mbps), sums(pair, slices.used_mbps))
