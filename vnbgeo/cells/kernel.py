"""The cells of any set of leased stations, over one region and one demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from vnbgeo.cells.curves import Box, beyond, within
from vnbgeo.cells.drawing import corners_of, drawn
from vnbgeo.cells.integral import RunningSums, demand_in, running_sums
from vnbgeo.cells.region import clip_to_region, node_box, region_tree
from vnbgeo.cells.sites import RADIUS, X, Y, sites_of, yield_to_rivals
from vnbgeo.cells.trapezoids import Trapezoid, cut, empty_shape, has_area, rectangle
from vnbgeo.compiled import kernel
from vnbgeo.problem import Bools, Floats, Raster, Region, Stations


@dataclass(frozen=True, eq=False)
class CellLoads:
    """One array entry per leased station."""

    load_mbps: Floats  # the demand in its cell
    uncovered_mbps: Floats  # the part of that beyond its radius
    overcoverage: Bools  # whether the cell leaves its disk, with or without demand there


class _Ground(NamedTuple):
    """The region and the demand, relative to an origin in their midst."""

    origin_x: float
    origin_y: float
    tree: Floats
    sums: RunningSums


class CellKernel:
    """Prepares once and never changes, so any number of threads may call it.

    Demand is the sum of the rasters. Stations may lie outside the region. Those with the same position and
    radius share a cell and split its load by capacity; a smaller radius on that spot has an empty cell.
    """

    def __init__(self, region: Region, rasters: Sequence[Raster]) -> None:
        window = Box(*region.bounds)
        origin = (window.west + window.east) / 2, (window.south + window.north) / 2
        tree = region_tree(shapely.transform(region, lambda points: points - origin))
        self._region = region
        self._ground = _Ground(*origin, tree, running_sums(rasters, window, origin))

    def loads(self, leased: Stations) -> CellLoads:
        spots, site, share = sites_of(leased)
        load_mbps, uncovered_mbps, overcoverage = _loads(self._ground, spots)
        return CellLoads(
            load_mbps[site] * share, uncovered_mbps[site] * share, overcoverage[site] & (share > 0)
        )

    def covered_mbps(self, leased: Stations) -> Floats:
        """The demand in each station's cell that is also within its radius."""
        spots, site, share = sites_of(leased)
        return _covered_mbps(self._ground, spots)[site] * share

    def polygons(self, leased: Stations) -> list[shapely.MultiPolygon]:
        """Each station's cell, for drawing only: its arcs are cut into chords."""
        spots, site, share = sites_of(leased)
        cells = [
            drawn(_corners(self._ground, spots, own), x, y, self._region)
            for own, (x, y, _) in enumerate(spots)
        ]
        return [
            cells[own] if part > 0 else shapely.MultiPolygon() for own, part in zip(site, share, strict=True)
        ]


@kernel
def _position(ground: _Ground, spots: Floats, own: int) -> tuple[float, float]:
    return spots[own, X] - ground.origin_x, spots[own, Y] - ground.origin_y


@kernel
def _region_box(tree: Floats, x: float, y: float) -> list[Trapezoid]:
    """What every cell is cut from. Each is worked out by itself, with its own site as the origin."""
    return [rectangle(node_box(tree, 0, x, y))]


@kernel
def _loads(ground: _Ground, spots: Floats) -> tuple[Floats, Floats, Bools]:
    count = len(spots)
    load_mbps, uncovered_mbps, overcoverage = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    scratch = empty_shape()
    for own in range(count):
        x, y = _position(ground, spots, own)
        shape = _region_box(ground.tree, x, y)
        yield_to_rivals(shape, spots, own, scratch)
        clip_to_region(shape, ground.tree, x, y, scratch)
        load_mbps[own] = demand_in(shape, ground.sums, x, y)
        cut(shape, beyond(spots[own, RADIUS]), scratch)
        overcoverage[own] = has_area(shape)
        uncovered_mbps[own] = (
            min(demand_in(shape, ground.sums, x, y), load_mbps[own]) if overcoverage[own] else 0.0
        )
    return load_mbps, uncovered_mbps, overcoverage


@kernel
def _covered_mbps(ground: _Ground, spots: Floats) -> Floats:
    covered_mbps = np.empty(len(spots))
    scratch = empty_shape()
    for own in range(len(spots)):
        x, y = _position(ground, spots, own)
        shape = _region_box(ground.tree, x, y)
        cut(shape, within(spots[own, RADIUS]), scratch)
        yield_to_rivals(shape, spots, own, scratch)
        clip_to_region(shape, ground.tree, x, y, scratch)
        covered_mbps[own] = demand_in(shape, ground.sums, x, y)
    return covered_mbps


@kernel
def _corners(ground: _Ground, spots: Floats, own: int) -> Floats:
    x, y = _position(ground, spots, own)
    shape = _region_box(ground.tree, x, y)
    yield_to_rivals(shape, spots, own, empty_shape())
    return corners_of(shape)
