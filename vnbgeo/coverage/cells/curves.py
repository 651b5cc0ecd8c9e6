"""Circles and lines in one form, so that a circle may flatten into a line without losing digits."""

from math import copysign, inf, nan, sqrt
from typing import NamedTuple

from vnbgeo.runtime.kernels import kernel

LEFT = -1.0
RIGHT = 1.0

# Curves that miss each other by less than this (as 1 − cos² of their angle) are taken to touch.
_GRAZING = 1e-9


class Curve(NamedTuple):
    """The zeros of g = a·(x² + y²) + bx·x + by·y + c. The side where g ≤ 0 is *kept*.

    It is scaled so that |∇g| = 1 on the curve, which makes 2a the curvature: a > 0 keeps a disk, a < 0 the
    outside of one, and a = 0 a half-plane.
    """

    a: float
    bx: float
    by: float
    c: float


@kernel
def bisector(own_radius_m: float, x: float, y: float, radius_m: float) -> Curve:
    """Keeps what a station at the origin wins from one at (x, y): |p|/own radius ≤ |p − (x, y)|/radius."""
    distance = sqrt(x * x + y * y)
    ratio = own_radius_m / radius_m
    a = (radius_m - own_radius_m) * (radius_m + own_radius_m) / (2 * distance * own_radius_m * radius_m)
    return Curve(a, ratio * x / distance, ratio * y / distance, -ratio * distance / 2)


@kernel
def within(radius_m: float) -> Curve:
    return Curve(0.5 / radius_m, 0.0, 0.0, -0.5 * radius_m)


@kernel
def beyond(radius_m: float) -> Curve:
    return Curve(-0.5 / radius_m, 0.0, 0.0, 0.5 * radius_m)


@kernel
def x_at(curve: Curve, y: float, side: float) -> float:
    """Where the kept set ends, on its LEFT or RIGHT, at height y; past a circle's end, its centre."""
    a, b, c = curve.a, curve.bx, (curve.a * y + curve.by) * y + curve.c
    if a == 0:
        return -c / b if side * b > 0 else side * inf
    discriminant = b * b - 4 * a * c
    slope = side * sqrt(max(discriminant, 0.0))
    return -2 * c / (b + slope) if b * slope > 0 else (slope - b) / (2 * a)


@kernel
def kept_spans(curve: Curve, y: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """The two stretches of x that are kept at height y. One that is absent runs backwards."""
    absent = (inf, -inf)
    constant = (curve.a * y + curve.by) * y + curve.c
    if curve.bx * curve.bx <= 4 * curve.a * constant:
        return (-inf, inf) if constant < 0 or curve.a < 0 else absent, absent
    left, right = x_at(curve, y, LEFT), x_at(curve, y, RIGHT)
    if curve.a < 0:
        return (-inf, right), (left, inf)
    return (left, right), absent


@kernel
def level_heights(curve: Curve) -> tuple[float, float]:
    """The heights at which the curve is horizontal; not finite where there is none."""
    a, bx, by, c = curve
    up = copysign(1.0, by)
    far = -(by + up) / (2 * a)
    if abs(bx) > 0.5:
        return (up - by) / (2 * a), far
    # The same root, in the form that holds as the circle flattens into a horizontal line.
    shift = bx * bx / (4 * a) if bx != 0 else 0.0
    return -2 * (c - shift) / (by + up), far


@kernel
def turning_height(curve: Curve, south: float, north: float) -> float:
    """The height between the two at which the curve is vertical, or else one of them."""
    return south if curve.a == 0 else min(max(-curve.by / (2 * curve.a), south), north)


@kernel
def crossing_heights(one: Curve, other: Curve) -> tuple[float, float]:
    """The heights at which two curves cross or touch; not finite where there is none.

    Taking a multiple of the rounder curve from the flatter leaves the line through both crossings.
    """
    rounder, flatter = (one, other) if abs(one.a) >= abs(other.a) else (other, one)
    a, bx, by, c = rounder
    multiple = flatter.a / a if a != 0 else 0.0
    nx, ny = flatter.bx - multiple * bx, flatter.by - multiple * by
    scale = 1 / sqrt(nx * nx + ny * ny)
    nx, ny, offset = nx * scale, ny * scale, (multiple * c - flatter.c) * scale
    # Along that line, p = offset·n + t·(−ny, nx), the rounder curve is a quadratic in t.
    linear = by * nx - bx * ny
    constant = (a * offset + bx * nx + by * ny) * offset + c
    discriminant = linear * linear - 4 * a * constant
    if discriminant < -_GRAZING:
        return nan, nan
    half_sum = -(linear + copysign(sqrt(max(discriminant, 0.0)), linear)) / 2
    return offset * ny + nx * half_sum / a, offset * ny + nx * constant / half_sum


@kernel
def _quadratic_range(a: float, b: float, low: float, high: float) -> tuple[float, float]:
    at_low, at_high = (a * low + b) * low, (a * high + b) * high
    least, most = min(at_low, at_high), max(at_low, at_high)
    if (2 * a * low + b) * (2 * a * high + b) < 0:
        at_vertex = -b * b / (4 * a)
        return min(least, at_vertex), max(most, at_vertex)
    return least, most


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


@kernel
def range_over(curve: Curve, box: Box) -> tuple[float, float]:
    """The least and greatest g in the box."""
    least_x, most_x = _quadratic_range(curve.a, curve.bx, box.west, box.east)
    least_y, most_y = _quadratic_range(curve.a, curve.by, box.south, box.north)
    return least_x + least_y + curve.c, most_x + most_y + curve.c


@kernel
def overlap(one: Box, other: Box) -> bool:
    across = one.west < other.east and other.west < one.east
    return across and one.south < other.north and other.south < one.north


@kernel
def around_both(one: Box, other: Box) -> Box:
    west, south = min(one.west, other.west), min(one.south, other.south)
    return Box(west, south, max(one.east, other.east), max(one.north, other.north))
