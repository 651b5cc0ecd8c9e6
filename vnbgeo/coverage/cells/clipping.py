"""The demand in the part of a shape that is in the region.

A shape that is clear of the boundary is not clipped. Otherwise the tiles that lie wholly in it give their
demand ready made, and only those that its outline crosses are cut.
"""

import numpy as np

from vnbgeo.coverage.cells.curves import Box, overlap, range_over
from vnbgeo.coverage.cells.index import END, FIRST
from vnbgeo.coverage.cells.integral import RunningSums, demand_in
from vnbgeo.coverage.cells.region import DESCENDANTS, LEFT_LINE, RIGHT_LINE, Tiles, node_box, node_line
from vnbgeo.coverage.cells.shapes import (
    Shape,
    Trapezoid,
    Workspace,
    clear,
    empty_shape,
    get,
    push,
    size,
)
from vnbgeo.coverage.cells.trapezoids import SLIVER_M, bounds, cut, has_area, part_of
from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import inlined, kernel

_ROUNDING_M = 1e-10  # in a sum of heights


@kernel
def node_demands(tree: Floats, sums: RunningSums) -> Floats:
    mbps, leaf = np.empty(len(tree)), empty_shape(1)
    for node in range(len(tree) - 1, -1, -1):
        child, end = node + 1, node + 1 + int(tree[node, DESCENDANTS])
        if child == end:
            push(leaf, _leaf(tree, node, 0.0, 0.0))
        mbps[node] = demand_in(leaf, sums, 0.0, 0.0)
        clear(leaf)
        while child < end:
            mbps[node] += mbps[child]
            child += 1 + int(tree[child, DESCENDANTS])
    return mbps


@kernel
def demand_in_region(
    work: Workspace, tiles: Tiles, sums: RunningSums, x: float, y: float
) -> tuple[float, bool]:
    """For a cell whose origin is at (x, y): Mbit/s, and whether more than a sliver is in the region."""
    shape, part, scratch = work
    tree, extent = tiles.tree, bounds(shape)
    if _is_inside(tree, tiles.edges, extent, x, y):
        return demand_in(shape, sums, x, y), has_area(shape)
    mbps, present, node = 0.0, False, 0
    while node < len(tree):
        box, descendants = node_box(tree, node, x, y), int(tree[node, DESCENDANTS])
        meets, holds = _relation(shape, box) if overlap(box, extent) else (False, False)
        if holds:
            mbps, present = mbps + tiles.mbps[node], True
        elif meets and descendants == 0:
            _take_leaf(shape, _leaf(tree, node, x, y), part, scratch)
            mbps, present = mbps + demand_in(part, sums, x, y), present or has_area(part)
            clear(part)
        node += 1 if meets and not holds else 1 + descendants
    return mbps, present


@kernel
def _leaf(tree: Floats, node: int, x: float, y: float) -> Trapezoid:
    left, right = node_line(tree, node, LEFT_LINE, x, y), node_line(tree, node, RIGHT_LINE, x, y)
    return Trapezoid(node_box(tree, node, x, y), left, right)


@kernel
def _is_inside(tree: Floats, edges: Floats, extent: Box, x: float, y: float) -> bool:
    """A leaf's box leaves the region only within the boxes of edges, so one that is met settles the side."""
    node = 0
    while node < len(tree):
        descendants = int(tree[node, DESCENDANTS])
        if not overlap(node_box(tree, node, x, y), extent):
            node += descendants
        elif descendants == 0:
            box, left, right = _leaf(tree, node, x, y)
            level = box.south <= extent.south and extent.north <= box.north
            if level and max(range_over(left, extent)[1], range_over(right, extent)[1]) <= 0:
                return True
            return not _meets_an_edge(edges, extent, x, y)
        node += 1
    return False


@kernel
def _meets_an_edge(edges: Floats, extent: Box, x: float, y: float) -> bool:
    waiting = [len(edges) - 1]
    while len(waiting) > 0:
        node = waiting.pop()
        if edges[node, END] == 0:
            return True
        for child in range(int(edges[node, FIRST]), int(edges[node, END])):
            if overlap(node_box(edges, child, x, y), extent):
                waiting.append(child)
    return False


@inlined
def _relation(shape: Shape, box: Box) -> tuple[bool, bool]:
    """Whether the shape may meet the box, and whether it surely holds it and that is more than a sliver."""
    meets, held_m = False, 0.0
    for index in range(size(shape)):
        own, left, right = get(shape, index)
        if overlap(own, box):
            slab = Box(box.west, max(own.south, box.south), box.east, min(own.north, box.north))
            (least_left, most_left), (least_right, most_right) = (
                range_over(left, slab),
                range_over(right, slab),
            )
            meets |= max(least_left, least_right) < 0
            if max(most_left, most_right) <= 0 and own.west <= box.west and box.east <= own.east:
                held_m += slab.north - slab.south
    height_m = box.north - box.south
    return meets, held_m >= height_m - _ROUNDING_M and min(height_m, box.east - box.west) > SLIVER_M


@inlined
def _take_leaf(shape: Shape, leaf: Trapezoid, part: Shape, scratch: Shape) -> None:
    """Fill `part` with what the shape has of the leaf."""
    for index in range(size(shape)):
        whole = get(shape, index)
        if overlap(whole.box, leaf.box):
            south, north = max(whole.box.south, leaf.box.south), min(whole.box.north, leaf.box.north)
            push(part, part_of(whole, south, north, whole.left, whole.right))
    cut(part, leaf.left, scratch)
    cut(part, leaf.right, scratch)
