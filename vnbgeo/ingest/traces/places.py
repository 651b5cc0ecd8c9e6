"""Where a trace's rows lie, by position: each row goes to the pixel that holds it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import LON_LAT, Area, crs_name, on_earth, project, working_crs
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.model import Bools, Floats, Grid, Ints, Region
from vnbgeo.runtime import limits

DEFAULT_PIXEL_M = 100.0
Bounds = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Canvas:
    grid: Grid
    has_data: Bools | bool  # by [row, column]
    paint: Callable[
        [Ints, Ints, Floats], Floats
    ]  # from places and their values, what each pixel ∩ region holds


class Places(Protocol):
    """A place is two whole numbers, by which rows are summed before there is a grid."""

    @property
    def crs(self) -> CRS: ...

    @property
    def region(self) -> Region | None: ...

    def locate(self, rows: Rows, crs: CRS | None) -> tuple[Ints, Ints, Bools]:
        """Each row's place, and whether it is in the region. `crs` is that of the file's positions."""

    def canvas(self, extent: Bounds) -> Canvas:
        """`extent` holds the least and then the greatest numbers of the places that were found."""


@dataclass(frozen=True, eq=False)
class Positions:
    """Places are the column and row of a pixel, counted from the origin of the CRS."""

    crs: CRS
    region: Region | None
    pixel_m: float
    origin: str  # the files, to name in a fault

    def locate(self, rows: Rows, crs: CRS | None) -> tuple[Ints, Ints, Bools]:
        assert crs is not None
        x, y = project(*_positions(rows, crs), crs, self.crs)
        inside = np.isfinite(x) & np.isfinite(y)
        if self.region is not None:
            inside &= shapely.intersects_xy(self.region, x, y)
        column, row = np.floor(np.where(inside, [x, y], 0) / self.pixel_m).astype(np.int64)
        return column, row, inside

    def canvas(self, extent: Bounds) -> Canvas:
        west, south, east, north = np.add(extent, (0, 0, 1, 1)) * self.pixel_m
        bounds = (west, south, east, north) if self.region is None else self.region.bounds
        grid = lattice_over(bounds, (0, 0), self.pixel_m, self.origin)

        def paint(column: Ints, row: Ints, values: Floats) -> Floats:
            # A row on the region's northern or eastern rim belongs to the last pixel.
            column = np.clip(column - round(grid.west / self.pixel_m), 0, grid.columns - 1)
            row = np.clip(row - round(grid.south / self.pixel_m), 0, grid.rows - 1)
            return np.bincount(row * grid.columns + column, values, grid.rows * grid.columns).astype(float)

        return Canvas(grid, True, paint)


def positions_like(
    rows: Rows, crs: CRS, region: Area | None, pixel_m: float | None, origin: str
) -> Positions:
    """On a metric map that fits the region, or else the first rows."""
    metric = metric_crs(region or _area_around(rows, crs, origin), crs)
    return Positions(metric, prepared(region, metric), pixel_m or DEFAULT_PIXEL_M, origin)


def metric_crs(area: Area, own: CRS) -> CRS:
    return working_crs([area], None, [own, area.crs], Notes())


def prepared(region: Area | None, crs: CRS) -> Region | None:
    shape = region.in_crs(crs) if region else None
    shapely.prepare(shape)
    return shape


def lattice_over(bounds: Bounds, corner: tuple[float, float], pixel_m: float, origin: str) -> Grid:
    """The pixels under `bounds`, of a lattice through `corner`. Rounding error adds no row or column."""
    low, high = np.round((np.reshape(bounds, (2, 2)) - corner) / pixel_m, 6)
    columns, rows = np.maximum(np.ceil(high) - np.floor(low), 1)
    limits.PIXELS.require(columns * rows, origin, "raise pixel_m, or give a smaller [region]")
    west, south = corner + np.floor(low) * pixel_m
    return Grid(float(west), float(south), pixel_m, pixel_m, int(columns), int(rows))


def _positions(rows: Rows, crs: CRS) -> tuple[Floats, Floats]:
    x, y = rows.numbers("x"), rows.numbers("y")
    rows.note((x == 0) & (y == 0), "the position is 0, 0, which stands for unknown; fix or remove the row")
    if crs.is_geographic:
        rows.note(
            ~on_earth(x, y) & ~np.isnan(x + y),
            f"read as {crs_name(crs)}, the position is not on the Earth; check crs and the order of the axes",
        )
    else:
        like_degrees = (np.abs(x) <= 180) & (np.abs(y) <= 90)
        if like_degrees.all():
            rows.note(like_degrees, f"the position looks like degrees, not {crs_name(crs)}; check crs")
    return x, y


def _area_around(rows: Rows, crs: CRS, origin: str) -> Area:
    x, y = (rows.cells[axis].to_numpy(zero_copy_only=False) for axis in "xy")
    lon, lat = project(x, y, crs, LON_LAT)
    known = on_earth(lon, lat)
    if not known.any():
        _positions(rows, crs)
        rows.faults.raise_any()
        raise InputError(f"{origin}: read as {crs_name(crs)}, the positions are not on the Earth; check crs")
    west, south, east, north = lon[known].min(), lat[known].min(), lon[known].max(), lat[known].max()
    margin = 1e-4  # degrees: a single position has an area too
    return Area(shapely.box(west - margin, south - margin, east + margin, north + margin), LON_LAT, origin)
