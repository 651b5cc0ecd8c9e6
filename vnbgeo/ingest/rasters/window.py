"""Demand as it was read, before it is placed in the working CRS."""

from dataclasses import dataclass, replace

import numpy as np
import rasterio.features
import shapely
from affine import Affine
from pyproj import CRS

from vnbgeo.ingest.coordinates import Area, fixed
from vnbgeo.ingest.rasters.lattice import Lattice, block_sums, moved
from vnbgeo.model import Bools, Floats, Region
from vnbgeo.study.in_memory import Origin
from vnbgeo.study.scaling import Unit

MOST_FOOTPRINT_CORNERS = 10_000  # more outline the data more closely, and slow every clip by the region


@dataclass(frozen=True, eq=False)
class DemandWindow:
    """Demand in a file's own grid and CRS. Arrays are by [row, column]."""

    path: Origin
    lattice: Lattice
    unit: Unit
    values: Floats  # zero where there is no data
    has_data: Bools
    in_region: Floats  # the share of each pixel
    outline: Region | None  # the region in pixels, if one was given
    gap_share: float  # without data: of the region if one was given, or else of the file
    pixel_m: float | None  # as the study asks
    understood: dict[str, str]  # for `vnbgeo check`
    warnings: tuple[str, ...] = ()
    extent: Area | None = None  # the polygons that it was made from, if they should be the region
    steps: int = 1  # of the series that it is one map of

    @property
    def crs(self) -> CRS:
        return self.lattice.crs

    def footprint(self) -> Area:
        """Where it has data.

        Every later step pays for each corner of the region. So a very ragged outline is drawn around blocks
        of pixels instead, which takes in some ground without demand and leaves none out.
        """
        side, blocks = 1, self.has_data
        while _corners(blocks) > MOST_FOOTPRINT_CORNERS:
            side, blocks = side * 2, block_sums(blocks.astype(float), 2, 2) > 0
        patches = rasterio.features.shapes(blocks.astype(np.uint8), blocks)
        shape = shapely.union_all([fixed(shapely.geometry.shape(patch)) for patch, _ in patches])
        return self.lattice.area(moved(shape, Affine.scale(side)) & self.lattice.box if side > 1 else shape)

    def trimmed(self) -> "DemandWindow":
        """Without its margins of nodata, which on a world grid may be the middle of the file."""
        rows, columns = (np.flatnonzero(self.has_data.any(axis=axis)) for axis in (1, 0))
        first, last, turn = columns[0], columns[-1], self.lattice.columns_per_turn
        if turn and (steps := np.diff(columns)).max(initial=0) > turn / 2 and last < turn:
            first, last = columns[steps.argmax() + 1], columns[steps.argmax()] + turn
        lattice = self.lattice.part(
            int(first), int(rows[0]), int(last - first + 1), int(rows[-1] - rows[0] + 1)
        )
        values, has_data = (
            np.zeros((lattice.rows, lattice.columns)),
            np.zeros((lattice.rows, lattice.columns), bool),
        )
        old = np.s_[rows[0] : rows[-1] + 1, columns]
        new = np.s_[:, np.where(columns < first, columns + (turn or 0), columns) - first]
        values[new], has_data[new] = self.values[old], self.has_data[old]
        return replace(
            self, lattice=lattice, values=values, has_data=has_data, in_region=np.ones(values.shape)
        )


def _corners(mask: Bools) -> int:
    """The outline goes straight on, or is absent, where the four pixels about a point pair off."""
    steps = np.diff(np.pad(mask, 1).astype(np.int8), axis=0)
    return int(np.abs(np.diff(steps, axis=1)).sum())
