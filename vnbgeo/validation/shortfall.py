"""Where demand goes unserved: a map with as little noise as the scenarios allow.

Points of one service that may use the same stations, about as well, are *equals*. The scenarios only have
to say what share of each such group's demand is unserved, and that share is laid over the demand raster.
Demand that no station reaches needs no scenarios at all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vnbgeo.coverage.association import usable_links
from vnbgeo.coverage.links import reach_keys
from vnbgeo.coverage.rates import link_shares
from vnbgeo.demand.pixels import covered_share
from vnbgeo.demand.resampling import resampled
from vnbgeo.model import Floats, Grid, Ints, Points, Problem, Raster, Stations
from vnbgeo.validation.areas import out_of_reach_mbps

# A finer map shows more, and takes longer to make and more room in the store.
_FEWEST_PIXELS_ACROSS = 100
_MOST_PIXELS_ACROSS = 500
_PROBES_ACROSS = 500  # at least: each pixel is probed at several places
_PAIRS_AT_ONCE = 8_000_000  # bounds the memory for links
_SHARE_BANDS = 8  # of u: more draw a sharper and noisier map
_UNREACHED = 0


@dataclass(frozen=True, eq=False)
class Tally:
    """Demand within reach, summed over scenarios by group of equals."""

    key: Ints  # ascending
    asked_mbps: Floats
    short_mbps: Floats

    @classmethod
    def of(cls, key: Ints, asked_mbps: Floats, short_mbps: Floats) -> Self:
        reached = key != _UNREACHED
        keys, group = np.unique(key[reached], return_inverse=True)
        sums = (np.bincount(group, mbps[reached]).astype(np.float64) for mbps in (asked_mbps, short_mbps))
        return cls(keys, *sums)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*((part.key, part.asked_mbps, part.short_mbps) for part in parts), strict=True)
        return cls.of(*map(np.concatenate, columns))

    def short_share(self, key: Ints) -> Floats:
        """Zero for a group that no scenario has had a point in."""
        if not len(self.key):
            return np.zeros(len(key))
        at = np.minimum(np.searchsorted(self.key, key), len(self.key) - 1)
        return np.where(self.key[at] == key, self.short_mbps[at] / self.asked_mbps[at], 0.0)


def equals_keys(points: Points, leased: Stations) -> Ints:
    """The same for points that may use the same stations, the best of them with about the same u."""
    keys, step = np.zeros(len(points), np.int64), max(1, _PAIRS_AT_ONCE // max(1, len(leased)))
    for first in range(0, len(points), step):
        part = points.take(slice(first, first + step))
        links, best = usable_links(part, leased), np.zeros(len(part))
        if leased.coverage.graded:
            np.maximum.at(best, links.point, link_shares(links, part, leased))
        keys[first : first + step] = reach_keys(links) + (_SHARE_BANDS * best).astype(np.int64)
    return keys


def unserved_raster(
    problem: Problem, leased: Stations, tallies: Sequence[Tally], overflow_mbps: Floats
) -> Raster:
    """From one tally per service. It sums to the demand out of reach plus `overflow_mbps`."""
    grid = _map_grid(problem)
    split = math.ceil(_PROBES_ACROSS / max(grid.columns, grid.rows))
    fine = _split(grid, split)
    inside_km2 = fine.pixel_km2 * covered_share(fine, problem.region).ravel()
    probed = np.flatnonzero(inside_km2)
    keys = equals_keys(_centres(fine, probed), leased)

    unserved_mbps = np.zeros(len(inside_km2))
    for service, tally, short_mbps, beyond_mbps in zip(
        problem.services, tallies, overflow_mbps, out_of_reach_mbps(problem, leased), strict=True
    ):
        demand_mbps = (resampled(service.demand, fine).ravel() * inside_km2)[probed]
        unserved_mbps[probed] += _scaled(demand_mbps * (keys == _UNREACHED), beyond_mbps)
        unserved_mbps[probed] += _scaled(demand_mbps * tally.short_share(keys), short_mbps)
    by_pixel_mbps = unserved_mbps.reshape(grid.rows, split, grid.columns, split).sum(axis=(1, 3))
    return Raster(grid, by_pixel_mbps / grid.pixel_km2)


def _scaled(pattern: Floats, total: float) -> Floats:
    return pattern * (max(0.0, total) / (pattern.sum() or 1.0))


def _map_grid(problem: Problem) -> Grid:
    """Over the region, in line with the finest demand grid, whose pixels may be split or merged."""
    finest = min((service.demand.grid for service in problem.services), key=lambda grid: grid.pixel_km2)
    origin = np.array([finest.west, finest.south])
    size_m = np.array([finest.pixel_width_m, finest.pixel_height_m])
    corners_m = np.reshape(problem.region.bounds, (2, 2)) - origin
    across = np.round((corners_m[1] - corners_m[0]) / size_m, 6).max()
    size_m = size_m * math.ceil(across / _MOST_PIXELS_ACROSS) / math.ceil(_FEWEST_PIXELS_ACROSS / across)
    low, high = np.round(corners_m / size_m, 6)
    west, south = (origin + np.floor(low) * size_m).tolist()
    columns, rows = np.maximum(1, np.ceil(high) - np.floor(low)).astype(int).tolist()
    return Grid(west, south, float(size_m[0]), float(size_m[1]), columns, rows)


def _split(grid: Grid, parts: int) -> Grid:
    return replace(
        grid,
        pixel_width_m=grid.pixel_width_m / parts,
        pixel_height_m=grid.pixel_height_m / parts,
        columns=grid.columns * parts,
        rows=grid.rows * parts,
    )


def _centres(grid: Grid, pixels: Ints) -> Points:
    row, column = np.divmod(pixels, grid.columns)
    x, y = grid.west + (column + 0.5) * grid.pixel_width_m, grid.south + (row + 0.5) * grid.pixel_height_m
    return Points(x, y, np.zeros(len(pixels)), np.zeros(len(pixels), np.int64))
