"""The inventory as operation last knew it. Only its differences from the selection's own are stored."""

from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd
from duckdb import DuckDBPyConnection as Connection
from geopandas import GeoDataFrame
from pyproj import CRS

from vnbgeo.store.commit import Commit
from vnbgeo.store.inventories import load_inventory, save_inventory
from vnbgeo.store.rows import rows_of, stored_time


@dataclass(frozen=True, eq=False)
class InventoryState:
    stations: GeoDataFrame
    held: list[str] = field(default_factory=list)  # the stations whose loss is held back
    held_since: datetime | None = None


def last_state_run(db: Connection, selection_id: int) -> int | None:
    query = "SELECT max(run_id) FROM kept.inventory_states WHERE selection_id = ?"
    return db.execute(query, [selection_id]).fetchall()[0][0]


def load_state(db: Connection, selection_id: int, crs: CRS) -> InventoryState:
    query = (
        "SELECT inventory_id FROM kept.selections JOIN kept.inputs USING (inputs_id) WHERE selection_id = ?"
    )
    [planned] = rows_of(db, query, selection_id)
    stations = load_inventory(db, planned["inventory_id"], crs)
    query = "FROM kept.inventory_states WHERE selection_id = ? ORDER BY run_id DESC LIMIT 1"
    for row in rows_of(db, query, selection_id):
        unchanged = stations[~stations["station_id"].isin(row["station_ids"])]
        stations = joined(unchanged, load_inventory(db, row["inventory_id"], crs))
        return InventoryState(stations, row["held"], row["held_since"])
    return InventoryState(stations)


def save_state(commit: Commit, selection_id: int, state: InventoryState, changed: list[str]) -> None:
    """`changed` names the stations that have come, gone or changed since the selection was made."""
    commit.add_row(
        "inventory_states",
        selection_id=selection_id,
        station_ids=changed,
        inventory_id=save_inventory(commit, state.stations[state.stations["station_id"].isin(changed)]),
        held=state.held,
        held_since=state.held_since and stored_time(state.held_since),
    )


def joined(first: GeoDataFrame, second: GeoDataFrame) -> GeoDataFrame:
    """The stations of both, sorted by id."""
    parts = [each for each in (first, second) if len(each)]
    return pd.concat(parts).sort_values("station_id", ignore_index=True)
