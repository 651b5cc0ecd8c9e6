"""Layers of features, from GeoPackages and the other vector files that GDAL reads."""

from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from shapely.errors import ShapelyError

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import crs_name, parse_crs, same_crs
from vnbgeo.ingest.notes import listed, require_file
from vnbgeo.ingest.tables import Table, require_rows


def read_layer(
    path: Path, layer: str | None = None, where: str | None = None, crs: str | None = None
) -> Table:
    """Rows are numbered by their feature ids, as a GIS shows them. `crs` is for a file that states none."""
    require_file(path)
    try:
        layer = _choose_layer(path, layer)
        info = pyogrio.read_info(path, layer=layer)
        features = pyogrio.read_dataframe(path, layer=layer, where=where, fid_as_index=True, force_2d=True)
    except (DataSourceError, DataLayerError, ShapelyError, ValueError) as error:
        cause = (
            f"with where = {where!r}; check the filter" if where else "as a vector file such as a GeoPackage"
        )
        raise InputError(f"{path}: cannot be read {cause} ({error})") from None
    rows = pd.DataFrame(features.drop(columns=features.geometry.name)).rename_axis("feature")
    # GDAL hides a table's primary key. Unless it is the automatic one, it is the user's own column.
    if (key := info["fid_column"]) and key.lower() not in ("fid", "ogc_fid") and key not in rows:
        rows[key] = rows.index
    layer_crs = _choose_crs(path, features.crs, crs, info["driver"])
    return require_rows(Table(path, rows, features.geometry.to_numpy(), layer_crs, layer), where)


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


def _choose_crs(path: Path, in_file: CRS | None, in_study: str | None, driver: str) -> CRS:
    stated = None if in_study is None else parse_crs(in_study, f"{path}: crs")
    # A GeoPackage with no CRS has a placeholder, and GeoJSON with none claims to be in degrees.
    if in_file is None or in_file.name.lower().startswith("undefined"):
        if stated is None:
            raise InputError(f'{path}: the file has no CRS; save it with one, or state it as crs = "EPSG:…"')
        return stated
    own = parse_crs(in_file.to_wkt(), str(path))
    if stated is None or same_crs(own, stated):
        return own
    if driver == "GeoJSON" and own.is_geographic:
        return stated
    raise InputError(
        f"{path}: the file is in {crs_name(own)}, but the study says {crs_name(stated)}; "
        "remove crs there, or mend the file"
    )
