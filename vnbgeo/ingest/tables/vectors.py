"""Layers of features, from GeoPackages, GeoParquet and the other vector files that GDAL reads."""

import json
import warnings
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from vnbgeo.errors import InputError
from vnbgeo.ingest.layer_crs import choose_crs
from vnbgeo.ingest.notes import listed, require_file
from vnbgeo.ingest.tables.filters import filtered
from vnbgeo.ingest.tables.parquet import PARQUET_SUFFIXES, read_parquet
from vnbgeo.ingest.tables.table import Table, require_rows
from vnbgeo.ingest.tables.text import inner_suffix, read_text


def read_layer(
    path: Path,
    layer: str | None = None,
    where: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Rows are numbered by their feature ids, as a GIS shows them. `crs` is for a file that states none."""
    require_file(path)
    if path.suffix.lower() in PARQUET_SUFFIXES:
        table = read_parquet(path, crs)
        if table.geometry is None:
            raise InputError(f"{path}: it has no geometry; save it as GeoParquet")
        return filtered(table, where)
    text = read_text(path, encoding) if inner_suffix(path) in (".geojson", ".json") else None
    data = _sound_geojson(path, text.content) if text else path
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Several features with id")  # GDAL numbers them anew
            layer = None if text else _choose_layer(path, layer)
            options = {"layer": layer, "encoding": None if text else encoding}
            features = pyogrio.read_dataframe(data, where=where, fid_as_index=True, force_2d=True, **options)
            primary_key = None if text else pyogrio.read_info(path, **options)["fid_column"]
    except (DataSourceError, DataLayerError, ShapelyError, ValueError, LookupError) as error:
        cause = (
            f"with where = {where!r}; check the filter" if where else "as a vector file such as a GeoPackage"
        )
        raise InputError(f"{path}: cannot be read {cause} ({error})") from None
    rows = pd.DataFrame(features.drop(columns=features.geometry.name)).rename_axis("feature")
    # GDAL hides a table's primary key. Unless it is the automatic one, it is the user's own column.
    if primary_key and primary_key.lower() not in ("fid", "ogc_fid") and primary_key not in rows:
        rows[primary_key] = rows.index
    if not rows.index.is_unique:
        rows = rows.reset_index(drop=True).rename_axis("feature")
    layer_crs = choose_crs(path, features.crs, crs, is_geojson=text is not None)
    understood = {"encoding": text.encoding} if text else {"layer": str(layer)}
    told = (text.warning,) if text and text.warning else ()
    return require_rows(Table(path, rows, features.geometry.to_numpy(), layer_crs, understood, told), where)


def _sound_geojson(path: Path, content: str) -> bytes:
    """GDAL would pass over a feature that is not labelled as one."""
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: not valid JSON: {error}; export it as GeoJSON again") from None
    features = document.get("features") if isinstance(document, dict) else None
    if isinstance(features, list) and document.get("type") == "FeatureCollection":
        kinds = (each.get("type") if isinstance(each, dict) else None for each in features)
        if odd := [at for at, kind in enumerate(kinds) if kind != "Feature"]:
            raise InputError(f'{path}: features {listed(odd)} lack "type": "Feature"; add it')
    return content.strip().encode()


def _choose_layer(path: Path, wanted: str | None) -> str:
    layers = [str(name) for name, geometry_type in pyogrio.list_layers(path) if geometry_type]
    if not layers:
        raise InputError(f"{path}: it has no layer with geometry; save it as a GeoPackage of features")
    if wanted is None and len(layers) == 1:
        return layers[0]
    if wanted is None or wanted not in layers:
        cause = "it has several layers" if wanted is None else f"it has no layer {wanted!r}"
        raise InputError(f"{path}: {cause}; set layer to one of {listed(layers)}")
    return wanted
