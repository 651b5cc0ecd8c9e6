"""Which points the stations cannot tell apart, so that one point can carry the demand of all."""

import numpy as np

from vnbgeo.coverage.association import best_servers
from vnbgeo.coverage.links import link, reach_keys
from vnbgeo.coverage.margin import range_m
from vnbgeo.model import Floats, Ints, Points, Stations

_POINTS_AT_ONCE = 2**16  # more take more memory for their links
_MIXER = np.int64(0x5851F42D4C957F2D)  # odd, so that multiplying by it loses no bit
# Like points share a square of this part of the median radius. Smaller ones leave more points. Under disk
# coverage they only keep the map of demand; under graded coverage, rates must differ little within one.
_SQUARE, _GRADED_SQUARE = 1 / 2, 1 / 12


def kinds_of(x: Floats, y: Floats, leased: Stations) -> Ints:
    """A hash of each point's stations in reach and its best server: all that counts under disk coverage."""
    points, kinds = Points(x, y, np.ones(len(x)), np.zeros(len(x), np.int64)), np.zeros(len(x), np.int64)
    for first in range(0, len(x), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        some = points.take(part)
        kinds[part] = reach_keys(link(some, leased)) + best_servers(some, leased).best
    return kinds


def square_m(leased: Stations) -> float:
    """The side of the squares within which like points are merged. There must be a station."""
    return float(np.median(range_m(leased))) * (_GRADED_SQUARE if leased.coverage.graded else _SQUARE)


def within_squares(kinds: Ints, x: Floats, y: Floats, side_m: float) -> Ints:
    """Those kinds, split by squares. Under graded coverage, rates differ little within a small one."""
    column, row = (np.floor(at / side_m).astype(np.int64) for at in (x, y))
    return (kinds * _MIXER + column) * _MIXER + row  # it wraps around
