"""A binary heap of an index's rows by distance. Of two that tie the later goes first: nodes before sites."""

import numpy as np

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import kernel

_DISTANCE, _ROW = 0, 1


@kernel
def heap_for(index: Floats) -> Floats:
    return np.empty((len(index), 2))


@kernel
def _precedes(distance_m: float, row: float, other_m: float, other_row: float) -> bool:
    return (distance_m < other_m) | ((distance_m == other_m) & (row > other_row))


@kernel
def push_node(heap: Floats, count: int, distance_m: float, row: int) -> int:
    """Returns the new count."""
    at = count
    while at > 0:
        parent = (at - 1) >> 1
        if not _precedes(distance_m, float(row), heap[parent, _DISTANCE], heap[parent, _ROW]):
            break
        heap[at, _DISTANCE], heap[at, _ROW] = heap[parent, _DISTANCE], heap[parent, _ROW]
        at = parent
    heap[at, _DISTANCE], heap[at, _ROW] = distance_m, row
    return count + 1


@kernel
def pop_nearest(heap: Floats, count: int) -> tuple[float, int, int]:
    """Its distance, its row, and the new count."""
    nearest_m, nearest, last = heap[0, _DISTANCE], int(heap[0, _ROW]), count - 1
    distance_m, row, at = heap[last, _DISTANCE], heap[last, _ROW], 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        child += _precedes(
            heap[child + 1, _DISTANCE], heap[child + 1, _ROW], heap[child, _DISTANCE], heap[child, _ROW]
        )
        if not _precedes(heap[child, _DISTANCE], heap[child, _ROW], distance_m, row):
            break
        heap[at, _DISTANCE], heap[at, _ROW] = heap[child, _DISTANCE], heap[child, _ROW]
        at = child
    heap[at, _DISTANCE], heap[at, _ROW] = distance_m, row
    return nearest_m, nearest, last
