"""Station inventories, into the store and back, with the user's own columns."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection
from pandas.api.types import infer_dtype
from pyproj import CRS

from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.stations.optional import BLANKS, PREFIX, SIGNAL
from vnbgeo.store.commit import Commit
from vnbgeo.store.rows import frame_of, lonlat_wkb, rows_of
from vnbgeo.store.signals import load_signals, save_signals

# How a column comes back from its text, by pandas' name for what it held. Any other stays text.
_PARSERS: dict[str, Any] = {
    "integer": int,
    "floating": float,
    "mixed-integer-float": float,
    "boolean": lambda text: text == "True",
    "datetime64": pd.Timestamp,
}
_OPTIONAL = {column: column.removeprefix(PREFIX) for column in BLANKS} | {SIGNAL: "signal_id"}


def save_inventory(commit: Commit, inventory: gpd.GeoDataFrame) -> str:
    ours = [*STATION_COLUMNS, *(column for column in _OPTIONAL if column in inventory)]
    others = inventory.drop(columns=[*ours, inventory.geometry.name])
    types = {str(name): infer_dtype(others[name]) for name in others}
    columns = {
        _OPTIONAL.get(name, name): inventory[name].to_numpy(object, na_value=None).tolist() for name in ours
    }
    if "site_id" in columns:
        columns["site_id"] = [each or None for each in columns["site_id"]]
    if "signal_id" in columns:
        columns["signal_id"] = save_signals(commit, columns["signal_id"])
    columns["x"], columns["y"] = inventory.geometry.x.tolist(), inventory.geometry.y.tolist()
    columns["attributes"] = [
        {name: str(value) for name, value, there in zip(types, row, present, strict=True) if there}
        for row, present in zip(others.astype(object).to_numpy(), others.notna().to_numpy(), strict=True)
    ]
    inventory_id = fingerprint(inventory.crs.to_wkt(), types, columns)
    if commit.lacks("inventories", inventory_id=inventory_id):
        commit.add_row("inventories", inventory_id=inventory_id, attribute_types=types)
        geometry = lonlat_wkb(inventory.geometry.to_numpy(), inventory.crs)
        placed = {"position": range(len(inventory)), "geometry": geometry}
        unused = {name: None for name in _OPTIONAL.values() if name not in columns}
        commit.add("stations", columns | placed, inventory_id=inventory_id, **unused)
    return inventory_id


def load_station_rows(db: Connection, inventory_id: str, *more: str, signals: bool = True) -> pd.DataFrame:
    """STATION_COLUMNS, the optional ones that any station has, `x` and `y`, and `more` of the table's."""
    names = ", ".join([*STATION_COLUMNS, *_OPTIONAL.values(), "x", "y", *more])
    frame = frame_of(
        db, f"SELECT {names} FROM kept.stations WHERE inventory_id = ? ORDER BY position", inventory_id
    )
    frame = frame.rename(columns={stored: column for column, stored in _OPTIONAL.items()})
    frame = frame.drop(columns=[column for column in _OPTIONAL if frame[column].isna().all()])
    if SIGNAL in frame and signals:
        windows = load_signals(db, frame[SIGNAL].to_numpy(object, na_value=None).tolist())
        frame[SIGNAL] = np.fromiter(windows, object)
    return frame


def load_inventory(db: Connection, inventory_id: str, crs: CRS, *, signals: bool = True) -> gpd.GeoDataFrame:
    """Without `signals`, the stations' rasters are left in the store."""
    [header] = rows_of(db, "FROM kept.inventories WHERE inventory_id = ?", inventory_id)
    frame = load_station_rows(db, inventory_id, "attributes", signals=signals)
    geometry = gpd.points_from_xy(frame.pop("x"), frame.pop("y"), crs=crs)
    attributes = [dict(pairs) for pairs in frame.pop("attributes")]
    others = {
        name: pd.array([_PARSERS.get(type, str)(row[name]) if name in row else None for row in attributes])
        for name, type in header["attribute_types"].items()
    }
    return gpd.GeoDataFrame(frame.join(pd.DataFrame(others, index=frame.index)), geometry=geometry)
