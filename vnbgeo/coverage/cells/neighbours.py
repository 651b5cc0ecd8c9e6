"""The cell that a site wins from its neighbours.

A neighbour's *reach* is how near to a site their bisector comes. Neighbours cut the cell in order of reach,
until the next falls short of all that is left. So every digit of a cell depends only on those within its
*horizon*.
"""

from math import sqrt

import numpy as np

from vnbgeo.coverage.cells.curves import Box, bisector, range_over
from vnbgeo.coverage.cells.heap import pop_nearest, push_node
from vnbgeo.coverage.cells.index import EAST, END, FIRST, NORTH, RADIUS, SOUTH, WEST
from vnbgeo.coverage.cells.shapes import (
    Shape,
    Workspace,
    clear,
    get,
    push,
    remove,
    size,
)
from vnbgeo.coverage.cells.sites import X, Y
from vnbgeo.coverage.cells.trapezoids import bounds, cut
from vnbgeo.model import Bools, Floats
from vnbgeo.runtime.kernels import inlined, kernel

# Trapezoids that a shape may gain before the finished ones are set aside. Fewer give quicker cuts, and
# more passes to find those.
_CROWD = 32


@inlined
def reach_towards(spots: Floats, node: int, x: float, y: float, radius_m: float) -> float:
    """A site's reach towards one at (x, y). For a node, no more than that of any site under it."""
    dx = max(spots[node, WEST] - x, x - spots[node, EAST], 0.0)
    dy = max(spots[node, SOUTH] - y, y - spots[node, NORTH], 0.0)
    return sqrt(dx * dx + dy * dy) * (radius_m / (radius_m + spots[node, RADIUS]))


@kernel
def _farthest_m2(box: Box) -> float:
    return max(-box.west, box.east) ** 2 + max(-box.south, box.north) ** 2


@inlined
def _span_m(shape: Shape) -> float:
    """No part of the shape is farther from its origin."""
    span_m2 = 0.0
    for index in range(size(shape)):
        span_m2 = max(span_m2, _farthest_m2(get(shape, index).box))
    return sqrt(span_m2)


@kernel
def _set_aside(shape: Shape, reach_m: float, finished: Shape) -> None:
    """Spare later cuts what lies nearer than any neighbour can still come: a large cell has many holes."""
    for index in range(size(shape) - 1, -1, -1):
        if _farthest_m2(get(shape, index).box) < reach_m * reach_m:
            push(finished, get(shape, index))
            remove(shape, index)


@kernel
def cut_by_neighbours(work: Workspace, waiting: Floats, spots: Floats, own: int, limit_m: float) -> float:
    """Cut from the cell, whose origin is at site `own`, all that others win within `limit_m` of it.

    `waiting` is room for a heap of all the spots. Returns the horizon.
    """
    shape, finished, scratch = work
    x, y, radius_m = spots[own, X], spots[own, Y], spots[own, RADIUS]
    box, span_m, horizon_m = bounds(shape), min(_span_m(shape), limit_m), 0.0
    crowd, count = _CROWD, push_node(waiting, 0, 0.0, len(spots) - 1)
    while count > 0:
        reach_m, node, count = pop_nearest(waiting, count)
        if reach_m >= span_m:
            break
        for child in range(int(spots[node, FIRST]), int(spots[node, END])):
            child_m = reach_towards(spots, child, x, y, radius_m)
            if child_m < span_m:
                count = push_node(waiting, count, child_m, child)
        if spots[node, END] > 0 or node == own:
            continue
        curve = bisector(radius_m, spots[node, X] - x, spots[node, Y] - y, spots[node, RADIUS])
        if range_over(curve, box)[1] > 0:
            cut(shape, curve, scratch)
            if size(shape) > crowd:
                _set_aside(shape, reach_m, finished)
                crowd = size(shape) + _CROWD
            box, span_m, horizon_m = bounds(shape), min(_span_m(shape), limit_m), reach_m
    for index in range(size(finished)):
        push(shape, get(finished, index))
    clear(finished)
    return max(horizon_m, span_m)


@kernel
def within_horizon(spots: Floats, horizon_m: Floats, others: Floats) -> Bools:
    """For each site, whether any in the index `others` reaches its horizon."""
    reached = np.empty(len(horizon_m), np.bool_)
    stack = np.empty(len(others) + 1, np.int64)
    for own in range(len(horizon_m)):
        x, y, radius_m = spots[own, X], spots[own, Y], spots[own, RADIUS]
        reached[own], stack[0], depth = False, len(others) - 1, min(len(others), 1)
        while depth > 0 and not reached[own]:
            depth -= 1
            node = stack[depth]
            if reach_towards(others, node, x, y, radius_m) <= horizon_m[own]:
                reached[own] = others[node, END] == 0
                for child in range(int(others[node, FIRST]), int(others[node, END])):
                    stack[depth] = child
                    depth += 1
    return reached
