"""A study's demand raster, read in its own grid and only as far as the region needs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
from pyproj import CRS

from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.rasters.bands import band_totals, read_bands
from vnbgeo.ingest.rasters.files import RasterFile, open_raster
from vnbgeo.ingest.rasters.scan import ROUNDING_SHARE, whole
from vnbgeo.ingest.rasters.window import DemandWindow
from vnbgeo.runtime import limits
from vnbgeo.study.demand import RasterDemand
from vnbgeo.study.in_memory import noun_for
from vnbgeo.study.scaling import Unit

__all__ = ["DemandWindow", "bands_taken", "read_window"]

_USUAL_FILL_VALUES = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)


def read_window(source: RasterDemand, region: Area | None) -> DemandWindow:
    """The demand around the region, or wherever the file has data."""
    errors, crs = ErrorCollector(), None
    with open_raster(source.path) as file:
        bands = file.bands
        with errors.gather():
            crs = file.crs(source.crs)
        with errors.gather():
            bands = _chosen_bands(file, source)
            check_unit(file, bands, source.unit)
        with errors.gather():
            if crs is None:
                _check_unplaced(file, bands)
            else:
                window = _read(file, crs, bands, source, region)
    errors.raise_any()
    return window if region else window.trimmed()


def _chosen_bands(file: RasterFile, source: RasterDemand) -> list[int]:
    if source.band is not None:
        return [file.band(source.band)]
    if len(file.bands) > 1 and source.over_time is None:
        raise InputError(
            f"{file.path}: the raster has {len(file.bands):,} bands: {file.named(file.bands)}; "
            'choose one with band, or set over_time to "all" to plan on every step, or to "mean" or '
            '"busiest" to plan on one map'
        )
    return file.bands


def bands_taken(count: int, over_time: str | None) -> str:
    """What becomes of that `count` of bands or time steps under `over_time`, unless one is picked."""
    return f"all {count:,}, and the total is their mean" if over_time == "all" else f"the mean of {count:,}"


def check_unit(file: RasterFile, bands: Sequence[int], unit: Unit) -> None:
    units = file.dataset.units
    for other in {units[band - 1] for band in bands} & set(get_args(Unit)) - {unit}:
        raise InputError(
            f"{file.path}: the {noun_for(file.path)} is in {other}, but the study says {unit}; fix unit"
        )


def _check_unplaced(file: RasterFile, bands: Sequence[int]) -> None:
    """Look for bad values all over a file that cannot be placed, unless that would take long."""
    if file.dataset.width * file.dataset.height * len(bands) <= limits.PIXELS.most:
        batches = (values for strip in whole(file).strips() for values in strip.batches(bands))
        found = np.sum([((~np.isnan(values)).any(), (values > 0).any()) for values in batches], axis=0)
        _require_demand(file, *found)


def _read(
    file: RasterFile, crs: CRS, bands: list[int], source: RasterDemand, region: Area | None
) -> DemandWindow:
    understood, warnings, steps = {"unit": str(source.unit)}, [], len(bands)
    if len(bands) > 1 and source.over_time == "busiest":
        mbps, pixels = band_totals(file, crs, source.unit, region, source.pixel_m)
        understood["band"] = f"{file.named([bands[mbps.argmax()]])}, the busiest of {len(bands):,}"
        if patchy := np.count_nonzero(pixels < pixels.max() * (1 - ROUNDING_SHARE)):
            warnings.append(
                f"{patchy:,} of {len(bands):,} bands have data in fewer pixels than the rest; "
                "in finding the busiest, a pixel without data counted as having no demand"
            )
        bands = [bands[mbps.argmax()]]
    elif len(file.bands) > 1:
        understood["band"] = (
            bands_taken(len(bands), source.over_time) if len(bands) > 1 else file.named(bands)
        )
    window = read_bands(file, crs, bands, source.unit, region, source.pixel_m)
    inside = window.values[window.in_region > ROUNDING_SHARE * window.in_region.max()]
    _require_demand(file, window.has_data.any(), inside.any())
    if inside.max() in _USUAL_FILL_VALUES:
        warnings.append(
            f"{inside.max():.0f} counts as demand, though it often marks missing data; "
            "if it does here, tag it as nodata"
        )
    understood |= _stored_form(file, bands) | window.understood
    return replace(window, understood=understood, warnings=(*warnings, *window.warnings), steps=steps)


def _require_demand(file: RasterFile, has_data: bool | np.bool, has_demand: bool | np.bool) -> None:
    if not has_demand:
        cause = "zero or nodata" if has_data else "nodata"
        raise InputError(
            f"{file.path}: no demand in the region: every pixel there is {cause}; "
            f"check the {noun_for(file.path)} and the region"
        )


def _stored_form(file: RasterFile, bands: Sequence[int]) -> dict[str, str]:
    dataset = file.dataset
    said = {"raster": f"{dataset.width:,} × {dataset.height:,} pixels"}
    tags = ("nodata", dataset.nodatavals, None), ("scale", dataset.scales, 1), ("offset", dataset.offsets, 0)
    for name, by_band, usual in tags:
        texts = {f"{by_band[band - 1]:g}" for band in bands if by_band[band - 1] != usual} - {"nan"}
        if texts:
            said[name] = texts.pop() if len(texts) == 1 else "by band"
    return said
