"""Tile bounds: the most demand that each station can reach in each rectangle of a grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnbgeo.coverage.margin import Footprints, footprint, footprints_of, over_tile, range_m
from vnbgeo.coverage.rates import most_share, share_curve
from vnbgeo.model import Floats, Grid, Ints, Stations
from vnbgeo.runtime.kernels import kernel


@dataclass(frozen=True, eq=False)
class Reach:
    """Compressed rows: station s serves at most `mbps[i]` of `tile[i]`, for start[s] ≤ i < start[s + 1]."""

    start: Ints
    tile: Ints
    mbps: Floats
    share: Floats  # the highest u anywhere in the tile; empty under disk coverage, where it is 1


def tile_reach(stations: Stations, grids: Sequence[Grid], demand_mbps: Floats, peak_mbps: Floats) -> Reach:
    """A station reaches no more of a tile than its demand, nor than the area in reach at its peak density.

    Parameters
    ----------
    stations
        Any stations.
    grids
        The tiles are numbered grid by grid, and row by row.
    demand_mbps, peak_mbps
        Per tile: its demand, and what it would hold at its peak density throughout.
    """
    return Reach(
        *_reach(
            footprints_of(stations),
            np.array(
                [(each.west, each.south, each.pixel_width_m, each.pixel_height_m) for each in grids], float
            ),
            np.array([each.columns for each in grids]),
            np.cumsum([0, *(each.rows * each.columns for each in grids)]),
            np.stack([_windows(grid, stations) for grid in grids]),
            demand_mbps,
            peak_mbps,
            share_curve(stations.coverage) if stations.coverage.graded else np.zeros(0),
            sum(int(tiles_in_range(grid, stations).sum()) for grid in grids),
        )
    )


def _windows(grid: Grid, stations: Stations) -> Ints:
    """For each station, the half-open ranges of columns and of rows that the box around its range meets."""
    limits = []
    for centre, origin, step_m, count in (
        (stations.x, grid.west, grid.pixel_width_m, grid.columns),
        (stations.y, grid.south, grid.pixel_height_m, grid.rows),
    ):
        limits.append(np.clip(np.floor((centre - range_m(stations) - origin) / step_m), 0, count))
        limits.append(np.clip(np.ceil((centre + range_m(stations) - origin) / step_m), 0, count))
    return np.column_stack(limits).astype(np.int64)


def tiles_in_range(grid: Grid, stations: Stations) -> Ints:
    """For each station, how many tiles of `grid` it may reach."""
    west, east, south, north = _windows(grid, stations).T
    return (east - west) * (north - south)


@kernel
def _reach(
    footprints: Footprints,
    layouts: Floats,
    columns: Ints,
    first_tile: Ints,
    windows: Ints,
    demand_mbps: Floats,
    peak_mbps: Floats,
    curve: Floats,
    most: int,
) -> tuple[Ints, Ints, Floats, Floats]:
    start = np.zeros(len(footprints.table) + 1, np.int64)
    tiles, mbps, shares = np.empty(most, np.int64), np.empty(most), np.empty(most if len(curve) else 0)
    count = 0
    for station in range(len(footprints.table)):
        own = footprint(footprints, station)
        for grid in range(len(layouts)):
            layout = layouts[grid]
            first_column, end_column, first_row, end_row = windows[grid, station]
            for row in range(first_row, end_row):
                for column in range(first_column, end_column):
                    tile = first_tile[grid] + row * columns[grid] + column
                    area, distance = over_tile(own, layout, column, row)
                    if len(curve):
                        shares[count] = most_share(curve, distance)
                    tiles[count], mbps[count] = tile, min(demand_mbps[tile], area * peak_mbps[tile])
                    count += mbps[count] > 0
        start[station + 1] = count
    return start, tiles[:count], mbps[:count], shares[:count]
