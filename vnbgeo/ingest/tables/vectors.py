"""Layers of features, from GeoPackages and the other vector files that GDAL reads for us."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from vnbgeo.errors import InputError
from vnbgeo.ingest.layer_crs import choose_crs
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.archives import Content
from vnbgeo.ingest.tables.drivers import dataset_of
from vnbgeo.ingest.tables.table import CHUNK_ROWS, Table
from vnbgeo.study.tables import TableOptions


def read_features(content: Content, options: TableOptions) -> Iterator[Table]:
    """Rows are numbered by their feature ids, as a GIS shows them. GDAL applies the `where` filter."""
    path, where = content.path, options.where
    with TemporaryDirectory(prefix="vnbgeo-") as scratch:
        dataset = dataset_of(content, options.encoding, options.crs is not None, Path(scratch))
        text = dataset.text
        try:
            layer = None if text else _choose_layer(path, dataset.name, content.layer)
            keys: dict[str, Any] = {"layer": layer, "encoding": None if text else options.encoding}
            primary_key = None if text else pyogrio.read_info(dataset.name, **keys)["fid_column"]
            understood = {"encoding": text.encoding} if text else {"layer": str(layer)}
            told = (text.warning,) if text and text.warning else ()
            # A text format would be parsed anew for each chunk, and its size is limited anyway.
            most = None if content.kind in ("json", "xml") else CHUNK_ROWS
            for skipped in count(0, CHUNK_ROWS):
                features = _features(
                    dataset.name, where=where, skip_features=skipped, max_features=most, **keys
                )
                table = Table(path, _rows(features, primary_key), understood=understood, warnings=told)
                if isinstance(features, GeoDataFrame) and not (text and features.geometry.isna().all()):
                    crs = choose_crs(path, features.crs, options.crs, is_geojson=text is not None)
                    table = replace(table, geometry=features.geometry.to_numpy(), crs=crs)
                yield table
                if len(features) != most:
                    break
        except (
            DataSourceError,
            DataLayerError,
            ShapelyError,
            ValueError,
            LookupError,
            AttributeError,
        ) as error:
            cause = f"with where = {where!r}; check the filter" if where else "as a vector file"
            detail = str(error).replace(dataset.name, path.name)
            raise InputError(f"{path}: cannot be read {cause} ({detail})") from None


def _features(name: str, **keys: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Several features with id")  # GDAL numbers them anew
        warnings.filterwarnings("ignore", "Could not parse column")  # numbers among words stay text
        return pyogrio.read_dataframe(name, fid_as_index=True, force_2d=True, **keys)


def _rows(features: Any, primary_key: str | None) -> pd.DataFrame:
    shapes = [features.geometry.name] if isinstance(features, GeoDataFrame) else []
    rows = pd.DataFrame(features.drop(columns=shapes)).rename_axis("feature")
    # GDAL hides a table's primary key. Unless it is the automatic one, it is the user's own column.
    if primary_key and primary_key.lower() not in ("fid", "ogc_fid") and primary_key not in rows:
        rows[primary_key] = rows.index
    return rows if rows.index.is_unique else rows.reset_index(drop=True).rename_axis("feature")


def _choose_layer(path: Path, dataset: str, wanted: str | None) -> str:
    """A table of attributes alone is read if it is named, or if no layer has geometry."""
    kinds = {str(name): kind for name, kind in pyogrio.list_layers(dataset)}
    layers = [name for name, kind in kinds.items() if kind] or list(kinds)
    if not layers:
        raise InputError(f"{path}: it has no layer; save it as a GeoPackage of features")
    if wanted is None and (len(layers) == 1 or dataset.endswith(".gpx")):  # its first is of waypoints
        return layers[0]
    if wanted is None or wanted not in kinds:
        cause = "it has several layers" if wanted is None else f"it has no layer {wanted!r}"
        raise InputError(f"{path}: {cause}; set layer to one of {listed(layers)}")
    return wanted
