"""A shape as a set of trapezoids with curved sides, and the one operation on it: cutting by a curve.

Nothing here joins edges into rings, so no tie has to be broken the same way twice. Between the heights at
which curves cross, their order from left to right is fixed and is read off at one height. Rounding can
misplace a crossing, or swap two curves that all but coincide, and either costs only the sliver between them.
"""

from math import inf, sqrt

from vnbgeo.coverage.cells.curves import (
    LEFT,
    RIGHT,
    Box,
    Curve,
    around_both,
    crossing_heights,
    kept_spans,
    level_heights,
    range_over,
    turning_height,
    x_at,
)
from vnbgeo.coverage.cells.shapes import (
    Shape,
    Trapezoid,
    clear,
    get,
    push,
    put,
    remove,
    size,
)
from vnbgeo.runtime.kernels import inlined, kernel

# Anything thinner is rounding: projected coordinates are themselves only good to about a nanometre.
SLIVER_M = 1e-8

# How far up a slab its curves are compared. Off the middle, which is where symmetric curves touch.
_PROBE = 0.4623

# How many of the latest trapezoids are searched for one that a new one continues. More keep shapes smaller,
# and slow each addition.
_LOOK_BACK = 4


@kernel
def rectangle(box: Box) -> Trapezoid:
    return Trapezoid(box, Curve(0.0, -1.0, 0.0, box.west), Curve(0.0, 1.0, 0.0, -box.east))


@kernel
def side_x(curve: Curve, y: float, side: float, box: Box) -> float:
    """`x_at`, held within the box: on a nearly horizontal curve, rounding y moves x a long way."""
    return min(max(x_at(curve, y, side), box.west), box.east)


@inlined
def _outermost_x(curve: Curve, side: float, box: Box) -> float:
    if curve.a > 0:
        return side_x(curve, turning_height(curve, box.south, box.north), side, box)
    return side * max(side * side_x(curve, box.south, side, box), side * side_x(curve, box.north, side, box))


@kernel
def part_of(whole: Trapezoid, south: float, north: float, left: Curve, right: Curve) -> Trapezoid:
    return Trapezoid(Box(whole.box.west, south, whole.box.east, north), left, right)


@kernel
def _tightened(loose: Trapezoid) -> Trapezoid:
    box, left, right = loose
    west, east = _outermost_x(left, LEFT, box), _outermost_x(right, RIGHT, box)
    return Trapezoid(Box(west, box.south, east, box.north), left, right)


@inlined
def _add(shape: Shape, new: Trapezoid) -> None:
    """Append, or lengthen a trapezoid that has the same sides."""
    for index in range(max(size(shape) - _LOOK_BACK, 0), size(shape)):
        old = get(shape, index)
        stacked = old.box.north == new.box.south or old.box.south == new.box.north
        if stacked and old.left == new.left and old.right == new.right:
            put(shape, index, Trapezoid(around_both(old.box, new.box), new.left, new.right))
            return
    push(shape, new)


@inlined
def _split(whole: Trapezoid, curve: Curve, events: tuple[float, ...], parts: Shape) -> None:
    """Add what the curve keeps of one trapezoid to `parts`, slab by slab between the heights in `events`."""
    south = whole.box.south
    while south < whole.box.north:
        north = whole.box.north
        for height in events:
            north = min(north, height if height > south else inf)
        y = south + _PROBE * (north - south)
        west, east = x_at(whole.left, y, LEFT), x_at(whole.right, y, RIGHT)
        for start, end in kept_spans(curve, y):
            if max(start, west) < min(end, east):
                left = curve if start > west else whole.left
                right = curve if end < east else whole.right
                _add(parts, part_of(whole, south, north, left, right))
        south = north


@kernel
def cut(shape: Shape, curve: Curve, scratch: Shape) -> None:
    """Reduce the shape to what the curve keeps. `scratch` is empty before and after."""
    levels = level_heights(curve)
    for index in range(size(shape) - 1, -1, -1):
        trapezoid = get(shape, index)
        least, most = range_over(curve, trapezoid.box)
        if most <= 0:
            continue
        if least < 0:
            events = (
                levels + crossing_heights(curve, trapezoid.left) + crossing_heights(curve, trapezoid.right)
            )
            _split(trapezoid, curve, events, scratch)
        remove(shape, index)
    for index in range(size(scratch) - 1, -1, -1):
        push(shape, _tightened(get(scratch, index)))
    clear(scratch)


@kernel
def bounds(shape: Shape) -> Box:
    box = Box(inf, inf, -inf, -inf)
    for index in range(size(shape)):
        box = around_both(box, get(shape, index).box)
    return box


@kernel
def has_area(shape: Shape) -> bool:
    """Whether any of it is more than a sliver."""
    for index in range(size(shape)):
        box, left, right = get(shape, index)
        height = box.north - box.south
        y = box.south + _PROBE * height
        width = side_x(right, y, RIGHT, box) - side_x(left, y, LEFT, box)
        if width * height > SLIVER_M * sqrt((box.east - box.west) ** 2 + height**2):
            return True
    return False
