"""Cell loads by brute force, sharing nothing with the kernel.

A vertical line is cut wherever any curve meets it, and each stretch goes to whoever wins its middle. That is
integrated over x by adaptive quadrature, between the places where any two curves cross.
"""

from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import shapely

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
# The substitution x = sin(πt/2) smooths the square root at the end of a circle.
NODES, WEIGHTS = np.sin(NODES * np.pi / 2), WEIGHTS * np.cos(NODES * np.pi / 2) * np.pi / 2


def brute_force(region, raster, stations):
    """Load and uncovered demand of stations on distinct spots. Coordinates should be near the origin."""
    neighbours = np.array(
        [[_advantage(stations, s, t) for t in range(len(stations))] for s in range(len(stations))]
    )
    x, y, radius = stations.x, stations.y, stations.radius_m
    disks = np.column_stack([np.ones(len(x)), -2 * x, -2 * y, x * x + y * y - radius**2])
    curves = np.vstack([neighbours[np.triu_indices(len(x), 1)], disks, _lines(region, raster.grid)])

    def along(xs):
        return _along_verticals(xs, curves, neighbours, disks, region, raster)

    west, _, east, _ = region.bounds
    breaks = np.unique(np.clip([west, east, *_break_xs(curves)], west, east))
    return _integrate(along, breaks[:-1], breaks[1:])


def _advantage(stations, s, t):
    """Coefficients of x² + y², x, y and 1 in s's squared weighted distance less t's, worked out exactly."""

    def squared_distance(index):
        x, y, radius = (Fraction(each[index]) for each in (stations.x, stations.y, stations.radius_m))
        return np.array([1, -2 * x, -2 * y, x * x + y * y]) / radius**2

    return (squared_distance(s) - squared_distance(t)).astype(float)


def _lines(region, grid):
    lines = [(0, 1, 0, -grid.west - column * grid.pixel_width_m) for column in range(grid.columns + 1)]
    lines += [(0, 0, 1, -grid.south - row * grid.pixel_height_m) for row in range(grid.rows + 1)]
    for ring in shapely.get_rings(shapely.get_parts(region)):
        lines += [(0, y1 - y0, x0 - x1, x1 * y0 - x0 * y1) for (x0, y0), (x1, y1) in pairwise(ring.coords)]
    return lines


def _roots(a, b, c):
    with np.errstate(all="ignore"):
        half = -(b + np.copysign(np.sqrt(np.maximum(b * b - 4 * a * c, 0)), b)) / 2
        return np.concatenate([half / a, c / half], axis=-1)


def _break_xs(curves):
    with np.errstate(all="ignore"):
        curves = curves / np.linalg.norm(curves, axis=1, keepdims=True)
        curves = curves[np.argsort(-abs(curves[:, 0]))]
        first, second = np.array(list(combinations(curves, 2))).transpose(1, 2, 0)
        _, p, q, r = second - np.nan_to_num(second[0] / first[0]) * first
        a, b, c, d = first
        crossings = _roots(
            a * (p * p + q * q), 2 * a * p * r + b * q * q - c * p * q, a * r * r - c * q * r + d * q * q
        )
        a, b, c, d = curves.T
        xs = np.concatenate([crossings, -r / p, -d / b, _roots(4 * a * a, 4 * a * b, 4 * a * d - c * c)])
    return xs[np.isfinite(xs)]


def _along_verticals(xs, curves, neighbours, disks, region, raster):
    _, south, _, north = region.bounds
    a, b, c, d = curves.T
    x = xs[:, None]
    cuts = np.nan_to_num(_roots(a, c, (a * x + b) * x + d), nan=south)
    cuts = np.sort(np.clip(np.hstack([cuts, x * 0 + south, x * 0 + north]), south, north), axis=1)
    line, stretch = np.nonzero(np.diff(cuts) > 0)
    low, high = cuts[line, stretch], cuts[line, stretch + 1]
    x, y = xs[line], (low + high) / 2
    mbps = _density(raster, x, y) * (high - low) * shapely.contains_xy(region, x, y)
    terms = np.array([x * x + y * y, x, y, np.ones(len(x))])
    winner = (neighbours @ terms > 0).sum(axis=1).argmin(axis=0)
    uncovered = (disks[winner] * terms.T).sum(axis=1) > 0
    sums = np.zeros((2, len(disks), len(xs)))
    np.add.at(sums[0], (winner, line), mbps)
    np.add.at(sums[1], (winner, line), mbps * uncovered)
    return sums


def _density(raster, x, y):
    grid = raster.grid
    column = np.clip((x - grid.west) // grid.pixel_width_m, -1, grid.columns).astype(int)
    row = np.clip((y - grid.south) // grid.pixel_height_m, -1, grid.rows).astype(int)
    return np.pad(raster.mbps_per_km2, 1)[row + 1, column + 1] / 1e6


def _integrate(along, low, high):
    def estimate(low, high):
        half = (high - low)[:, None] / 2
        values = along((low[:, None] + half * (1 + NODES)).ravel())
        return (values.reshape(2, -1, len(low), len(NODES)) * half * WEIGHTS).sum(axis=-1)

    total, coarse = 0.0, estimate(low, high)
    tolerance = 1e-12 * coarse[0].sum()
    while len(low):
        middle = (low + high) / 2
        left, right = estimate(low, middle), estimate(middle, high)
        rough = abs(left + right - coarse).max(axis=(0, 1)) > tolerance
        total += (left + right)[..., ~rough].sum(axis=-1)
        low, high = np.concatenate([low[rough], middle[rough]]), np.concatenate([middle[rough], high[rough]])
        coarse = np.concatenate([left[..., rough], right[..., rough]], axis=-1)
    return total
