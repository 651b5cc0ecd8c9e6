"""Station inventories, into the store and back, with the user's own columns."""

from typing import Any

import geopandas as gpd
import pandas as pd
from duckdb import DuckDBPyConnection as Connection
from pandas.api.types import infer_dtype
from pyproj import CRS

from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.store.commit import Commit, fingerprint
from vnbgeo.store.rows import frame_of, lonlat_wkb, rows_of

# How a column comes back from its text, by pandas' name for what it held. Any other stays text.
_PARSERS: dict[str, Any] = {
    "integer": int,
    "floating": float,
    "mixed-integer-float": float,
    "boolean": lambda text: text == "True",
    "datetime64": pd.Timestamp,
}


def save_inventory(commit: Commit, inventory: gpd.GeoDataFrame) -> str:
    others = inventory.drop(columns=[*STATION_COLUMNS, inventory.geometry.name])
    types = {str(name): infer_dtype(others[name]) for name in others}
    columns = {
        name: [None if pd.isna(v) else v for v in inventory[name].tolist()] for name in STATION_COLUMNS
    }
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
        commit.add("stations", columns | placed, inventory_id=inventory_id)
    return inventory_id


def load_inventory(db: Connection, inventory_id: str, crs: CRS) -> gpd.GeoDataFrame:
    [header] = rows_of(db, "FROM kept.inventories WHERE inventory_id = ?", inventory_id)
    query = f"SELECT {', '.join(STATION_COLUMNS)}, x, y, attributes FROM kept.stations WHERE inventory_id = ?"
    frame = frame_of(db, f"{query} ORDER BY position", inventory_id)
    geometry = gpd.points_from_xy(frame.pop("x"), frame.pop("y"), crs=crs)
    attributes = [dict(pairs) for pairs in frame.pop("attributes")]
    others = {
        name: pd.array([_PARSERS.get(type, str)(row[name]) if name in row else None for row in attributes])
        for name, type in header["attribute_types"].items()
    }
    return gpd.GeoDataFrame(frame.join(pd.DataFrame(others, index=frame.index)), geometry=geometry)
