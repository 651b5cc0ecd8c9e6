"""Which objects count as frames and rasters, and a fingerprint of what each holds."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from geopandas.array import GeometryDtype
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader, DatasetWriter
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from vnbgeo.errors import InputError
from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.ingest.memory.raster_array import RasterArray
from vnbgeo.study.in_memory import InMemory

_FRAMES = (pd.DataFrame, GeoSeries, shapely.Geometry)
_RASTERS = (RasterArray, DatasetReader, DatasetWriter, WarpedVRT)
_VALUES_AT_ONCE = 2**22  # in taking a fingerprint; more take more memory, and fewer more reads


def in_memory(data: Any, name: str) -> InMemory:
    """`data` is what `is_data` accepts, or a mapping of rasters by station id."""
    if isinstance(data, Mapping):
        each = {str(key): in_memory(raster, f"{name}[{str(key)!r}]") for key, raster in data.items()}
        return InMemory(name, "rasters", _digest(sorted(map(repr, each.values()))), each)
    if isinstance(data, _RASTERS):
        return InMemory(name, "raster", _digest(_raster_content(data, name)), data)
    if not isinstance(data, pd.DataFrame):
        data = GeoDataFrame(geometry=data if isinstance(data, GeoSeries) else [data])
    return InMemory(name, "frame", _digest(_frame_content(data)), data)


def is_data(value: object) -> bool:
    return isinstance(value, _FRAMES + _RASTERS)


def are_rasters(value: object) -> bool:
    """Whether it is a mapping that holds rasters alone."""
    return (
        isinstance(value, Mapping)
        and bool(value)
        and all(isinstance(each, _RASTERS) for each in value.values())
    )


def _digest(parts: Iterable[object]) -> str:
    """Only one part is held at a time."""
    return fingerprint(*map(fingerprint, parts))


def _frame_content(frame: pd.DataFrame) -> Iterator[object]:
    yield getattr(frame, "active_geometry_name", None)
    levels = (pd.Series(frame.index.get_level_values(at)) for at in range(frame.index.nlevels))
    for cells in (*levels, *(cells for _, cells in frame.items())):
        yield cells.name, str(cells.dtype)
        if isinstance(cells.dtype, GeometryDtype):
            yield cells.array.crs and cells.array.crs.to_wkt()
            cells = pd.Series(shapely.to_wkb(np.asarray(cells.array)))
        try:
            yield pd.util.hash_pandas_object(cells, index=False).to_numpy()
        except (TypeError, ValueError, NotImplementedError):  # its cells are lists, or the like
            yield cells.tolist()


def _raster_content(raster: Any, name: str) -> Iterator[object]:
    if isinstance(raster, RasterArray):
        yield raster.transform[:6], raster.crs.to_wkt(), raster.nodata, raster.times
        yield raster.values.shape, raster.values.dtype.str
        for band in raster.values:
            yield from (band.data, np.packbits(np.ma.getmaskarray(band)))
        return
    if raster.closed or raster.mode == "w":
        raise InputError(f"{name}: the dataset is not open for reading; use it within its `with` block")
    yield raster.transform[:6], raster.crs and raster.crs.to_wkt(), raster.shape, raster.dtypes
    yield raster.nodatavals, raster.scales, raster.offsets, raster.descriptions
    if raster.mode == "r" and (file := _file_of(raster)):
        # It may hold a continent, of which only the region is read.
        yield str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns
        return
    rows = max(1, _VALUES_AT_ONCE // (raster.width * raster.count))
    try:
        for top in range(0, raster.height, rows):
            window = Window(0, top, raster.width, min(rows, raster.height - top))
            yield from (raster.read(window=window), raster.read_masks(window=window))
    except RasterioError as error:
        raise InputError(f"{name}: cannot be read as a raster ({error.__cause__ or error})") from None


def _file_of(dataset: Any) -> Path | None:
    path = Path(getattr(dataset, "src_dataset", dataset).name)
    return path if path.is_file() else None
