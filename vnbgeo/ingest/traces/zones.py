"""Where a trace's rows lie, by zone id: each row is spread evenly over its zone."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy import sparse

from vnbgeo.demand.pixels import covered_share
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area, crs_name, fixed, project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables.shapes import read_shapes
from vnbgeo.ingest.tables.skipping import usable_rows
from vnbgeo.ingest.traces.places import Bounds, Canvas, lattice_over, metric_crs, prepared
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.model import Bools, Floats, Grid, Ints, Region
from vnbgeo.study.traces import Zones

_MILAN = Grid(500_900.0, 5_022_575.0, 235.0, 235.0, 100, 100)
_MILAN_CRS = CRS.from_epsg(32632)
_SLIVER = 1e-6  # of a zone or a pixel: no more than reprojection's rounding
_PIXELS_ACROSS_ZONE = 8
_SEGMENT_M, _SEGMENT_DEGREES = 2000.0, 0.02  # longer edges bend in another CRS, so they are moved in pieces


@dataclass(frozen=True, eq=False)
class ZoneMap:
    """A place is a zone's number in `ids`, and zero."""

    crs: CRS
    region: Region | None
    origin: str
    ids: pd.Index
    parts: np.ndarray  # each zone ∩ region
    share: Floats  # of each zone, in the region
    grid: Grid

    def locate(self, rows: Rows, crs: CRS | None) -> tuple[Ints, Ints, Bools]:
        texts, which = rows.texts("zone")
        zone = self.ids.get_indexer(_plain_ids(texts))[which]
        rows.note(zone < 0, f"is no id of a zone in {self.origin}; fix the row, or the zones", "zone")
        return zone, np.zeros_like(zone), (zone >= 0) & (self.share[zone] > 0)

    def canvas(self, extent: Bounds) -> Canvas:
        weights = self._weights()

        def paint(zone: Ints, _: Ints, values: Floats) -> Floats:
            return weights @ np.bincount(zone, values, len(self.ids))

        return Canvas(self.grid, (weights.sum(axis=1) > 0).reshape(self.grid.rows, -1), paint)

    def _weights(self) -> sparse.csr_array:
        """The share of each zone that lies in each pixel ∩ region, by [pixel, zone]."""
        grid, zones = self.grid, np.flatnonzero(self.share)
        corners = shapely.bounds(self.parts[zones]).reshape(-1, 2, 2) - (grid.west, grid.south)
        corners = np.round(corners / grid.pixel_width_m, 6)
        first = np.clip(np.floor(corners[:, 0]), 0, (grid.columns - 1, grid.rows - 1)).astype(int)
        sizes = np.maximum(np.ceil(corners[:, 1]).astype(int) - first, 1)
        spread = [
            _spread(self.parts[zone], grid, *start, *size)
            for zone, start, size in zip(zones, first.tolist(), sizes.tolist(), strict=True)
        ]
        pixel, weight = (np.concatenate(each) for each in zip(*spread, strict=True))
        zone = np.repeat(zones, [len(pixels) for pixels, _ in spread])
        shape = grid.rows * grid.columns, len(self.ids)
        return sparse.csr_array((weight * self.share[zone], (pixel, zone)), shape=shape)


def read_zones(source: Zones, region: Area | None, pixel_m: float | None, notes: Notes) -> ZoneMap:
    table = read_shapes(source, source.columns, "zones", [source.id])
    notes.warnings.extend(table.warnings)
    column = table.find(source.id)
    if column is None:
        table.note_missing(source.id, "set zones.id to the column of zone ids")
        table.faults.raise_any()
    assert column is not None
    ids = _plain_ids(pd.Series(table.texts(column), dtype=str))
    shapes = np.array(table.geometry)
    invalid = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[invalid] = [fixed(shape) for shape in shapes[invalid]]
    table.note_rows(~(shapely.area(shapes) > 0), "the geometry is missing or is no polygon; fix the zone")
    table.note_rows(
        ids.duplicated(keep=False) | (ids == ""),
        "the id is empty or repeated; give each zone its own",
        column,
    )
    usable = usable_rows(table, source.skip_bad_rows, notes)
    return _zone_map(ids[usable], shapes[usable], table.crs, region, pixel_m, str(source.path))


def milan_squares(region: Area | None, pixel_m: float | None) -> ZoneMap:
    """Square 1 is the south-west corner, and the numbers run east and then north."""
    row, column = np.divmod(np.arange(_MILAN.rows * _MILAN.columns), _MILAN.columns)
    side_m = _MILAN.pixel_width_m
    west, south = _MILAN.west + column * side_m, _MILAN.south + row * side_m
    squares = shapely.box(west, south, west + side_m, south + side_m)
    ids = pd.Index(np.arange(1, len(squares) + 1).astype(str))
    return _zone_map(ids, squares, _MILAN_CRS, region, pixel_m, "the Milan grid (1 to 10000)")


def _zone_map(
    ids: pd.Index, shapes: np.ndarray, own: CRS, region: Area | None, pixel_m: float | None, origin: str
) -> ZoneMap:
    crs = metric_crs(region or Area(shapely.box(*shapely.total_bounds(shapes)), own, origin), own)
    outline = prepared(region, crs)
    near = shapely.intersects(prepared(region, own), shapes) if region else np.ones(len(shapes), dtype=bool)
    zones = _projected(shapes[near], own, crs, origin)
    parts, share = np.full(len(ids), None), np.zeros(len(ids))
    parts[near] = zones if outline is None else _clipped(zones, outline)
    share[near] = shapely.area(parts[near]) / shapely.area(zones)
    share[share < _SLIVER] = 0
    if not share.any():
        raise InputError(f"{origin}: no zone lies in the region; check the CRS of both")
    west, south = np.round(shapely.total_bounds(zones)[:2], 4)
    bounds = shapely.total_bounds(parts[share > 0])
    grid = lattice_over(bounds, (west, south), pixel_m or _pixel_m(zones), origin)
    return ZoneMap(crs, outline, origin, ids, parts, share, grid)


def _projected(shapes: np.ndarray, own: CRS, crs: CRS, origin: str) -> np.ndarray:
    if own.equals(crs) or not len(shapes):
        return shapes
    dense = shapely.segmentize(shapes, _SEGMENT_DEGREES if own.is_geographic else _SEGMENT_M)
    moved = shapely.transform(dense, lambda x, y: project(x, y, own, crs), interleaved=False)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(f"{origin}: some zones have no place in {crs_name(crs)}; check zones.crs")
    return np.array([fixed(shape) for shape in moved])


def _clipped(zones: np.ndarray, region: Region) -> np.ndarray:
    parts, astride = zones.copy(), ~shapely.contains(region, zones)
    # Buffering by nothing drops the lines and points where the two only touch.
    parts[astride] = shapely.buffer(shapely.intersection(zones[astride], region), 0)
    return parts


def _pixel_m(zones: np.ndarray) -> float:
    """The squares of an upright grid become the pixels. Other zones get pixels that show their shape."""
    side_m = math.sqrt(np.median(shapely.area(zones)))
    in_sides = (shapely.bounds(zones) - np.tile(shapely.total_bounds(zones)[:2], 2)) / round(side_m, 3)
    if np.allclose(in_sides, np.round(in_sides), rtol=0, atol=_SLIVER):
        return round(side_m, 3)
    return float(f"{side_m / _PIXELS_ACROSS_ZONE:.2g}")


def _spread(part: Region, grid: Grid, column: int, row: int, columns: int, rows: int) -> tuple[Ints, Floats]:
    """The pixels of that window which a shape covers, and the share of the shape in each."""
    if columns == rows == 1:
        return np.array([row * grid.columns + column]), np.ones(1)
    side_m = grid.pixel_width_m
    window = Grid(grid.west + column * side_m, grid.south + row * side_m, side_m, side_m, columns, rows)
    covered = covered_share(window, part)
    up, across = np.nonzero(covered > _SLIVER * covered.max())
    return (row + up) * grid.columns + column + across, covered[up, across] / covered[up, across].sum()


def _plain_ids(texts: pd.Series) -> pd.Index:
    """A whole number that was saved as 7.0 is the id 7."""
    return pd.Index(texts.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True))
