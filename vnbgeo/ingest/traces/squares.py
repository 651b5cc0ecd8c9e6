"""Positions that lie on a lattice, as those of a census grid do, and the squares that they stand for."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from vnbgeo.ingest.coordinates import full_turn, metres_per_unit
from vnbgeo.ingest.traces.areas import unwrapped
from vnbgeo.model import Floats, Ints

SMALLEST_SIDE_M = 20.0  # a finer lattice is only the rounding of coordinates, and far below a pixel
_EQUATOR_M = 40_075_017.0
_ROUNDING = 0.1  # of a side: how far a position may lie off the lattice
# Chance must not pass for a lattice: there must be this many positions, and this share of them side by side.
_FEWEST_POSITIONS, _LEAST_ADJACENT_SHARE = 9, 0.25
_FEWEST_IN_CENSUS = 4
_MOST_OBLONG = 2.1
_SAMPLE_POSITIONS = 50_000  # whose neighbours are looked at; more would only take longer


@dataclass(frozen=True, eq=False)
class _Axis:
    first: float
    side: float
    index: Ints  # of each position


@dataclass(frozen=True, eq=False)
class Squares:
    """In degrees they are rectangles."""

    crs: CRS
    across: _Axis
    up: _Axis

    def shapes(self, from_corners: bool) -> np.ndarray:
        """One for each position, which is its south-west corner or else its middle."""
        shift = 0.0 if from_corners else 0.5
        (west, south), (east, north) = (
            [axis.first + (axis.index + edge - shift) * axis.side for axis in (self.across, self.up)]
            for edge in (0, 1)
        )
        return shapely.box(west, south, east, north)

    @property
    def size(self) -> str:
        unit = "°" if self.crs.is_geographic else " m" if metres_per_unit(self.crs) == 1 else ""
        return f"{self.across.side:.6g} × {self.up.side:.6g}{unit}"

    @property
    def may_be_corners(self) -> bool:
        """National grids have their corners at whole multiples of their side."""
        in_sides = np.array([axis.first / axis.side for axis in (self.across, self.up)])
        return not self.crs.is_geographic and np.allclose(in_sides, np.round(in_sides), rtol=0, atol=1e-6)

    def is_possible(self, pixel_m: float) -> bool:
        """Whether the lattice is too regular for chance, and coarse enough to matter."""
        count = len(np.unique(self.across.index + 1j * self.up.index))
        is_sparse = count >= _FEWEST_POSITIONS and np.isclose(self.across.side, self.up.side, rtol=1e-3)
        return bool(self.up.side * unit_m(self.crs) > 2 * pixel_m and (is_sparse or self.is_evident(True)))

    def is_evident(self, is_census: bool) -> bool:
        """Counts of people are likelier to come on a grid than traffic is, so fewer positions show it."""
        places = self.across.index + 1j * self.up.index
        beside = [np.isin(places + step, places) for step in (1, -1, 1j, -1j)]
        is_thin = min(np.ptp(self.across.index), np.ptp(self.up.index)) == 0
        in_units = self.across.side / self.up.side
        on_ground = in_units * (np.cos(np.radians(self.up.first)) if self.crs.is_geographic else 1)
        return (
            len(np.unique(places)) >= (_FEWEST_IN_CENSUS if is_census else _FEWEST_POSITIONS)
            and (is_census or not is_thin)
            and np.any(beside, axis=0).mean() >= _LEAST_ADJACENT_SHARE
            and any(1 / _MOST_OBLONG < ratio < _MOST_OBLONG for ratio in (in_units, on_ground))
        )


@dataclass(frozen=True, eq=False)
class TiltedSquares:
    """Those of a grid that was drawn in another CRS. Places and sides are complex numbers: x + iy."""

    crs: CRS
    places: np.ndarray
    across: complex
    up: complex
    may_be_corners = False

    def shapes(self, from_corners: bool) -> np.ndarray:
        outline = np.array([0, self.across, self.across + self.up, self.up])
        corners = self.places[:, None] + outline - (0 if from_corners else outline.mean())
        return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))

    @property
    def size(self) -> str:
        return f"about {abs(self.across):,.0f} × {abs(self.up):,.0f} m"

    def is_evident(self, is_census: bool) -> bool:
        return True  # or they would not have been fitted


def fit_tilted(x: Floats, y: Floats, crs: CRS) -> TiltedSquares | None:
    """The squares, if each position's neighbours lie whole steps away along two axes. The CRS is metric."""
    if len(x) < _FEWEST_POSITIONS:
        return None
    places, tree = x + 1j * y, KDTree(np.c_[x, y])
    sample = slice(None, None, len(x) // _SAMPLE_POSITIONS + 1)
    steps = places[tree.query(tree.data[sample], k=5)[1][:, 1:]] - places[sample, None]
    side_m = np.abs(steps).min()
    is_side = np.abs(steps) < (1 + _ROUNDING) * side_m
    if side_m < SMALLEST_SIDE_M or is_side.any(axis=1).mean() < _LEAST_ADJACENT_SHARE:
        return None
    sides = steps[is_side]
    eastward = np.exp(1j * np.angle(np.sum(sides**4)) / 4)
    cosines = [(sides / axis).real / np.abs(sides) for axis in (eastward, 1j * eastward)]
    axes = [(sides * np.sign(cosine))[np.abs(cosine) > 0.99] for cosine in cosines]
    if not all(map(len, axes)):
        return None
    across, up = (complex(each.mean()) for each in axes)
    near = steps[np.abs(steps) < 5 * side_m]
    in_sides = np.linalg.solve([[across.real, up.real], [across.imag, up.imag]], [near.real, near.imag])
    is_fit = len(near) >= 2 * len(steps) and np.abs(in_sides - np.round(in_sides)).max() <= _ROUNDING
    return TiltedSquares(crs, places, across, up) if is_fit else None


def unit_m(crs: CRS) -> float:
    """The length of a coordinate's unit; of a degree, at the equator."""
    return _EQUATOR_M / full_turn(crs) if crs.is_geographic else metres_per_unit(crs)


def fit_squares(x: Floats, y: Floats, crs: CRS, side: float | None = None) -> Squares | None:
    """The upright lattice that these positions lie on, if there is one. `side` is in the units of the CRS."""
    if crs.is_geographic:
        x = unwrapped(x, x[0], full_turn(crs))
    least = SMALLEST_SIDE_M / unit_m(crs)
    sides = [side or _side(values, least) for values in (x, y)]
    # A single row or column says nothing of its own width.
    either = sides[0] or sides[1]
    if not either:
        return None
    across, up = (
        _axis(values, own or either, is_known=bool(side or not own))
        for values, own in zip((x, y), sides, strict=True)
    )
    return Squares(crs, across, up) if across and up else None


def _side(values: Floats, least: float) -> float | None:
    """Roughly the smallest distance between two lines of the lattice."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps >= least]
    return float(gaps[gaps < 1.5 * gaps.min()].mean()) if len(gaps) else None


def _axis(values: Floats, side: float, is_known: bool) -> _Axis | None:
    lines, which = np.unique(values, return_inverse=True)
    index = np.append(0, np.cumsum(np.round(np.diff(lines) / side))).astype(np.int64)
    if not is_known:  # least squares undo the rounding of coordinates
        side = float(f"{np.polyfit(index, lines - lines[0], 1)[0]:.10g}")
    first = float(np.median(lines - index * side))
    is_fit = np.abs(first + index * side - lines).max() <= _ROUNDING * side
    return _Axis(first, side, index[which]) if is_fit else None
