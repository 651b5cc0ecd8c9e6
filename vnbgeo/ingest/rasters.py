"""Demand rasters, read in their own grid and only as far as the region needs."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import rasterio
import rasterio.features
import shapely
from affine import Affine
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from vnbgeo.demand.pixels import covered_share
from vnbgeo.errors import Faults, InputError
from vnbgeo.ingest.coordinates import Area, parse_crs
from vnbgeo.ingest.notes import require_file
from vnbgeo.problem import Bools, Floats, Grid, Region
from vnbgeo.study.demand import RasterDemand
from vnbgeo.study.scaling import Unit

MOST_PIXELS = 50_000_000
ROUNDING_SHARE = 1e-9  # of a pixel: less than this may be nothing but rounding error


@dataclass(frozen=True, eq=False)
class DemandWindow:
    """Demand in a file's own grid, CRS and unit. Arrays are by [row, column]."""

    path: Path
    crs: CRS
    transform: Affine  # from (column, row) to the CRS
    unit: Unit
    values: Floats  # zero where there is no data
    has_data: Bools
    in_region: Floats  # the share of each pixel
    gap_share: float  # of the region, without data
    understood: dict[str, str]  # for `vnbgeo check`

    def footprint(self) -> Area:
        """Where it has data."""
        patches = rasterio.features.shapes(self.has_data.astype(np.uint8), self.has_data)
        in_pixels = shapely.union_all([shapely.geometry.shape(patch) for patch, _ in patches])
        return Area(_moved(in_pixels, self.transform), self.crs, str(self.path))


def read_window(source: RasterDemand, region: Area | None) -> DemandWindow:
    """The part of the raster around the region, or all of it."""
    require_file(source.path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(source.path) as dataset:
                return _read(dataset, source, region)
    except RasterioError as error:
        cause = error.__cause__ or error
        raise InputError(f"{source.path}: cannot be read as a raster such as a GeoTIFF ({cause})") from None


def _read(dataset: DatasetReader, source: RasterDemand, region: Area | None) -> DemandWindow:
    path, faults = source.path, Faults()
    _check_header(dataset, source, faults)
    if not dataset.crs or dataset.transform.is_degenerate or not dataset.count:
        faults.raise_any()
    crs = parse_crs(dataset.crs.to_wkt(), str(path))
    everything = shapely.box(0, 0, dataset.width, dataset.height)
    outline = _moved(region.in_crs(crs), ~dataset.transform) if region else everything
    with faults.gather():
        window = _window_around(outline, dataset, path)
        grid = Grid(window.col_off, window.row_off, 1.0, 1.0, window.width, window.height)
        in_region = covered_share(grid, outline)
        values = _read_values(dataset, window)
        has_data = ~np.isnan(values)
        _check_values(values, in_region > ROUNDING_SHARE, window, path)
    faults.raise_any()
    # Whatever is still bad lies outside the region.
    values = np.where(np.isfinite(values) & (values > 0), values, 0.0)
    gap_share = 1 - in_region[has_data].sum() / outline.area if region else 0.0
    a, b, _, d, e, _ = dataset.transform[:6]
    x, y = dataset.xy(window.row_off, window.col_off, offset="ul")
    transform = Affine(a, b, float(x), d, e, float(y))
    return DemandWindow(path, crs, transform, source.unit, values, has_data, in_region, gap_share, {})


def _check_header(dataset: DatasetReader, source: RasterDemand, faults: Faults) -> None:
    path = source.path
    if not dataset.crs:
        faults.add(f"{path}: the raster has no CRS; give it one, for example with `rio edit-info --crs`")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        faults.add(f"{path}: the raster does not say where its pixels lie; georeference it")
    if dataset.count != 1:
        faults.add(f"{path}: the raster has {dataset.count} bands; save the one that holds demand on its own")
    elif dataset.units[0] in get_args(Unit) and dataset.units[0] != source.unit:
        faults.add(f"{path}: the file is in {dataset.units[0]}, but the study says {source.unit}; mend unit")


def _window_around(outline: Region, dataset: DatasetReader, path: Path) -> Window:
    """The pixels under an outline given in (column, row). Rounding error does not add a row or column."""
    left, top, right, bottom = np.round(outline.bounds, 7)
    column, row = max(math.floor(left), 0), max(math.floor(top), 0)
    width, height = (
        min(math.ceil(right), dataset.width) - column,
        min(math.ceil(bottom), dataset.height) - row,
    )
    if width <= 0 or height <= 0:
        raise InputError(
            f"{path}: no demand in the region: the raster lies outside it; check the CRS of both"
        )
    if width * height > MOST_PIXELS:
        raise InputError(
            f"{path}: {width * height:,} pixels are needed, and the limit is {MOST_PIXELS:,}; "
            "give a smaller [region], or a coarser raster"
        )
    return Window(column, row, width, height)


def _read_values(dataset: DatasetReader, window: Window) -> Floats:
    """NaN where there is no data. Nodata is a stored value, so it is masked before scale and offset."""
    stored = dataset.read(1, window=window, masked=True)
    return stored.astype(float).filled(np.nan) * dataset.scales[0] + dataset.offsets[0]


def _check_values(values: Floats, counted: Bools, window: Window, path: Path) -> None:
    bad = counted & ((values < 0) | np.isinf(values))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{path}: demand is negative or infinite in {bad.sum():,} of its pixels, such as "
            f"{values[row, column]:g} at row {row + window.row_off}, column {column + window.col_off}; "
            "mend them, or tag that value as nodata"
        )
    if not (values[counted] > 0).any():
        raise InputError(f"{path}: no demand in the region: every pixel there is zero or nodata")


def _moved(shape: Region, transform: Affine) -> Region:
    a, b, c, d, e, f = transform[:6]
    return shapely.affinity.affine_transform(shape, (a, b, d, e, c, f))
