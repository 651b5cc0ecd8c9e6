"""A region cut into shapes in which a uniform point takes two random numbers and no rejection."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from vnbgeo.demand.pixels import covered_share
from vnbgeo.model import M2_PER_KM2, Floats, Grid, Ints, Raster, Region

_Shapes = NDArray[np.object_]
_PIXELS_PER_CLIP = 16  # more make fewer clips, each against a longer boundary


@dataclass(frozen=True, eq=False)
class Patches:
    """Whole pixels, then triangles, each with a weight. Plain arrays, so threads may share them."""

    pixel_corners: Floats  # [pixel, axis], the south-west ones
    pixel_size_m: tuple[float, float]
    triangles: Floats  # [triangle, corner, axis]
    running_weight: Floats
    pixel: Ints  # of each patch, as a flat index into the raster

    @classmethod
    def by_area(cls, region: Region) -> Self:
        triangles, owner = _triangulate(np.array([region]))
        return cls(np.empty((0, 2)), (0.0, 0.0), triangles, np.cumsum(_area_km2(triangles)), owner)

    @classmethod
    def by_demand(cls, raster: Raster, region: Region) -> Self:
        grid, density = raster.grid, raster.mbps_per_km2.ravel()
        share = np.where(density > 0, covered_share(grid, region).ravel(), 0)
        whole, cut = np.flatnonzero(share == 1), np.flatnonzero((share > 0) & (share < 1))
        size = (grid.pixel_width_m, grid.pixel_height_m)
        corners = _south_west(grid, cut)
        triangles, owner = _triangulate(_clip(region, np.hstack([corners, corners + size])))
        weights = [density[whole] * grid.pixel_km2, density[cut[owner]] * _area_km2(triangles)]
        pixel = np.concatenate([whole, cut[owner]])
        return cls(_south_west(grid, whole), size, triangles, np.cumsum(np.concatenate(weights)), pixel)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` rows of x, y: a patch in proportion to its weight, then a uniform point in it."""
        marks = rng.random(count) * self.running_weight[-1]
        rising = np.argsort(marks)  # searching in order keeps a large table in the processor's cache
        patch = np.empty(count, np.int64)
        patch[rising] = np.searchsorted(self.running_weight, marks[rising])
        return self.place(patch, rng.random((count, 2)))

    def place(self, patch: Ints, places: Floats) -> Floats:
        """Moves each of these `places` from the unit square into its `patch`, so that even stays even."""
        pixels = len(self.pixel_corners)
        whole = patch < pixels
        places[whole] = self.pixel_corners[patch[whole]] + places[whole] * self.pixel_size_m
        if not whole.all():
            places[~whole] = _in_triangles(self.triangles[patch[~whole] - pixels], places[~whole])
        return places


def _in_triangles(triangles: Floats, unit: Floats) -> Floats:
    """Fold points of the unit square onto its lower half, and map that onto each triangle."""
    unit = np.where(unit.sum(axis=1, keepdims=True) > 1, 1 - unit, unit)
    a, b, c = triangles.transpose(1, 0, 2)
    return a + (unit[:, :1] * (b - a) + unit[:, 1:] * (c - a))


def _south_west(grid: Grid, pixels: Ints) -> Floats:
    row, column = np.divmod(pixels, grid.columns)
    return np.column_stack([grid.west + column * grid.pixel_width_m, grid.south + row * grid.pixel_height_m])


def _clip(region: Region, boxes: Floats) -> _Shapes:
    """The region within each box. Halving the boxes spares each of them a pass over the whole boundary."""
    if len(boxes) <= _PIXELS_PER_CLIP:
        return shapely.intersection(region, shapely.box(*boxes.T))
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    parts = shapely.get_parts(shapely.intersection(region, shapely.box(*low, *high)))
    nearby = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
    clipped = np.empty(len(boxes), dtype=object)
    for half in np.array_split(np.argsort(boxes[:, np.argmax(high - low)], kind="stable"), 2):
        clipped[half] = _clip(nearby, boxes[half])
    return clipped


def _triangulate(shapes: _Shapes) -> tuple[Floats, Ints]:
    """The triangles that make up the shapes, and the shape that each came from."""
    triangles, owner = shapely.get_parts(shapely.constrained_delaunay_triangles(shapes), return_index=True)
    return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3], owner


def _area_km2(triangles: Floats) -> Floats:
    u, v = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    return np.abs(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2 / M2_PER_KM2
