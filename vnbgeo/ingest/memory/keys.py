"""A study's keys as Python users write them, brought to what a study file would hold."""

import re
from collections.abc import Mapping, Set
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyproj
import rasterio.crs

from vnbgeo.ingest.memory.data import are_rasters, in_memory, is_data
from vnbgeo.study.load import StudyLike

_ARRAYS = (np.ndarray, np.generic, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


def plain_keys(study: StudyLike, overrides: Mapping[str, Any] | None) -> tuple[StudyLike, dict[str, Any]]:
    """The arguments for `load_study`: copies in dicts, lists and Python's own scalars.

    Each frame and raster becomes an `InMemory` that is named for its place, and is not copied.

    >>> plain_keys({"bounds": np.arange(2.0), "by_band": {800: np.int64(3)}}, {"crs": pyproj.CRS(32632)})
    ({'bounds': [0.0, 1.0], 'by_band': {'800': 3}}, {'crs': 'EPSG:32632'})
    """
    changes = {
        key: _plain(value, re.sub(r"\.(\d+)\b", r"[\1]", key)) for key, value in (overrides or {}).items()
    }
    return _plain(study, "") if isinstance(study, Mapping) else study, changes


def _plain(value: Any, place: str) -> Any:
    if place.endswith(".path"):
        if is_data(value) or are_rasters(value):
            return in_memory(value, place.removesuffix(".path"))
        if isinstance(value, _ARRAYS):  # for the schema to refuse by its type
            return value
    if is_data(value):  # short for a table of keys that has only its path
        return _plain([value] if place == "inventories" else {"path": value}, place)
    if isinstance(value, Mapping):
        return {str(key): _plain(each, f"{place}.{key}".lstrip(".")) for key, each in value.items()}
    if isinstance(value, _ARRAYS):
        value = value.tolist()
    if isinstance(value, list | tuple | Set):
        ordered = sorted(value, key=str) if isinstance(value, Set) else value
        return [_plain(each, f"{place}[{at}]") for at, each in enumerate(ordered)]
    if isinstance(value, pyproj.CRS | rasterio.crs.CRS):
        code = pyproj.CRS(value).to_authority(min_confidence=100)
        return ":".join(code) if code else value.to_wkt()
    return value.key if isinstance(value, ZoneInfo) else value
