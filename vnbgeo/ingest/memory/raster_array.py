"""A raster that a Python user holds as an array."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from affine import Affine
from numpy.typing import ArrayLike
from rasterio import Env
from rasterio.crs import CRS

from vnbgeo.errors import InputError


class RasterArray:
    """An array with its place on the Earth. In a study, it stands where the path of a raster would.

    Parameters
    ----------
    values
        By [row, column], or for a history by [time, row, column]. NaN and masked values are missing data.
        The array is neither copied nor changed.
    transform
        From (column, row) to coordinates in `crs`, as in rasterio. Row 0 may be the north or the south.
    crs
        Such as "EPSG:32632", or a CRS of pyproj or rasterio.
    nodata
        A value that stands for missing data.
    times
        The start of each step. Times with no zone are in the demand's `timezone`.

    Examples
    --------
    >>> RasterArray(np.ones((20, 30)), Affine(100, 0, 500_000, 0, -100, 5_002_000), "EPSG:32632")
    <RasterArray: 1 band of 30 × 20 pixels>
    """

    def __init__(
        self,
        values: ArrayLike,
        transform: Affine,
        crs: Any,
        *,
        nodata: float | None = None,
        times: Iterable[Any] | None = None,
    ) -> None:
        self.values = _bands(values)
        if not isinstance(transform, Affine):  # GDAL and rasterio order the six numbers differently
            raise _refusal(
                "transform must be an Affine; make one with rasterio.transform.from_origin or "
                "Affine.from_gdal"
            )
        self.transform = transform
        self.crs = _crs(crs)
        if not isinstance(nodata, int | float | np.integer | np.floating | None):
            raise _refusal(f"nodata must be one number, not {nodata!r}")
        self.nodata = None if nodata is None else float(nodata)
        self.times = None if times is None else tuple(map(_written, times))
        if self.times is not None and len(self.times) != len(self.values):
            raise _refusal(
                f"there are {len(self.times):,} times for values of shape {np.shape(values)}; "
                "give the values by [time, row, column]"
            )

    def __repr__(self) -> str:
        count, rows, columns = self.values.shape
        return f"<RasterArray: {count:,} band{'s' * (count != 1)} of {columns:,} × {rows:,} pixels>"


def _bands(values: ArrayLike) -> np.ma.MaskedArray[Any, Any]:
    try:
        array: np.ma.MaskedArray[Any, Any] = np.ma.asarray(values)
    except ValueError:
        raise _refusal("the rows of values differ in length") from None
    if array.dtype.kind not in "biuf":
        raise _refusal(f"values must be real numbers, not {array.dtype}")
    if array.ndim not in (2, 3) or not array.size:
        raise _refusal(f"values must be by [row, column] or [time, row, column], not of shape {array.shape}")
    return array if array.ndim == 3 else array[None]


def _crs(given: Any) -> CRS:
    try:
        with Env():  # or GDAL prints the error as well
            if crs := CRS.from_user_input(given):
                return crs
    except (ValueError, TypeError):
        pass
    raise _refusal(f'{given!r} is not a known CRS; write one such as "EPSG:32632"')


def _written(time: Any) -> str:
    """As a band of a file would be described, so that both are read by the same rules."""
    if isinstance(time, pd.Period):
        time = time.start_time
    if isinstance(time, str):
        return time
    if not isinstance(time, date | np.datetime64) or pd.isna(time):
        raise _refusal(f"times must be dates and times, and {time!r} is none")
    return pd.Timestamp(time).isoformat()


def _refusal(cause: str) -> InputError:
    return InputError(f"RasterArray: {cause}")
