"""What lies under a map's stations: one raster of classes, for the picture, QGIS and the dashboard alike.

A pixel is in one class only, so no two colours ever mix into one that the legend lacks.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray
from rasterio import features
from scipy import ndimage

from vnbgeo.demand.pixels import covered_share
from vnbgeo.demand.resampling import resampled
from vnbgeo.files.geotiff import north_up
from vnbgeo.model import Bools, Floats, Grid, Raster, Region
from vnbgeo.outputs.antennas import Antennas
from vnbgeo.outputs.best_signal import BestSignal
from vnbgeo.outputs.headline import validated_shares
from vnbgeo.outputs.palette import DEMAND_COLOURS, OUT_OF_REACH_COLOURS, SHORTAGE_COLOURS, SIGNAL_COLOURS
from vnbgeo.outputs.scales import DENSITY, Scale, density_limits
from vnbgeo.outputs.surfaces import Surface
from vnbgeo.results import ValidationResult

Classes = NDArray[np.uint8]

OUTSIDE = 0  # the class of what is not in the region
_PIXELS = (
    2200  # along the region's longer side: more follow the edge of coverage more closely, and are slower
)
# From a lower share, more of a plan that meets its targets is red. From a higher, more trouble goes unseen.
SHORTAGE = Scale("Short of capacity", "% of the demand unserved", (20,), SHORTAGE_COLOURS, floor=5)


@dataclass(frozen=True, eq=False)
class Ground:
    grid: Grid
    classes: Classes  # [row, column]. From 1, they run through the colours of one scale after another.
    scales: tuple[Scale, ...]

    @property
    def palette(self) -> NDArray[np.uint8]:
        """The red, green, blue and opacity of each class."""
        colours = ["none", *(colour for scale in self.scales for colour in scale.colours)]
        return np.round(255 * to_rgba_array(colours)).astype(np.uint8)


def demand_ground(antennas: Antennas, demand: Surface, unserved: Raster | None = None) -> Ground:
    """Demand in reach and out of reach, on one scale. With `unserved`, also where capacity is short."""
    grid, limits = _grid_over(antennas.region), density_limits(demand.mbps_per_km2)
    raster = Raster(demand.grid, np.nan_to_num(demand.mbps_per_km2))
    reached = Scale.along(DEMAND_COLOURS, "Demand in reach", DENSITY, limits)
    if raster.grid.pixel_km2 < grid.pixel_km2:
        levels = reached.classes(resampled(raster, grid))
    else:
        levels = _spread(reached.classes(raster.mbps_per_km2), raster.grid, grid)
    coats = [(reached, levels, np.ones(levels.shape, np.bool_))]
    if unserved is not None:
        percent = 100 * short_share(unserved, raster, antennas)
        is_short = _spread(percent >= (SHORTAGE.floor or 0), unserved.grid, grid)
        coats.append((SHORTAGE, _spread(SHORTAGE.classes(percent), unserved.grid, grid), is_short))
    beyond = Scale.along(OUT_OF_REACH_COLOURS, "Demand out of reach", DENSITY, limits)
    coats.append((beyond, levels, _mask(antennas.holes.geometry.to_numpy(), grid)))
    return _painted(grid, antennas.region, coats)


def signal_scale(signal: BestSignal) -> Scale:
    edge, *limits = signal.levels
    return Scale.along(SIGNAL_COLOURS, "Best server's signal", signal.unit, limits, edge)


def signal_ground(signal: BestSignal, region: Region) -> Ground:
    scale = signal_scale(signal)
    levels, is_reached = scale.classes(signal.values), ~np.isnan(signal.values)
    beyond = Scale("Out of reach", "", (), OUT_OF_REACH_COLOURS[:1])
    coats = [(scale, levels, is_reached), (beyond, np.zeros_like(levels), ~is_reached)]
    return _painted(signal.grid, region, coats)


def short_share(unserved: Raster, demand: Raster, antennas: Antennas) -> Floats:
    """For each pixel of `unserved`, the share of the demand in reach that goes short of capacity.

    On the edge of coverage, `unserved` mixes both causes. Such a pixel counts as no shorter than the nearest
    that is wholly in reach, or every hole would have a red rim.
    """
    grid, holes = unserved.grid, antennas.holes.geometry
    inside = covered_share(grid, antennas.region)
    asked = resampled(demand, grid) * inside
    share = np.divide(unserved.mbps_per_km2, asked, np.zeros_like(asked), where=asked > 0)
    if not len(holes):
        return share
    is_clear = (inside > 0) & ~_mask(holes.to_numpy(), grid, all_touched=True)
    if not is_clear.any():
        return np.zeros_like(share)
    rows, columns = ndimage.distance_transform_edt(~is_clear, return_distances=False, return_indices=True)
    return np.minimum(share, share[rows, columns])


def shortage_note(validation: ValidationResult) -> str:
    """What a map's red rests on, which need not be what the lowest share served does."""
    [basis] = (each.basis for each in validated_shares(validation) if each.interval)
    note = f"A place is red if it is at least {SHORTAGE.floor:g}% short of capacity {basis}."
    if not validation.demand_mbps or validation.unreachable_mbps is None or validation.overflow_mbps is None:
        return note
    beyond, over = (
        each / validation.demand_mbps for each in (validation.unreachable_mbps, validation.overflow_mbps)
    )
    return f"{note} Of all that demand, {beyond:.2%} is out of reach and {over:.2%} short of capacity."


def _painted(grid: Grid, region: Region, coats: list[tuple[Scale, Classes, Bools]]) -> Ground:
    """A coat is a scale, its classes, and where it covers those before. One that is unseen is left out."""
    classes, bare = np.zeros((grid.rows, grid.columns), np.uint8), _mask([region], grid)
    shown: list[tuple[Scale, Classes, Bools]] = []
    for scale, levels, where in reversed(coats):
        if (visible := where & bare).any():
            shown.insert(0, (scale, levels, visible))
            bare &= ~where
    first = 1
    for scale, levels, visible in shown:
        np.copyto(classes, levels + np.uint8(first), where=visible)
        first += len(scale.colours)
    return Ground(grid, classes, tuple(scale for scale, _, _ in shown))


def _grid_over(region: Region) -> Grid:
    west, south, east, north = region.bounds
    pixel_m = max(east - west, north - south) / _PIXELS
    columns, rows = (math.ceil(side_m / pixel_m - 1e-9) for side_m in (east - west, north - south))
    return Grid(west, south, (east - west) / columns, (north - south) / rows, columns, rows)


def _spread(values: NDArray[Any], own: Grid, grid: Grid) -> NDArray[Any]:
    """The value at the centre of each pixel of `grid`, or zero off its `own` grid."""
    x = grid.west + (np.arange(grid.columns) + 0.5) * grid.pixel_width_m
    y = grid.south + (np.arange(grid.rows) + 0.5) * grid.pixel_height_m
    columns = np.clip((x - own.west) // own.pixel_width_m, -1, own.columns).astype(np.int64)
    rows = np.clip((y - own.south) // own.pixel_height_m, -1, own.rows).astype(np.int64)
    return np.pad(values, 1).take(columns + 1, axis=1).take(rows + 1, axis=0)


def _mask(shapes: Sequence[Region], grid: Grid, all_touched: bool = False) -> Bools:
    """The pixels whose centres are in the `shapes`, or with `all_touched` any part."""
    if not len(shapes):
        return np.zeros((grid.rows, grid.columns), np.bool_)
    size, transform = (grid.rows, grid.columns), north_up(grid)
    burnt = features.rasterize(shapes, size, transform=transform, all_touched=all_touched, dtype="uint8")
    return burnt[::-1].view(np.bool_)
