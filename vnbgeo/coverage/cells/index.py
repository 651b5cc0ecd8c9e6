"""A tree of boxes over things that are listed with neighbours together: sites, or the edges of rings.

The things are the first rows. Each later row holds a few consecutive earlier ones, and the last holds all.
"""

from math import floor

import numpy as np

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import kernel

# A thing is a box and a radius. A node has the largest radius under it, and its children's rows FIRST to END.
WEST, SOUTH, EAST, NORTH, RADIUS, FIRST, END = range(7)
_CHILDREN = 6  # more make a shallower tree, and more boxes to try at each node
_CURVE_BITS = 20  # the curve fills a square of 1,049 km in steps of a metre, and repeats beyond it


@kernel
def packed(things: Floats) -> Floats:
    count = level = len(things)
    while level > 1:
        level = (level + _CHILDREN - 1) // _CHILDREN
        count += level
    index = np.zeros((count, END + 1))
    for row in range(len(things)):
        for column in range(FIRST):
            index[row, column] = things[row, column]
    first = level_end = 0
    for node in range(len(things), count):
        level_end = node if first == level_end else level_end
        end = min(first + _CHILDREN, level_end)
        for column in range(FIRST):
            sign = -1.0 if column <= SOUTH else 1.0
            outermost = -np.inf
            for child in range(first, end):
                outermost = max(outermost, sign * index[child, column])
            index[node, column] = sign * outermost
        index[node, FIRST], index[node, END] = first, end
        first = end
    return index


@kernel
def hilbert_place(x: float, y: float) -> float:
    """How far along a Hilbert curve a point lies. Points that are close on it are close on the map."""
    across, up, place = floor(x), floor(y), 0
    for bit in range(_CURVE_BITS - 1, -1, -1):
        east, north = (across >> bit) & 1, (up >> bit) & 1
        place = 4 * place + ((3 * east) ^ north)
        # In the two southern quarters the curve is mirrored in a diagonal: flip the lower bits, and swap.
        mirror = ((across ^ up) ^ -east) & (north - 1)
        across, up = across ^ mirror, up ^ mirror
    return float(place)
