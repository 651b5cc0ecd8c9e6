"""A density on another grid in the same CRS."""

import numpy as np
from scipy import sparse

from vnbgeo.model import Floats, Grid, Raster


def resampled(demand: Raster, grid: Grid) -> Floats:
    """The mean density of `demand` in each pixel of `grid`, by [row, column]. Totals are kept."""
    (old_x, old_y), (new_x, new_y) = pixel_lines(demand.grid), pixel_lines(grid)
    return _overlaps(new_y, old_y) @ demand.mbps_per_km2 @ _overlaps(new_x, old_x).T


def pixel_lines(grid: Grid) -> tuple[Floats, Floats]:
    """The x of the lines between the columns, and the y of those between the rows, with the rim."""
    west, south, east, north = grid.bounds
    return np.linspace(west, east, grid.columns + 1), np.linspace(south, north, grid.rows + 1)


def _overlaps(new: Floats, old: Floats) -> sparse.csr_array:
    """The share of each interval between the `new` lines that lies in each between the `old`."""
    lines = np.union1d(new, old)
    lines = lines[(lines >= max(new[0], old[0])) & (lines <= min(new[-1], old[-1]))]
    row, column = (np.searchsorted(each, lines[:-1], side="right") - 1 for each in (new, old))
    shares = np.diff(lines) / np.diff(new)[row]
    return sparse.csr_array((shares, (row, column)), shape=(len(new) - 1, len(old) - 1))
