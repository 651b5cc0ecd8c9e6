"""From the working CRS to the degrees that deck.gl draws in Web Mercator."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS, Transformer
from rasterio.warp import reproject

from vnbgeo.files.geotiff import north_up
from vnbgeo.model import Floats, Grid
from vnbgeo.outputs.ground import Classes

EQUATOR_M = 40_075_016.686
_LAST_LATITUDE = 85  # where Web Mercator's tiles end


@dataclass(frozen=True)
class Flat:
    """The working CRS laid on the equator, where nothing is distorted. A map then looks like the export's."""

    middle: tuple[float, float]
    is_on_earth = False

    def degrees(self, xy: Floats) -> Floats:
        return np.round((xy - self.middle) * 360 / EQUATOR_M, 7)

    def warped(self, classes: Classes, grid: Grid) -> tuple[Classes, list[float]]:
        """The raster with its north up, and its bounds in degrees."""
        return classes[::-1], self.degrees(np.reshape(grid.bounds, (2, 2))).ravel().tolist()


class OnEarth:
    """True longitudes and latitudes, as a basemap needs. They run on unbroken across the antimeridian."""

    is_on_earth = True

    def __init__(self, crs: CRS, middle: tuple[float, float]) -> None:
        self._crs = crs
        self._to_degrees = Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        self.longitude, self.latitude = self._to_degrees.transform(*middle)

    def degrees(self, xy: Floats) -> Floats:
        longitude, latitude = self._to_degrees.transform(*xy.T)
        east = (np.asarray(longitude) - self.longitude + 180) % 360 - 180
        return np.round(np.column_stack([self.longitude + east, latitude]), 7)

    def warped(self, classes: Classes, grid: Grid) -> tuple[Classes, list[float]]:
        """The raster in Web Mercator with its north up, and its bounds in degrees."""
        box = shapely.box(*grid.bounds)
        rim = self.degrees(shapely.get_coordinates(shapely.segmentize(box, box.length / 100)))
        (west, south), (east, north) = rim.min(axis=0).tolist(), rim.max(axis=0).tolist()
        left, right = ((each - self.longitude) * EQUATOR_M / 360 for each in (west, east))
        bottom, top = (
            math.asinh(math.tan(math.radians(each))) * EQUATOR_M / math.tau for each in (south, north)
        )
        pixel_m = (right - left) / grid.columns, (top - bottom) / grid.rows
        warped = np.zeros_like(classes)
        reproject(
            np.ascontiguousarray(classes[::-1]),
            warped,
            src_transform=north_up(grid),
            src_crs=self._crs,
            dst_transform=north_up(Grid(left, bottom, *pixel_m, grid.columns, grid.rows)),
            dst_crs=f"+proj=webmerc +datum=WGS84 +lon_0={self.longitude}",
        )
        return warped, [west, south, east, north]


Projection = Flat | OnEarth


def projection_of(region: GeoDataFrame, over_streets: bool) -> Projection:
    """Flat with no basemap, and near the poles, where none has tiles."""
    west, south, east, north = region.total_bounds
    middle = (west + east) / 2, (south + north) / 2
    if over_streets and abs((earth := OnEarth(region.crs, middle)).latitude) < _LAST_LATITUDE:
        return earth
    return Flat(middle)
