"""The area that each cell serves, over which its counters are spread.

It is the cell's weighted Voronoi cell [3.16] among those in the region, as far as its radius reaches.
"""

from collections.abc import Callable

import numpy as np
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from vnbgeo.coverage.cells import CellKernel
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.traces.areas import Areas, clipped, lattice_over, pixel_for
from vnbgeo.model import Floats, Grid, Ints, Raster, Region, Stations
from vnbgeo.runtime import limits

# Rows of x, y and radius for the study's stations that reach an area, in that area's CRS.
StationsNear = Callable[[Area], Floats]

_SAME_MAST_M = 30.0  # two lists of one mast differ by their rounding, and sectors by a roof's width
_PIXELS_ACROSS_CELL = 16  # more follow a cell's outline better, and make every step slower


def radii_m(x: Floats, y: Floats, crs: CRS, region: Region | None, near: StationsNear | None) -> Floats:
    """The largest radius of the stations at each position, or NaN where there is none."""
    around = region or _around(x, y, _SAME_MAST_M, "")
    stations = near(Area(around, crs, "the region")) if near else np.zeros((0, 3))
    masts, radius_m = KDTree(stations[:, :2]), np.full(len(x), np.nan)
    pairs = KDTree(np.c_[x, y]).sparse_distance_matrix(masts, _SAME_MAST_M, output_type="ndarray")
    np.fmax.at(radius_m, pairs["i"], stations[pairs["j"], 2])
    return radius_m


def served_areas(
    x: Floats,
    y: Floats,
    crs: CRS,
    region: Region | None,
    near: StationsNear | None,
    pixel_m: float | None,
    origin: str,
) -> tuple[Areas, Ints, str]:
    """The areas of cells in the region, which one each cell has, and how they were drawn, for people.

    Cells on one mast share an area. Each keeps all its traffic, even if it also serves beyond the region.
    """
    masts, area = np.unique(np.round(x, 1) + 1j * np.round(y, 1), return_inverse=True)
    limits.STATIONS.require(len(masts), origin, "keep fewer cells with where, or give a smaller [region]")
    x, y = masts.real, masts.imag
    radius_m = radii_m(x, y, crs, region, near)
    known = ~np.isnan(radius_m)
    radius_m[~known] = np.median(radius_m[known]) if known.any() else 1.0
    extent = region or _around(x, y, radius_m.max() if known.any() else None, origin)
    parts = _voronoi_cells(x, y, radius_m, extent.envelope.buffer(1.0).envelope)
    if known.any():
        parts = shapely.intersection(parts, shapely.buffer(shapely.points(x, y), radius_m, quad_segs=16))
    parts = clipped(shapely.buffer(parts, 0), extent)
    # Beside a far stronger cell, or on the region's rim, a cell may be left with next to nothing.
    tiny = ~(shapely.area(parts) > 1.0)
    parts[tiny] = clipped(shapely.buffer(shapely.points(x[tiny], y[tiny]), 1.0), extent)
    bounds = shapely.total_bounds(parts)
    grid = lattice_over(bounds, (0, 0), pixel_m or pixel_for(parts, _PIXELS_ACROSS_CELL, bounds), origin)
    disks = np.array([x, y, radius_m]) if known.any() else None
    how = f"counters, spread over the areas of {len(x):,} masts; {known.sum():,} have a station's radius"
    return Areas(crs, region, parts, np.ones(len(x)), grid, disks), area, how


def _around(x: Floats, y: Floats, margin_m: float | None, origin: str) -> Region:
    """Without radii, the outermost cells reach half as far as the usual distance between two."""
    if margin_m is None:
        if len(x) == 1:
            raise InputError(f"{origin}: nothing says how far its one cell reaches; add a [region]")
        margin_m = np.median(KDTree(np.c_[x, y]).query(np.c_[x, y], k=2)[0][:, 1]) / 2
    return shapely.box(x.min() - margin_m, y.min() - margin_m, x.max() + margin_m, y.max() + margin_m)


def _voronoi_cells(x: Floats, y: Floats, radius_m: Floats, box: Region) -> np.ndarray:
    if len(x) == 1:
        return np.array([box])
    if not np.ptp(radius_m):  # plain cells need no kernel to be compiled
        cells = shapely.voronoi_polygons(shapely.multipoints(np.c_[x, y]), extend_to=box, ordered=True)
        return shapely.get_parts(cells)
    west, south, east, north = box.bounds
    even = Raster(Grid(west, south, east - west, north - south, 1, 1), np.ones((1, 1)))
    ones, names = np.ones(len(x)), np.arange(len(x)).astype(str)
    masts = Stations(names, x.copy(), y.copy(), radius_m, ones, ones, np.full(len(x), "candidate"))
    return np.array(CellKernel(box, [even]).polygons(masts))
