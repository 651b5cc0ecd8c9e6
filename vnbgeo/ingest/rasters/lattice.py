"""Pixels in any CRS, at any angle: where they lie and how large they are on the ground."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS, Geod

from vnbgeo.demand.pixels import covered_share
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import (
    LON_LAT,
    SCALE_TOLERANCE,
    Area,
    crs_name,
    equal_area_crs,
    full_turn,
    metres_per_unit,
    project,
    scale_error,
)
from vnbgeo.model import M2_PER_KM2, Floats, Grid, Region

_MOST_BEND = 1e-4  # of a side's length; a pixel drawn with straight sides is then true in area to about 1e-7
_MOST_PIECES = 1_000_000  # more follow a projection's bends more closely, in more memory


@dataclass(frozen=True, eq=False)
class Lattice:
    """Shapes "in pixels" have the coordinates (column, row), counted from its first corner."""

    crs: CRS
    transform: Affine  # from (column, row) to the CRS
    columns: int
    rows: int
    origin: str  # the file to name in an error

    @property
    def box(self) -> Region:
        return shapely.box(0, 0, self.columns, self.rows)

    @property
    def columns_per_turn(self) -> int | None:
        """After how many columns a grid of longitudes repeats, if it does."""
        if not self.crs.is_geographic or self.transform.b or self.transform.d:
            return None
        columns = full_turn(self.crs) / abs(self.transform.a)
        return round(columns) if abs(columns - round(columns)) < 0.05 else None

    def part(self, column: int, row: int, columns: int, rows: int) -> "Lattice":
        transform = self.transform @ Affine.translation(column, row)
        return replace(self, transform=transform, columns=columns, rows=rows)

    def merged(self, across: int, down: int) -> "Lattice":
        columns, rows = math.ceil(self.columns / across), math.ceil(self.rows / down)
        return replace(
            self, transform=self.transform @ Affine.scale(across, down), columns=columns, rows=rows
        )

    def split(self, pieces: int) -> "Lattice":
        transform = self.transform @ Affine.scale(1 / pieces)
        return replace(self, transform=transform, columns=self.columns * pieces, rows=self.rows * pieces)

    def area(self, in_pixels: Region) -> Area:
        return Area(moved(in_pixels, self.transform), self.crs, self.origin)

    def share_in(self, in_pixels: Region) -> Floats:
        return covered_share(Grid(0, 0, 1.0, 1.0, self.columns, self.rows), in_pixels)

    def ground_share_in(self, in_pixels: Region, km2: Floats) -> Floats:
        """Like `share_in`, where pixels of area `km2` widen or narrow from row to row, as degrees do.

        If the area grows by the share g over a row, the first t of a pixel holds t + g t (t - 1) / 2 of it.
        """
        if self.rows == 1:
            return self.share_in(in_pixels)
        middle_km2 = km2[:, self.columns // 2]
        growth = np.gradient(middle_km2) / middle_km2

        def by_area(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            row = np.clip(y, 0, self.rows - 1).astype(int)
            t = np.clip(y - row, 0, 1)
            return x, y + growth[row] * t * (t - 1) / 2

        dense = shapely.segmentize(in_pixels, max(0.25, in_pixels.length / _MOST_PIECES))
        return self.share_in(shapely.transform(dense, by_area, interleaved=False))

    def corners(self, crs: CRS) -> Floats:
        """The pixels' corners in `crs`, by [row, column, axis]."""
        row, column = np.indices((self.rows + 1, self.columns + 1), dtype=float)
        return self.placed(column, row, crs)

    def sides_m(self) -> tuple[float, float]:
        """The middle pixel's width and height: on the map if that is true to scale, or else on the ground."""
        column, row = np.array([[-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5]])
        lon, lat = self.placed(column + self.columns / 2, row + self.rows / 2, LON_LAT).T
        sides_m = Geod(ellps="WGS84").inv(lon[:2], lat[:2], lon[2:], lat[2:])[2]
        a, b, _, d, e, _ = self.transform[:6]
        on_map_m = np.hypot([a, b], [d, e]) * metres_per_unit(self.crs)
        width_m, height_m = on_map_m if np.allclose(on_map_m, sides_m, SCALE_TOLERANCE, 0) else sides_m
        return float(width_m), float(height_m)

    def pieces_to_follow(self, crs: CRS) -> int:
        """Into how many pieces to cut each side, so that straight lines in `crs` follow its curve."""
        column, row = np.meshgrid(np.linspace(0, self.columns - 1, 5), np.linspace(0, self.rows - 1, 5))
        bend = 0.0
        for across, down in ((1, 0), (0, 1)):
            start, middle, end = (
                self.placed(column + 0.5 + across * step, row + 0.5 + down * step, crs)
                for step in (-0.5, 0, 0.5)
            )
            off, length = np.linalg.norm([(start + end) / 2 - middle, end - start], axis=-1)
            bend = max(bend, (off / length).max())
        return max(
            1, min(math.ceil(bend / _MOST_BEND), math.isqrt(_MOST_PIECES // (self.rows * self.columns)))
        )

    def measuring_crs(self, in_pixels: Region) -> CRS:
        """Where to measure areas: on the file's map if that is true to scale, or else on the ellipsoid."""
        lon_lat = self.area(in_pixels.convex_hull & self.box).outline_lon_lat()
        return self.crs if scale_error(self.crs, lon_lat) <= SCALE_TOLERANCE else equal_area_crs(lon_lat)

    def km2(self, measuring_crs: CRS) -> Floats:
        """Each pixel's area."""
        if measuring_crs is self.crs:
            m2 = abs(self.transform.determinant) * metres_per_unit(self.crs) ** 2
            return np.full((self.rows, self.columns), m2 / M2_PER_KM2)
        pieces = self.pieces_to_follow(measuring_crs)
        return block_sums(np.abs(signed_km2(self.split(pieces).corners(measuring_crs))), pieces, pieces)

    def placed(self, column: Floats, row: Floats, crs: CRS) -> Floats:
        """Those places in `crs`, with x and y along a last axis."""
        a, b, c, d, e, f = self.transform[:6]
        x, y = a * column + b * row + c, d * column + e * row + f
        if self.crs.is_geographic:  # a pixel centred on a pole ends there
            y = np.clip(y, -full_turn(self.crs) / 4, full_turn(self.crs) / 4)
        places = np.stack(project(x, y, self.crs, crs), axis=-1)
        if not np.isfinite(places).all():
            raise InputError(
                f"{self.origin}: part of it has no place in {crs_name(crs)}; give a smaller [region]"
            )
        return places


def signed_km2(corners: Floats) -> Floats:
    """Half the cross product of each pixel's diagonals: negative where the grid is mirrored."""
    u, v = corners[1:, 1:] - corners[:-1, :-1], corners[1:, :-1] - corners[:-1, 1:]
    return (u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]) / 2 / M2_PER_KM2


def block_sums(values: Floats, across: int, down: int) -> Floats:
    """The last blocks may be smaller.

    >>> block_sums(np.ones((2, 3)), 2, 2).tolist()
    [[4.0, 2.0]]
    """
    rows, columns = values.shape
    by_columns = np.add.reduceat(values, np.arange(0, columns, across), axis=1)
    return np.add.reduceat(by_columns, np.arange(0, rows, down), axis=0)


def moved(shape: Region, transform: Affine) -> Region:
    a, b, c, d, e, f = transform[:6]
    return shapely.affinity.affine_transform(shape, (a, b, d, e, c, f))
