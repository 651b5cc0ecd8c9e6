"""Grids as GeoTIFFs: the layout that all of ours share, and a writer for a series of bands."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import rasterio
from affine import Affine
from pyproj import CRS

from vnbgeo.files.writing import replacing
from vnbgeo.model import Floats, Grid

_CACHE_BYTES = 2**26  # GDAL's: more take more memory, and fewer write a tile more than once


def north_up(grid: Grid) -> Affine:
    west, _, _, north = grid.bounds
    return Affine(grid.pixel_width_m, 0, west, 0, -grid.pixel_height_m, north)


def write_bands(path: Path, grid: Grid, crs: CRS, labels: Sequence[str], bands: Iterable[Floats]) -> None:
    """Mbit/s per pixel, with NaN for no data. Only one band is held at a time."""
    profile = geotiff_profile(grid, crs, len(labels)) | {
        "nodata": math.nan,
        "interleave": "band",
        "zlevel": 1,
    }
    with replacing(path) as temporary, rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        with rasterio.open(temporary, "w", bigtiff="if_safer", **profile) as dataset:
            dataset.descriptions = labels
            dataset.units = ["mbps_per_pixel"] * len(labels)
            for number, band in enumerate(bands, 1):
                dataset.write(band[::-1], number)
        # GDAL only logs a write that fails as the file closes. Reading its end raises.
        with rasterio.open(temporary) as dataset:
            dataset.read(len(labels))


def geotiff_profile(grid: Grid, crs: CRS, bands: int) -> dict[str, object]:
    return {
        "driver": "GTiff",
        "width": grid.columns,
        "height": grid.rows,
        "count": bands,
        "dtype": "float64",
        "crs": crs.to_wkt(),
        "transform": north_up(grid),
        "compress": "deflate",
        "predictor": 3,
    }
