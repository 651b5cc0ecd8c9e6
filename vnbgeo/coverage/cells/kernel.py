"""The cells of any set of leased stations, over one region and one demand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from vnbgeo.coverage.cells.covered import Covered
from vnbgeo.coverage.cells.domain import (
    COVERED,
    LEAVES_DISK,
    LOAD,
    UNCOVERED,
    cell_corners,
    clipped_cells,
    domain_of,
    on_all_cores,
    whole_cells,
)
from vnbgeo.coverage.cells.drawing import drawn
from vnbgeo.coverage.cells.sites import X, Y, sites_of
from vnbgeo.model import Bools, Floats, Ints, Raster, Region, Stations


@dataclass(frozen=True, eq=False)
class CellLoads:
    """One array entry per leased station."""

    load_mbps: Floats  # the demand in its cell
    uncovered_mbps: Floats  # the part of that beyond its radius
    overcoverage: Bools  # whether the cell leaves its disk, with or without demand there


class CellKernel:
    """Prepares once and never changes, so any number of threads may call it.

    Demand is the sum of the rasters. Stations may lie outside the region. Those with the same position and
    radius share a cell and split its load by capacity; a smaller radius on that spot has an empty cell.
    """

    def __init__(self, region: Region, rasters: Sequence[Raster]) -> None:
        self._region = region
        self._domain = domain_of(region, rasters)

    def loads(self, leased: Stations) -> CellLoads:
        spots, leader, site, share = sites_of(leased)
        found = on_all_cores(whole_cells, self._domain, spots, np.arange(len(leader)))
        shared = found.take(site, axis=1) * share
        return CellLoads(shared[LOAD], shared[UNCOVERED], shared[LEAVES_DISK] > 0)

    def covered_mbps(self, leased: Stations) -> Floats:
        """The demand in each station's cell that is also within its radius."""
        spots, leader, site, share = sites_of(leased)
        return on_all_cores(clipped_cells, self._domain, spots, np.arange(len(leader)))[COVERED][site] * share

    def covered(self, pool: Stations, leased: Ints) -> Covered:
        """`covered_mbps` of those positions in the pool. It sorts the pool, which `changed_to` need not."""
        return Covered.of_nothing(self._domain, pool).changed_to(leased)

    def polygons(self, leased: Stations) -> list[shapely.MultiPolygon]:
        """Each station's cell, for drawing only: its arcs are cut into chords."""
        spots, leader, site, share = sites_of(leased)
        cells = [
            drawn(cell_corners(self._domain, spots, own), spots[own, X], spots[own, Y], self._region)
            for own in range(len(leader))
        ]
        return [
            cells[own] if part > 0 else shapely.MultiPolygon() for own, part in zip(site, share, strict=True)
        ]
