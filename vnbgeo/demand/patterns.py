"""Where a series' demand lay in each step, in little room, so that recent demand can be compared with it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from vnbgeo.demand.holding_out import DAY_S
from vnbgeo.demand.observed import Spread
from vnbgeo.demand.pixels import covered_share
from vnbgeo.demand.resampling import resampled
from vnbgeo.model import Floats, Grid, Ints, Points, Raster, Region

_MAPS = 24  # more leave less of each step unexplained, and take more room
_ITERATIONS = 4  # towards the maps that explain most
_MOST_SQUARES = 4096  # more see smaller moves in a large region, and take more memory
# A step weighs as this power of its total. A higher one is nearer the peak, and noisier. Unlike a share of
# the busiest steps, it does not depend on how steps of equal totals are ranked.
_BUSY_POWER = 4
_NOISE_MARGIN = 2.0  # times the usual shift between stretches: more raise fewer false alarms, and fewer true
_FEWEST_STRETCHES, _SAMPLED_STRETCHES = 7, 32  # for that usual shift: more steady it


class Comparison(NamedTuple):
    """Recent demand against the stretch of a series that is most like it. Totals are those when busy."""

    shift: float
    recent_mbps: float
    planned_mbps: float


@dataclass(frozen=True, eq=False)
class Pattern:
    """Each step's Mbit/s by square, as a weighted sum of a few maps: a truncated principal component form."""

    squares: Grid
    maps: Floats  # [map, square], orthonormal
    weights: Floats  # [step, map]
    totals_mbps: Floats  # by step
    residuals_mbps: Floats  # by step: Σ|demand − the weighted sum|

    @classmethod
    def of(cls, steps: Iterable[Floats | Points], spread: Spread | None, squares: Grid) -> Self:
        """From each step's rows, or its Mbit/s in the places that `spread` stands for."""
        count = squares.rows * squares.columns
        if spread:
            point = np.arange(len(spread.x))
            members = (np.ones(len(point)), (square_of(spread.x, spread.y, squares), point))
            to_squares = csr_array(members, (count, len(point))) @ spread.shares

        def by_square(step: Floats | Points) -> Floats:
            if isinstance(step, Points):
                return np.bincount(square_of(step.x, step.y, squares), step.demand_mbps, count).astype(float)
            return to_squares @ step.ravel()

        mbps = np.array([by_square(step).astype(np.float32) for step in steps])
        maps = np.linalg.qr(mbps[:: math.ceil(len(mbps) / _MAPS)].T)[0].T
        for _ in range(_ITERATIONS):
            maps = np.linalg.qr(mbps.T @ np.linalg.qr(mbps @ maps.T)[0])[0].T
        weights = mbps @ maps.T
        residuals = [np.abs(step - own @ maps).sum() for step, own in zip(mbps, weights, strict=True)]
        parts = maps, weights, mbps.sum(axis=1), residuals
        return cls(squares, *(np.array(each, np.float64) for each in parts))

    def compared(self, frames: Sequence[Raster], region: Region, steps: int, may_fall: bool) -> Comparison:
        """The shift is Σ|recent − planned| ÷ Σ planned, and is 0 for any stretch of the series itself.

        Parameters
        ----------
        frames
            The recent demand.
        steps
            How many steps of the series last as long as they do.
        may_fall
            Whether a lower total is a shift.
        """
        in_region = {grid: covered_share(grid, region) for grid in {frame.grid for frame in frames}}
        inside = (Raster(frame.grid, frame.mbps_per_km2 * in_region[frame.grid]) for frame in frames)
        mbps = np.array([resampled(each, self.squares).ravel() for each in inside]) * self.squares.pixel_km2
        busy = _busy(mbps.sum(axis=1))
        recent = busy @ mbps / busy.sum()

        means = self._stretches(steps)
        nearest = means[np.linalg.norm(means[:, :-2] - self.maps @ recent, axis=1).argmin()]
        planned, (planned_mbps, residual_mbps) = nearest[:-2] @ self.maps, nearest[-2:]

        recent_mbps = float(recent.sum())
        if not may_fall and recent_mbps < planned_mbps:
            recent = recent * planned_mbps / recent_mbps if recent_mbps else planned
        # What the maps cannot express counts only beyond what they could not of the series' own steps.
        explained = self.maps @ recent @ self.maps
        unexplained_mbps = max(0.0, np.abs(recent - explained).sum() - residual_mbps)
        moved_mbps = min(np.abs(recent - planned).sum(), np.abs(explained - planned).sum() + unexplained_mbps)
        scale_mbps = planned_mbps or self.totals_mbps.max() or 1.0
        return Comparison(float(moved_mbps / scale_mbps), recent_mbps, float(planned_mbps))

    def noise(self, steps: int, step_s: float) -> float:
        """The shift that chance alone may give a stretch of so many steps, as with a trace of few rows.

        It follows from how far stretches lie from the nearest that shares no step with them. A short series
        cannot tell that from the difference between day and night, and has 0.
        """
        means, count = self._stretches(steps), len(self.totals_mbps)
        if count < _FEWEST_STRETCHES * max(steps, DAY_S / step_s):
            return 0.0
        weights, shifts = means[:, :-2], []
        for own in range(0, count, math.ceil(count / _SAMPLED_STRETCHES)):
            distance = np.linalg.norm(weights - weights[own], axis=1)
            distance[np.arange(own - steps + 1, own + steps) % count] = np.inf
            other = distance.argmin()
            shifts.append(
                np.abs((weights[own] - weights[other]) @ self.maps).sum() / (means[other, -2] or np.inf)
            )
        return _NOISE_MARGIN * float(np.median(shifts))

    def _stretches(self, steps: int) -> Floats:
        """The weights, and then the total and the residual, of each stretch when busy."""
        busy = _busy(self.totals_mbps)
        by_step = np.column_stack([self.weights, self.totals_mbps, self.residuals_mbps]) * busy[:, None]
        return stretch_sums(by_step, steps) / stretch_sums(busy, steps)[:, None]


def squares_over(sketched: Grid, side_m: float) -> Grid:
    """Squares of about that side, each a whole number of the pixels of `sketched`."""
    fewest = math.ceil(math.sqrt(sketched.rows * sketched.columns / _MOST_SQUARES))
    width_m, height_m = sketched.pixel_width_m, sketched.pixel_height_m
    across, up = (max(fewest, round(side_m / pixel_m)) for pixel_m in (width_m, height_m))
    counts = math.ceil(sketched.columns / across), math.ceil(sketched.rows / up)
    return Grid(sketched.west, sketched.south, across * width_m, up * height_m, *counts)


def growth(recent_mbps: Floats, planned_mbps: Floats, steps: int) -> float:
    """The recent totals when busy, as a multiple of those in the busiest stretch of so many planned steps."""
    recent, planned = _busy(recent_mbps), _busy(planned_mbps)
    most_mbps = (stretch_sums(planned * planned_mbps, steps) / stretch_sums(planned, steps)).max()
    return float(recent @ recent_mbps / recent.sum() / most_mbps)


def stretch_sums(by_step: Floats, steps: int) -> Floats:
    """Over so many steps from each one on. After its last step, a series begins again.

    >>> stretch_sums(np.array([1.0, 2.0, 4.0]), 2).tolist()
    [3.0, 6.0, 5.0]
    """
    looped = by_step[np.arange(len(by_step) + steps - 1) % len(by_step)]
    return sliding_window_view(looped, steps, axis=0).sum(axis=-1)


def steps_like(times_s: Floats, step_s: float) -> int:
    """How many steps last as long as the frames at those times do; but at least one, and no more than they.

    >>> steps_like(600.0 * np.arange(12), 3600), steps_like(np.array([0.0, 3600.0, 90_000.0]), 3600)
    (2, 3)
    """
    wait_s = float(np.median(np.abs(np.diff(times_s)))) if len(times_s) > 1 else step_s
    return int(np.clip(round(len(times_s) * wait_s / step_s), 1, len(times_s)))


def _busy(totals_mbps: Floats) -> Floats:
    return (totals_mbps / (totals_mbps.max() or 1.0)) ** _BUSY_POWER + 1e-30


def square_of(x: Floats, y: Floats, squares: Grid) -> Ints:
    column = np.clip((x - squares.west) // squares.pixel_width_m, 0, squares.columns - 1)
    row = np.clip((y - squares.south) // squares.pixel_height_m, 0, squares.rows - 1)
    return (row * squares.columns + column).astype(np.int64)
