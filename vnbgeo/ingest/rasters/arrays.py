"""An array, behind the part of a rasterio dataset's interface that `RasterFile` uses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from vnbgeo.ingest.memory.raster_array import RasterArray


class ArrayDataset:
    """Bands count from 1. Only the windows that are read are copied."""

    def __init__(self, raster: RasterArray) -> None:
        self._values, self.transform, self.crs = raster.values, raster.transform, raster.crs
        count, self.height, self.width = raster.values.shape
        self.shape, self.indexes = (self.height, self.width), range(1, count + 1)
        self.descriptions = raster.times or (None,) * count
        self.dtypes, self.nodatavals = (raster.values.dtype.name,) * count, (raster.nodata,) * count
        self.scales, self.offsets, self.units = (1.0,) * count, (0.0,) * count, (None,) * count
        self.colorinterp = (ColorInterp.undefined,) * count
        self.mask_flag_enums = ([] if np.ma.is_masked(raster.values) else [MaskFlags.all_valid],) * count

    def read(self, bands: Sequence[int], window: Window) -> NDArray[Any]:
        return self._values.data[np.subtract(bands, 1), *window.toslices()]

    def read_masks(self, bands: Sequence[int], window: Window) -> NDArray[Any]:
        """Zero where there is no data."""
        return ~np.ma.getmaskarray(self._values)[np.subtract(bands, 1), *window.toslices()]
