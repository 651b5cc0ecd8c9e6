"""Demand as GeoTIFFs."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS

from vnbgeo.files.writing import replacing
from vnbgeo.model import Floats, Grid, Raster
from vnbgeo.outputs.surfaces import Surface, north_up

_CACHE_BYTES = 2**26


def write_geotiff(path: Path, raster: Raster, crs: CRS) -> None:
    """North up and without loss, so that reading it back as `mbps_per_km2` gives the same raster."""
    # Built in memory: GDAL only logs a failed write, where Python raises.
    with rasterio.MemoryFile() as memory:
        with memory.open(**_profile(raster.grid, crs, 1)) as dataset:
            dataset.write(raster.mbps_per_km2[::-1], 1)
            dataset.set_band_unit(1, "mbps_per_km2")
            dataset.set_band_description(1, "demand")
        with replacing(path) as temporary:
            temporary.write_bytes(memory.read())


def write_cog(path: Path, surface: Surface, crs: CRS, description: str) -> None:
    """Cloud-optimised: in tiles, with overviews that keep the mean."""
    layout = {"driver": "COG", "predictor": "yes", "level": 1, "overview_resampling": "average"}
    profile = _profile(surface.grid, crs, 1) | layout | {"dtype": "float32", "nodata": math.nan}
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as dataset:
            dataset.write(surface.mbps_per_km2[::-1].astype(np.float32), 1)
            dataset.set_band_unit(1, "mbps_per_km2")
            dataset.set_band_description(1, description)
        path.write_bytes(memory.read())


def write_bands(path: Path, grid: Grid, crs: CRS, labels: Sequence[str], bands: Iterable[Floats]) -> None:
    """Mbit/s per pixel, with NaN for no data. Only one band is held at a time."""
    profile = _profile(grid, crs, len(labels)) | {"nodata": math.nan, "interleave": "band", "zlevel": 1}
    with replacing(path) as temporary, rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        with rasterio.open(temporary, "w", bigtiff="if_safer", **profile) as dataset:
            dataset.descriptions = labels
            dataset.units = ["mbps_per_pixel"] * len(labels)
            for number, band in enumerate(bands, 1):
                dataset.write(band[::-1], number)
        # GDAL only logs a write that fails as the file closes. Reading its end raises.
        with rasterio.open(temporary) as dataset:
            dataset.read(len(labels))


def _profile(grid: Grid, crs: CRS, bands: int) -> dict[str, object]:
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
