"""Demand densities as GeoTIFFs."""

from pathlib import Path

import rasterio
from affine import Affine
from pyproj import CRS

from vnbgeo.export.files import replacing
from vnbgeo.problem import Raster


def write_geotiff(path: Path, raster: Raster, crs: CRS) -> None:
    """North up and without loss, so that reading it back as `mbps_per_km2` gives the same raster."""
    grid = raster.grid
    west, _, _, north = grid.bounds
    profile = {
        "driver": "GTiff",
        "width": grid.columns,
        "height": grid.rows,
        "count": 1,
        "dtype": "float64",
        "crs": crs.to_wkt(),
        "transform": Affine(grid.pixel_width_m, 0, west, 0, -grid.pixel_height_m, north),
        "compress": "deflate",
        "predictor": 3,
    }
    # Built in memory: GDAL only logs a failed write, where Python raises.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as dataset:
            dataset.write(raster.mbps_per_km2[::-1], 1)
            dataset.set_band_unit(1, "mbps_per_km2")
            dataset.set_band_description(1, "demand")
        with replacing(path) as temporary:
            temporary.write_bytes(memory.read())
