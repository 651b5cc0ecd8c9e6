"""A sector's pattern: off its axis by φ, its margin is min(12·(φ ÷ beamwidth)², front-to-back) dB lower."""

import math
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints, Stations
from vnbgeo.runtime.kernels import inlined, kernel

_DB_AT_ONE_BEAMWIDTH = 12.0


class Pattern(NamedTuple):
    """Losses are in the units of the caller's choice: see `patterns_of`."""

    east: float  # the axis, as a unit vector
    north: float
    loss_per_square_radian: float
    most_loss: float


def patterns_of(stations: Stations, per_db: float) -> Floats:
    """A row of `Pattern` per station (NaN if it is no sector), in which 1 dB counts `per_db`."""
    axis = np.radians(stations.azimuth_deg % 360)
    steepness = per_db * _DB_AT_ONE_BEAMWIDTH / np.radians(stations.beamwidth_deg) ** 2
    most = np.full(len(stations), per_db * stations.coverage.front_to_back_db)
    return np.column_stack([np.sin(axis), np.cos(axis), steepness, most])


def losses_db(stations: Stations, sector: Ints, x: Floats, y: Floats) -> Floats:
    """How much weaker station `sector[i]` is towards the point (`x[i]`, `y[i]`) than along its axis."""
    bearing_deg = np.degrees(np.arctan2(x - stations.x[sector], y - stations.y[sector]))
    off_axis_deg = (bearing_deg - stations.azimuth_deg[sector] + 180) % 360 - 180
    loss_db = _DB_AT_ONE_BEAMWIDTH * (off_axis_deg / stations.beamwidth_deg[sector]) ** 2
    return np.minimum(loss_db, stations.coverage.front_to_back_db)


@inlined
def loss(pattern: Pattern, east_m: float, north_m: float) -> float:
    """The loss towards a point that lies so far east and north of the mast."""
    across = east_m * pattern.north - north_m * pattern.east
    off_axis = math.atan2(across, east_m * pattern.east + north_m * pattern.north)
    return min(pattern.loss_per_square_radian * off_axis * off_axis, pattern.most_loss)


@kernel
def least_loss(pattern: Pattern, west: float, south: float, east: float, north: float) -> float:
    """The least loss towards any point of a box, whose sides are given from the mast."""
    least, across_low, across_high = np.inf, np.inf, -np.inf
    for corner in range(4):
        x, y = east if corner & 1 else west, north if corner & 2 else south
        across = x * pattern.north - y * pattern.east
        across_low, across_high = min(across_low, across), max(across_high, across)
        least = min(least, loss(pattern, x, y))
    # The axis meets the box if its line does, and neither of the box's far sides lies behind the mast.
    far_x, far_y = east if pattern.east > 0 else west, north if pattern.north > 0 else south
    on_axis = across_low <= 0 <= across_high and far_x * pattern.east >= 0 and far_y * pattern.north >= 0
    return 0.0 if on_axis else least
