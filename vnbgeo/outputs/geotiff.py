"""Demand and signal as GeoTIFFs."""

import math
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS

from vnbgeo.files.geotiff import geotiff_profile
from vnbgeo.files.writing import replacing
from vnbgeo.model import Floats, Grid, Raster
from vnbgeo.outputs.ground import OUTSIDE, Ground


def write_geotiff(path: Path, raster: Raster, crs: CRS) -> None:
    """North up and without loss, so that reading it back as `mbps_per_km2` gives the same raster."""
    # Built in memory: GDAL only logs a failed write, where Python raises.
    with rasterio.MemoryFile() as memory:
        with memory.open(**geotiff_profile(raster.grid, crs, 1)) as dataset:
            dataset.write(raster.mbps_per_km2[::-1], 1)
            dataset.set_band_unit(1, "mbps_per_km2")
            dataset.set_band_description(1, "demand")
        with replacing(path) as temporary:
            temporary.write_bytes(memory.read())


def write_cog(path: Path, grid: Grid, values: Floats, crs: CRS, description: str, unit: str) -> None:
    """Cloud-optimised: in tiles, with overviews that keep the mean."""
    layout = {"driver": "COG", "predictor": "yes", "level": 1, "overview_resampling": "average"}
    profile = geotiff_profile(grid, crs, 1) | layout | {"dtype": "float32", "nodata": math.nan}
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as dataset:
            dataset.write(values[::-1].astype(np.float32), 1)
            dataset.set_band_unit(1, unit)
            dataset.set_band_description(1, description)
        path.write_bytes(memory.read())


def write_ground(path: Path, ground: Ground, crs: CRS) -> None:
    """With a colour table, so that any program shows it as the map does."""
    layout = {"dtype": "uint8", "nodata": OUTSIDE, "predictor": 1, "zlevel": 1, "tiled": True}
    with rasterio.MemoryFile() as memory:
        with memory.open(**geotiff_profile(ground.grid, crs, 1) | layout, photometric="palette") as dataset:
            dataset.write_colormap(1, dict(enumerate(ground.palette.tolist())))
            dataset.write(ground.classes[::-1], 1)
            dataset.set_band_description(1, "class of the map")
        path.write_bytes(memory.read())
