"""The parts of the region that no leased station reaches, and borders as a map draws them."""

import numpy as np
import shapely
from numpy.typing import NDArray
from rasterio import features

from vnbgeo.files.geotiff import north_up
from vnbgeo.model import Bools, Grid, Region

Shapes = NDArray[np.object_]

_SLIVER_M2 = 1.0  # what is smaller is left over from rounding
_UNSEEN = 1 / 5000  # of the map's side: straighter lines are quicker to draw


def holes_between(reaches: Shapes, region: Region) -> Shapes:
    """The polygons of the `region` that lie in none of the `reaches`."""
    return _polygons(region - shapely.union_all(reaches))


def holes_of_pixels(is_reached: Bools, grid: Grid, region: Region) -> Shapes:
    """Joining the ragged outlines of signal rasters would take far longer than tracing one raster does."""
    beyond = (~is_reached)[::-1].astype(np.uint8)
    traced = features.shapes(beyond, beyond > 0, transform=north_up(grid))
    holes = np.array([shapely.geometry.shape(part) for part, _ in traced], object)
    shapely.prepare(region)
    cut = ~shapely.covers(region, holes)
    holes[cut] = shapely.intersection(holes[cut], region)
    return _polygons(holes)


def borders(shapes: Shapes, span_m: float, least_m2: float = 0.0) -> Shapes:
    """The rings of the `shapes` that enclose more than `least_m2`, for a map `span_m` across."""
    rings = shapely.get_rings(_polygons(shapes))
    if least_m2:
        rings = rings[shapely.area(shapely.polygons(rings)) > least_m2]
    return shapely.simplify(rings, _UNSEEN * span_m, preserve_topology=False)


def _polygons(shapes: Shapes | shapely.Geometry) -> Shapes:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > _SLIVER_M2]
