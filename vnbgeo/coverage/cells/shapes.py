"""How a shape is stored: a stack of trapezoids in an array.

Numba's lists would be plainer, but counting references to them and resizing them takes a third of a cell's
time. A full stack notes that it has spilled, and the cell is then begun again in a larger workspace.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.cells.curves import Box, Curve
from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import kernel

Shape = Floats  # its size, whether it has spilled, and then the numbers of each trapezoid
_SIZE, _SPILLED, _HEAD, _NUMBERS = 0, 1, 2, 12
_FIRST_ROOM = 32  # trapezoids: more spill less often, and take longer to allocate


class Trapezoid(NamedTuple):
    """What lies between two curves, from the south of `box` to its north. The box holds all of it."""

    box: Box
    left: Curve
    right: Curve


class Workspace(NamedTuple):
    cell: Shape
    aside: Shape  # this and `scratch` are empty between one step and the next
    scratch: Shape


@kernel
def empty_shape(room: int) -> Shape:
    shape = np.empty(_HEAD + room * _NUMBERS)
    shape[_SIZE] = shape[_SPILLED] = 0.0
    return shape


@kernel
def workspace(spills: int) -> Workspace:
    room = _FIRST_ROOM << 2 * spills
    return Workspace(empty_shape(room), empty_shape(room), empty_shape(room))


@kernel
def has_spilled(work: Workspace) -> bool:
    return work.cell[_SPILLED] + work.aside[_SPILLED] + work.scratch[_SPILLED] > 0


@kernel
def size(shape: Shape) -> int:
    return int(shape[_SIZE])


@kernel
def clear(shape: Shape) -> None:
    shape[_SIZE] = 0.0


@kernel
def _four(shape: Shape, start: int) -> tuple[float, float, float, float]:
    """An unsigned index needs no test for wrapping round."""
    return (
        shape[np.uint64(start)],
        shape[np.uint64(start + 1)],
        shape[np.uint64(start + 2)],
        shape[np.uint64(start + 3)],
    )


@kernel
def get(shape: Shape, index: int) -> Trapezoid:
    start = _HEAD + index * _NUMBERS
    return Trapezoid(
        Box(*_four(shape, start)), Curve(*_four(shape, start + 4)), Curve(*_four(shape, start + 8))
    )


@kernel
def put(shape: Shape, index: int, trapezoid: Trapezoid) -> None:
    for number in range(4):
        at = _HEAD + index * _NUMBERS + number
        shape[np.uint64(at)] = trapezoid.box[number]
        shape[np.uint64(at + 4)] = trapezoid.left[number]
        shape[np.uint64(at + 8)] = trapezoid.right[number]


@kernel
def push(shape: Shape, trapezoid: Trapezoid) -> None:
    count = size(shape)
    if _HEAD + count * _NUMBERS == len(shape):
        shape[_SPILLED] = 1.0
    else:
        put(shape, count, trapezoid)
        shape[_SIZE] = count + 1


@kernel
def remove(shape: Shape, index: int) -> None:
    """The last trapezoid takes its place."""
    last = size(shape) - 1
    put(shape, index, get(shape, last))
    shape[_SIZE] = last
