"""The region as straight-sided trapezoids in a tree of boxes.

The region is halved until each tile has few vertices, so a cell meets only the boundary near it.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import hypot
from typing import NamedTuple

import numpy as np
import shapely

from vnbgeo.coverage.cells.curves import Box, Curve
from vnbgeo.coverage.cells.index import EAST, NORTH, SOUTH, WEST, packed
from vnbgeo.model import Floats, Region
from vnbgeo.runtime.kernels import kernel

_TILE_VERTICES = 12  # more make a shallower tree, and more trapezoids to try in each tile
_MOST_HALVINGS = 40  # many rings may meet in one point, which no halving parts
_EDGE_MARGIN_M = 1e-6  # more than halving can move an edge by rounding

# A node's row: its box; how many nodes lie under it; and for a leaf, bx, by and c of each of its sides.
DESCENDANTS, LEFT_LINE, RIGHT_LINE = 4, 5, 8
_Node = tuple[float, ...]


class _Edge(NamedTuple):
    south_x: float
    south_y: float
    north_x: float
    north_y: float


class Tiles(NamedTuple):
    tree: Floats  # from `region_tree`
    mbps: Floats  # the demand under each node
    edges: Floats  # from `edge_index`


def edge_index(region: Region) -> Floats:
    """The boxes of the boundary's edges."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(region)), return_index=True)
    ends = np.stack([points[:-1], points[1:]])[:, ring[:-1] == ring[1:]]
    low, high = ends.min(axis=0) - _EDGE_MARGIN_M, ends.max(axis=0) + _EDGE_MARGIN_M
    return packed(np.ascontiguousarray(np.column_stack([low, high, np.zeros(len(low))])))


def region_tree(region: Region) -> Floats:
    """One row per node, each followed by its descendants. Row 0 has the region's bounds."""
    return np.array(_nodes(region, _MOST_HALVINGS))


def polygonal(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the points and lines that an overlay leaves where shapes touch."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if isinstance(part, shapely.Polygon)])


def _nodes(tile: Region, halvings_left: int) -> list[_Node]:
    if halvings_left == 0 or shapely.get_num_coordinates(tile) <= _TILE_VERTICES:
        below = [_leaf(*trapezoid) for trapezoid in _trapezoids(_edges(tile))]
    else:
        below = [node for half in _halves(tile) for node in _nodes(half, halvings_left - 1)]
    return [(*tile.bounds, len(below), *[0.0] * 6), *below] if below else []


def _halves(tile: Region) -> list[Region]:
    west, south, east, north = tile.bounds
    x, y = (west + east) / 2, (south + north) / 2
    if east - west > north - south:
        boxes = shapely.box([west, x], south, [x, east], north)
    else:
        boxes = shapely.box(west, [south, y], east, [y, north])
    return [polygonal(half) for half in shapely.intersection(tile, boxes)]


def _edges(tile: Region) -> list[_Edge]:
    return [
        _Edge(x0, y0, x1, y1) if y0 < y1 else _Edge(x1, y1, x0, y0)
        for ring in shapely.get_rings(shapely.get_parts(tile))
        for (x0, y0), (x1, y1) in pairwise(shapely.get_coordinates(ring).tolist())
    ]


def _edge_x(edge: _Edge, y: float) -> float:
    x0, y0, x1, y1 = edge
    return x0 + (x1 - x0) * (y - y0) / (y1 - y0)


def _trapezoids(edges: list[_Edge]) -> Iterator[tuple[_Edge, _Edge, float, float]]:
    """Left edge, right edge, south and north. Each lasts for as long as its two edges face each other."""
    began: dict[tuple[_Edge, _Edge], float] = {}
    heights = sorted({y for edge in edges for y in (edge.south_y, edge.north_y)})
    for south, north in pairwise([*heights, np.inf]):
        spanning = [edge for edge in edges if edge.south_y <= south < edge.north_y]
        spanning.sort(key=lambda edge: _edge_x(edge, south) + _edge_x(edge, north))
        facing = list(zip(spanning[::2], spanning[1::2], strict=True))
        yield from ((*pair, start, south) for pair, start in began.items() if pair not in facing)
        began = {pair: began.get(pair, south) for pair in facing}


def _leaf(left: _Edge, right: _Edge, south: float, north: float) -> _Node:
    west = min(_edge_x(left, south), _edge_x(left, north))
    east = max(_edge_x(right, south), _edge_x(right, north))
    return (west, south, east, north, 0, *(-term for term in _line(left)), *_line(right))


def _line(edge: _Edge) -> tuple[float, float, float]:
    """Keeps what lies west of the edge."""
    x0, y0, x1, y1 = edge
    length = hypot(x1 - x0, y1 - y0)
    bx, by = (y1 - y0) / length, (x0 - x1) / length
    return bx, by, -(bx * x0 + by * y0)


@kernel
def node_box(tree: Floats, node: int, x: float, y: float) -> Box:
    """The node's box as seen from (x, y)."""
    return Box(tree[node, WEST] - x, tree[node, SOUTH] - y, tree[node, EAST] - x, tree[node, NORTH] - y)


@kernel
def node_line(tree: Floats, node: int, at: int, x: float, y: float) -> Curve:
    bx, by, c = tree[node, at], tree[node, at + 1], tree[node, at + 2]
    return Curve(0.0, bx, by, c + bx * x + by * y)
