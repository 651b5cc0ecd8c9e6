"""Areas over which values are spread evenly: zones, the squares of a lattice, or what cells serve."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import CRS
from scipy import sparse

from vnbgeo.demand.pixels import covered_share
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import (
    LON_LAT,
    Area,
    crs_name,
    fixed,
    full_turn,
    on_earth,
    project,
    working_crs,
)
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.rasters.window import MOST_FOOTPRINT_CORNERS
from vnbgeo.model import Bools, Floats, Grid, Ints, Region
from vnbgeo.runtime import limits

_SLIVER = 1e-6  # of an area or a pixel: no more than reprojection's rounding
_PIXELS_ACROSS_ZONE = 8  # more follow a zone's outline better, and make every step slower
_AMPLE_PIXELS = 250_000  # beyond this many, squares and cells get fewer pixels each
_SEGMENT_M, _SEGMENT_DEGREES = 2000.0, 0.02  # longer edges bend in another CRS, so they are moved in pieces
_PIXELS_PER_BATCH = 2**21
_MOST_OUTLINED, _CRACK_M = 5000, 0.02  # more areas take seconds to unite


@dataclass(frozen=True, eq=False)
class Canvas:
    """A grid, and the way from a tally's places to its pixels."""

    crs: CRS
    region: Region | None
    grid: Grid
    has_data: Bools | bool  # by [row, column]
    paint: Callable[[np.ndarray, np.ndarray, Floats], Floats]  # what each pixel ∩ region gets of these values
    outside: int  # rows that are left out
    by_own_place: bool = False  # whether `paint` takes the rows' x and y, rather than their i and j
    understood: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    extent: Region | None = None  # what should be the region if the study gives none, unless whole pixels do
    points_crs: CRS | None = None  # of the rows' own x and y, if they stand for points rather than areas


@dataclass(frozen=True, eq=False)
class Areas:
    crs: CRS
    region: Region | None
    parts: np.ndarray  # each area ∩ region
    share: Floats  # of each area's value, that counts in the region
    grid: Grid
    disks: Floats | None = (
        None  # the x, y and radius of a disk for each area, which its pixels must not leave
    )

    def outline(self) -> Region | None:
        """Of all the areas, unless it is so ragged that every later step would be slow."""
        parts = self.parts[self.share > 0]
        if self.region is not None or len(parts) > _MOST_OUTLINED:
            return None
        # Neighbours that were reprojected leave hairline cracks.
        whole = shapely.union_all(shapely.buffer(parts, _CRACK_M, join_style="mitre"))
        whole = whole.buffer(-_CRACK_M, join_style="mitre")
        return whole if shapely.get_num_coordinates(whole) <= MOST_FOOTPRINT_CORNERS else None

    def painter(self) -> tuple[Bools, Callable[[Ints, Floats], Floats]]:
        """Which pixels lie in some area; and a function from areas and their values to those of pixels."""
        pixel, area, weight = (np.concatenate(each) for each in zip(*self._overlaps(), strict=True))
        if self.disks is not None:
            row, column = np.divmod(pixel, self.grid.columns)
            side_m, (x, y, radius_m) = self.grid.pixel_width_m, self.disks[:, area]
            east_m, north_m = (
                self.grid.west + (column + 0.5) * side_m - x,
                self.grid.south + (row + 0.5) * side_m - y,
            )
            within = np.hypot(np.abs(east_m) + side_m / 2, np.abs(north_m) + side_m / 2) <= radius_m
            kept = within | (np.bincount(area, within)[area] == 0)
            pixel, area, weight = pixel[kept], area[kept], weight[kept]
        weight = weight / np.bincount(area, weight)[area] * self.share[area]
        shape = self.grid.rows * self.grid.columns, len(self.parts)
        weights = sparse.csr_array((weight, (pixel, area)), shape=shape)
        has_data = (weights.sum(axis=1) > 0).reshape(self.grid.rows, -1)
        return has_data, lambda areas, values: weights @ np.bincount(areas, values, len(self.parts))

    def _overlaps(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Pixels, the areas that cover them, and by how much.

        Areas of like size are moved to windows one above the other, so that one call measures them all.
        """
        grid, areas = self.grid, np.flatnonzero(self.share)
        corner, side_m, size = (grid.west, grid.south), grid.pixel_width_m, (grid.columns, grid.rows)
        bounds = np.round((shapely.bounds(self.parts[areas]).reshape(-1, 2, 2) - corner) / side_m, 6)
        first = np.clip(np.floor(bounds[:, 0]), 0, np.subtract(size, 1)).astype(np.int64)
        spans = np.maximum(np.ceil(bounds[:, 1]).astype(np.int64) - first, 1)
        windows, window = np.unique(2 ** np.ceil(np.log2(spans)).astype(int), axis=0, return_inverse=True)
        for number, (columns, rows) in enumerate(np.minimum(windows, size).tolist()):
            alike = np.flatnonzero(window == number)
            for batch in np.array_split(
                alike, min(len(alike), len(alike) * columns * rows // _PIXELS_PER_BATCH + 1)
            ):
                covered = np.ones((len(batch), 1, 1))
                if columns * rows > 1:
                    shapes = self.parts[areas[batch]]
                    points, owner = shapely.get_coordinates(shapes, return_index=True)
                    points = np.clip((points - corner) / side_m - first[batch][owner], 0, (columns, rows))
                    stacked = shapely.set_coordinates(shapes, points + np.outer(owner, (0, rows)))
                    stack = Grid(0, 0, 1.0, 1.0, columns, rows * len(batch))
                    covered = covered_share(stack, stacked).reshape(-1, rows, columns)
                which, up, across = np.nonzero(covered > _SLIVER * covered.max(axis=(1, 2), keepdims=True))
                column, row = np.minimum(first[batch][which] + np.c_[across, up], np.subtract(size, 1)).T
                yield row * grid.columns + column, areas[batch][which], covered[which, up, across]


def spread_over(
    shapes: np.ndarray,
    own: CRS,
    region: Area | None,
    pixel_m: float | None,
    origin: str,
    lattice_crs: CRS | None = None,
) -> Areas:
    """Polygons in the CRS `own`, each of which counts by its share in the region.

    The squares of a lattice come with their metric CRS. They may be very many, and then get larger pixels.
    """
    shapes, own = _in_one_piece(shapes, own, region)
    crs = lattice_crs or metric_crs(
        region or Area(shapely.box(*shapely.total_bounds(shapes)), own, origin), own
    )
    outline, near = prepared(region, crs), _touching(shapes, own, region)
    zones = projected(shapes[near], own, crs, origin)
    parts, share = np.full(len(shapes), None), np.zeros(len(shapes))
    parts[near] = clipped(zones, outline)
    share[near] = shapely.area(parts[near]) / shapely.area(zones)
    share[share < _SLIVER] = 0
    if not share.any():
        raise InputError(f"{origin}: no zone lies in the region; check the CRS of both")
    west, south = np.round(shapely.total_bounds(zones)[:2], 4)
    bounds = shapely.total_bounds(parts[share > 0])
    pixel_m = (
        pixel_m
        or _side_of_squares_m(zones)
        or pixel_for(zones, _PIXELS_ACROSS_ZONE, bounds if lattice_crs else None)
    )
    return Areas(crs, outline, parts, share, lattice_over(bounds, (west, south), pixel_m, origin))


def reaching(shapes: np.ndarray, own: CRS, region: Area | None) -> Bools:
    """Which of these polygons, in the CRS `own`, meet the region."""
    return _touching(*_in_one_piece(shapes, own, region), region)


def _touching(shapes: np.ndarray, own: CRS, region: Area | None) -> Bools:
    if region is None:
        return np.ones(len(shapes), dtype=bool)
    [outer], _ = _in_one_piece(np.array([region.in_crs(own)]), own, region)
    shapely.prepare(outer)
    return shapely.intersects(outer, shapes)


def around(x: Floats, y: Floats, crs: CRS, origin: str) -> Area:
    """The box that holds these positions, which may lie across the antimeridian."""
    lon, lat = project(x, y, crs, LON_LAT)
    known = on_earth(lon, lat)
    if not known.any():
        raise InputError(f"{origin}: read as {crs_name(crs)}, the positions are not on the Earth; check crs")
    lon, lat = unwrapped(lon[known], lon[known][0]), lat[known]
    margin = 1e-4  # degrees: a single position has an area too
    box = shapely.box(lon.min() - margin, lat.min() - margin, lon.max() + margin, lat.max() + margin)
    return Area(box, LON_LAT, origin)


def metric_crs(area: Area, own: CRS) -> CRS:
    return working_crs([area], None, [own, area.crs], Notes())


def prepared(region: Area | None, crs: CRS) -> Region | None:
    shape = region.in_crs(crs) if region else None
    shapely.prepare(shape)
    return shape


def lattice_over(bounds: Floats, corner: tuple[float, float], pixel_m: float, origin: str) -> Grid:
    """The pixels under `bounds`, of a lattice through `corner`. Rounding error adds no row or column."""
    low, high = np.round((np.reshape(bounds, (2, 2)) - corner) / pixel_m, 6)
    columns, rows = np.maximum(np.ceil(high) - np.floor(low), 1)
    limits.PIXELS.require(columns * rows, origin, "raise pixel_m, or give a smaller [region]")
    west, south = corner + np.floor(low) * pixel_m
    return Grid(float(west), float(south), pixel_m, pixel_m, int(columns), int(rows))


def clipped(shapes: np.ndarray, region: Region | None) -> np.ndarray:
    if region is None:
        return shapes
    parts, astride = shapes.copy(), ~shapely.contains(region, shapes)
    # Buffering by nothing drops the lines and points where the two only touch.
    parts[astride] = shapely.buffer(shapely.intersection(shapes[astride], region), 0)
    return parts


def pixel_for(shapes: np.ndarray, across: int, bounds: Floats | None) -> float:
    """So many pixels across the median shape; or fewer, down to two, to keep a grid over `bounds` small."""
    side_m = math.sqrt(np.median(shapely.area(shapes)))
    ample_m = 0.0 if bounds is None else math.sqrt(shapely.box(*bounds).area / _AMPLE_PIXELS)
    return float(f"{np.clip(ample_m, side_m / across, side_m / 2):.2g}")


def unwrapped(lon: Floats, middle: Floats | float, turn: float = 360.0) -> Floats:
    """The same longitudes, within half a turn of the middle."""
    return lon - np.round((lon - middle) / turn) * turn


def _side_of_squares_m(zones: np.ndarray) -> float | None:
    """The squares of an upright grid become the pixels."""
    side_m = round(math.sqrt(np.median(shapely.area(zones))), 3)
    in_sides = (shapely.bounds(zones) - np.tile(shapely.total_bounds(zones)[:2], 2)) / side_m
    return side_m if np.allclose(in_sides, np.round(in_sides), rtol=0, atol=_SLIVER) else None


def _in_one_piece(shapes: np.ndarray, own: CRS, region: Area | None) -> tuple[np.ndarray, CRS]:
    """Shapes on both sides of the antimeridian are brought together, by longitudes that run on past 180."""
    if not own.is_geographic:
        corners = shapely.bounds(shapes).reshape(-1, 2).T
        lon = project(corners[0], corners[1], own, LON_LAT)[0]
        lon = np.append(lon, unwrapped(region.outline_lon_lat()[:, 0], 0) if region else [])
        if not (np.isfinite(lon).all() and np.ptp(lon) > 180):
            return shapes, own
        shapes = shapely.transform(shapes, lambda x, y: project(x, y, own, LON_LAT), interleaved=False)
        own = LON_LAT
    turn, (points, owner) = full_turn(own), shapely.get_coordinates(shapes, return_index=True)
    middle = region.outline_lon_lat()[0, 0] * turn / 360 if region else points[0, 0]
    firsts = points[np.searchsorted(owner, owner), 0]
    lon = unwrapped(points[:, 0], unwrapped(firsts, middle, turn), turn)
    moved = np.unique(owner[lon != points[:, 0]])
    shapes = shapely.set_coordinates(shapes.copy(), np.c_[lon, points[:, 1]]) if len(moved) else shapes
    return valid(shapes), own


def valid(shapes: np.ndarray) -> np.ndarray:
    shapes, invalid = shapes.copy(), ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[invalid] = [fixed(shape) for shape in shapes[invalid]]
    return shapes


def projected(shapes: np.ndarray, own: CRS, crs: CRS, origin: str) -> np.ndarray:
    if own.equals(crs) or not len(shapes):
        return valid(shapes)
    dense = shapely.segmentize(shapes, _SEGMENT_DEGREES if own.is_geographic else _SEGMENT_M)
    moved = shapely.transform(dense, lambda x, y: project(x, y, own, crs), interleaved=False)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(f"{origin}: some zones have no place in {crs_name(crs)}; check zones.crs")
    return valid(moved)
