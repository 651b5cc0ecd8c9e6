"""Mean demand in rectangular tiles, and the most that each station can reach of each tile.

Each service has tiles of its own, made by merging or splitting its pixels, so a tile's demand is exact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vnbgeo.coverage.tiles import Reach, tile_reach, tiles_in_range
from vnbgeo.demand.pixels import covered_share
from vnbgeo.model import Bools, Floats, Grid, Ints, Problem, Raster, Region

# Finer tiles give a closer bound, and each link between a tile and a station costs time in every step.
_LINKS_PER_STATION = 2_000
_MOST_LINKS = 16_000_000
_MOST_LEASED_LINKS = 400_000
_MOST_TILES = 100_000
_LEASED_PER_ALLOWANCE, _MOST_ALLOWANCES = 450, 5.0  # a large selection gets these several times over
_GROWTH = 1.05  # of a tile's side, from one size that is tried to the next
_CROWDING = 1e30  # of the density at a point: any part of its tile may hold all the demand


@dataclass(frozen=True, eq=False)
class Tiles:
    """The tiles that hold demand, by service. Those that no station reaches count as one per service."""

    demand_mbps: Floats
    service: Ints
    reach: Reach
    # On a history: each group of steps' share of the time, and `Relaxation.group_start`.
    time: Floats = field(default_factory=lambda: np.ones(1))
    group_start: Ints | None = None


def tile_demand(problem: Problem, leased: Bools, at_points: Sequence[bool] = ()) -> Tiles:
    """Tiles as fine as a fixed allowance of work permits, if about as many stations as `leased` matter.

    `at_points` marks the services whose demand may lie anywhere within its pixel, rather than evenly over it.
    """
    lumpy = [problem.services[at].demand.grid for at in np.flatnonzero(at_points)]
    side_m = max(
        [_tile_side_m(problem, leased), *(max(each.pixel_width_m, each.pixel_height_m) for each in lumpy)]
    )
    grids = [_tile_grid(service.demand.grid, problem.region, side_m) for service in problem.services]
    layers = [
        _regrid(service.demand, problem.region, grid)
        for service, grid in zip(problem.services, grids, strict=True)
    ]
    demand_mbps, peak_mbps = (np.concatenate(each) for each in zip(*layers, strict=True))
    service = np.repeat(np.arange(len(grids)), [grid.rows * grid.columns for grid in grids])
    peak_mbps[np.isin(service, np.flatnonzero(at_points))] *= _CROWDING
    return _compacted(
        Tiles(demand_mbps, service, tile_reach(problem.stations, grids, demand_mbps, peak_mbps))
    )


def work_factor(leased: Bools) -> float:
    """How many times the usual allowance of work a selection of that size gets. Memory sets the most."""
    return float(np.clip(leased.sum() / _LEASED_PER_ALLOWANCE, 1.0, _MOST_ALLOWANCES))


def _compacted(tiles: Tiles) -> Tiles:
    demand_mbps, reach = tiles.demand_mbps.copy(), tiles.reach
    alone = np.flatnonzero(np.bincount(reach.tile, minlength=len(demand_mbps)) == 0)
    _, first = np.unique(tiles.service[alone], return_index=True)
    demand_mbps[alone] = 0
    demand_mbps[alone[first]] = np.add.reduceat(tiles.demand_mbps[alone], first)
    held = demand_mbps > 0
    renumbered = (np.cumsum(held) - 1)[reach.tile]
    return Tiles(demand_mbps[held], tiles.service[held], replace(reach, tile=renumbered))


def _tile_side_m(problem: Problem, leased: Bools) -> float:
    stations = problem.stations
    west, south, east, north = problem.region.bounds
    size = work_factor(leased)
    most_tiles = size * _MOST_TILES
    side_m = math.sqrt((east - west) * (north - south) / most_tiles)
    while side_m < max(east - west, north - south):
        grids = [_tile_grid(service.demand.grid, problem.region, side_m) for service in problem.services]
        links = np.sum([tiles_in_range(grid, stations) for grid in grids], axis=0)
        if (
            sum(grid.rows * grid.columns for grid in grids) <= most_tiles
            and links.sum() <= min(size * _MOST_LINKS, _LINKS_PER_STATION * len(stations))
            and links[leased].sum() <= size * _MOST_LEASED_LINKS
        ):
            break
        side_m *= _GROWTH
    return side_m


def _tile_grid(grid: Grid, region: Region, side_m: float) -> Grid:
    """Over the region's box. Along each axis a tile is a whole number of pixels, or a pixel of tiles."""

    def axis(origin: float, pixel_m: float, low: float, high: float) -> tuple[float, float, int]:
        tile_m = pixel_m * round(side_m / pixel_m) if side_m > pixel_m else pixel_m / round(pixel_m / side_m)
        first = math.floor((low - origin) / tile_m)
        return origin + first * tile_m, tile_m, max(1, math.ceil((high - origin) / tile_m) - first)

    low_x, low_y, high_x, high_y = region.bounds
    west, width_m, columns = axis(grid.west, grid.pixel_width_m, low_x, high_x)
    south, height_m, rows = axis(grid.south, grid.pixel_height_m, low_y, high_y)
    return Grid(west, south, width_m, height_m, columns, rows)


def _regrid(raster: Raster, region: Region, tiles: Grid) -> tuple[Floats, Floats]:
    """Each tile's demand within the region, and what it would hold at its peak density throughout."""
    grid = raster.grid
    west, width_m, column, tile_column = _pieces(
        (grid.west, grid.pixel_width_m, grid.columns), (tiles.west, tiles.pixel_width_m, tiles.columns)
    )
    south, height_m, row, tile_row = _pieces(
        (grid.south, grid.pixel_height_m, grid.rows), (tiles.south, tiles.pixel_height_m, tiles.rows)
    )
    pieces = Grid(west, south, width_m, height_m, len(column), len(row))
    share = covered_share(pieces, region)
    density = raster.mbps_per_km2[np.ix_(row, column)]
    density[share == 0] = 0
    share *= density

    def merged(how: np.ufunc, values: Floats) -> Floats:
        rows, first_rows = np.unique(tile_row, return_index=True)
        columns, first_columns = np.unique(tile_column, return_index=True)
        result = np.zeros((tiles.rows, tiles.columns))
        result[np.ix_(rows, columns)] = how.reduceat(how.reduceat(values, first_columns, 1), first_rows, 0)
        return result.ravel()

    return merged(np.add, share) * pieces.pixel_km2, merged(np.maximum, density) * tiles.pixel_km2


def _pieces(
    pixels: tuple[float, float, int], tiles: tuple[float, float, int]
) -> tuple[float, float, Ints, Ints]:
    """Two rulers, each an origin, a step and a count, cut each other into equal pieces.

    Returns the origin and step of the pieces that lie on both, and the pixel and the tile of each.
    """
    step_m = min(pixels[1], tiles[1])
    low = max(origin for origin, _, _ in (pixels, tiles))
    high = min(origin + step * count for origin, step, count in (pixels, tiles))
    middle = low + step_m * (np.arange(round((high - low) / step_m)) + 0.5)
    pixel, tile = (((middle - origin) // step).astype(np.int64) for origin, step, _ in (pixels, tiles))
    return low, step_m, pixel, tile
