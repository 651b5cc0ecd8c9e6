"""Goes through the part of a raster that a region needs, a strip and a few bands at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine
from rasterio.windows import Window

from vnbgeo.demand.pixels import covered_share
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area, full_turn
from vnbgeo.ingest.rasters.files import RasterFile
from vnbgeo.ingest.rasters.lattice import Lattice, moved
from vnbgeo.model import Bools, Floats, Grid, Region

ROUNDING_SHARE = 1e-9  # of a pixel: less than this may be nothing but rounding error
VALUES_AT_ONCE = 2**22  # more take more memory, and fewer more reads
_ABSURD = 1e30  # the usual fill values of floating-point rasters lie above it


@dataclass(frozen=True, eq=False)
class Cutout:
    """A rectangle of a file's pixels. It may pass the file's edge, or go on round the globe."""

    file: RasterFile
    column: int
    row: int
    columns: int
    rows: int
    outline: Region  # the region, in the cutout's pixels
    columns_per_turn: int | None = None

    def strips(self) -> Iterator["Strip"]:
        height = max(1, VALUES_AT_ONCE // self.columns)
        for top in range(0, self.rows, height):
            rows = min(height, self.rows - top)
            yield Strip(self, top, covered_share(Grid(0, top, 1.0, 1.0, self.columns, rows), self.outline))


@dataclass(frozen=True, eq=False)
class Strip:
    cutout: Cutout
    top: int
    in_region: Floats  # the share of each pixel

    def batches(self, bands: Sequence[int]) -> Iterator[Floats]:
        """Values by [band, row, column]: NaN without data, and zero for bad ones outside the region."""
        size = max(1, VALUES_AT_ONCE // self.in_region.size)
        for first in range(0, len(bands), size):
            batch = bands[first : first + size]
            values = self._values(batch)
            bad = (values < 0) | (values > _ABSURD)
            if bad.any():
                self._refuse(bad & (self.in_region > ROUNDING_SHARE), values, batch)
                values[bad] = 0
            yield values

    def _values(self, bands: Sequence[int]) -> Floats:
        cutout, dataset = self.cutout, self.cutout.file.dataset
        values = np.full((len(bands), *self.in_region.shape), np.nan)
        row = cutout.row + self.top
        rows = min(len(self.in_region), dataset.height - row)
        starts = [cutout.column] + (
            [cutout.column - cutout.columns_per_turn] if cutout.columns_per_turn else []
        )
        for start in starts:
            left, right = max(start, 0), min(start + cutout.columns, dataset.width)
            if left < right and rows > 0:
                window = Window(left, row, right - left, rows)
                values[:, :rows, left - start : right - start] = cutout.file.values(bands, window)
        return values

    def _refuse(self, bad: Bools, values: Floats, bands: Sequence[int]) -> None:
        if not bad.any():
            return
        cutout = self.cutout
        at, row, column = map(int, np.unravel_index(bad.argmax(), bad.shape))
        value, column = values[at, row, column], column + cutout.column
        raise InputError(
            f"{cutout.file.path}: demand is {'negative' if value < 0 else 'absurdly large'} in places, "
            f"such as {value:g} at row {row + self.top + cutout.row}, "
            f"column {column % cutout.columns_per_turn if cutout.columns_per_turn else column} "
            f"of band {bands[at]}; fix them, or tag that value as nodata"
        )


def whole(file: RasterFile) -> Cutout:
    rows, columns = file.dataset.shape
    return Cutout(file, 0, 0, columns, rows, shapely.box(0, 0, columns, rows))


def around(region: Area, file: RasterFile, lattice: Lattice) -> Cutout:
    """The pixels under a region. Rounding error does not add a row or column."""
    outlines = _overlapping(region, lattice)
    outline = max(outlines, key=lambda each: (each & lattice.box).area, default=None)
    columns_per_turn = lattice.columns_per_turn if len(outlines) > 1 else None
    if columns_per_turn:  # the region lies across the file's seam: start before it, and read on past it
        outline = max(outlines, key=lambda each: each.bounds[0])
    if outline is None:
        raise InputError(
            f"{file.path}: no demand in the region: the raster lies outside it; "
            "check the CRS of both, and that longitude or easting comes first"
        )
    left, top, right, bottom = np.round(outline.bounds, 7)
    column, row = max(math.floor(left), 0), max(math.floor(top), 0)
    end = min(math.ceil(right), column + columns_per_turn if columns_per_turn else lattice.columns)
    columns, rows = max(end - column, 1), max(min(math.ceil(bottom), lattice.rows) - row, 1)
    outline = moved(outline, Affine.translation(-column, -row))
    return Cutout(file, column, row, columns, rows, outline, columns_per_turn)


def _overlapping(region: Area, lattice: Lattice) -> list[Region]:
    """The region in pixels, if it overlaps them. Longitudes may be a turn apart, as -10 and 350 are."""
    shape = region.in_crs(lattice.crs)
    shifts = [turns * full_turn(lattice.crs) for turns in (0, -1, 1)] if lattice.crs.is_geographic else [0.0]
    outlines = [moved(shape, ~lattice.transform @ Affine.translation(shift, 0)) for shift in shifts]
    return [
        each for each in outlines if (each.envelope & lattice.box).area > ROUNDING_SHARE * min(each.area, 1)
    ]
