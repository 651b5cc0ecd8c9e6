"""One inventory file, checked and brought to our columns."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from vnbgeo.ingest.coordinates import crs_name
from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.tables import Table
from vnbgeo.ingest.vectors import read_layer
from vnbgeo.problem import Floats, Texts
from vnbgeo.study.sources import InventorySource, Status

_UNKNOWN_PROVIDER = "unknown"


@dataclass(frozen=True, eq=False)
class Inventory:
    key: str
    source: InventorySource
    table: Table
    x: Floats  # in the table's CRS
    y: Floats
    stations: pd.DataFrame  # STATION_COLUMNS, then the file's others; ids may be empty, radii are not capped
    understood: dict[str, str]


def read_inventory(source: InventorySource, key: str) -> Inventory:
    table = read_layer(source.path, source.layer, source.where, source.crs)
    columns = _match_columns(table, source, key)
    x, y = table.positions()
    defaults = source.defaults
    ours = {
        "station_id": _ids(table, columns.get("station_id")),
        "provider": _texts(table, columns.get("provider"), defaults.provider or _UNKNOWN_PROVIDER),
        **{
            name: _amounts(table, name, columns.get(name), getattr(defaults, name), key)
            for name in ("cost", "capacity_mbps", "radius_m")
        },
        "status": _statuses(table, columns.get("status"), defaults.status or "candidate"),
    }
    table.faults.raise_any()
    stations = pd.concat([pd.DataFrame(ours), _other_columns(table, columns)], axis=1)
    return Inventory(key, source, table, x, y, stations, _understood(table, columns, source))


def _match_columns(table: Table, source: InventorySource, key: str) -> dict[str, str]:
    """The file's column for each of ours that it has."""
    columns = {}
    for name in STATION_COLUMNS:
        theirs = getattr(source.columns, name)
        if found := table.find(theirs or name):
            columns[name] = found
        elif theirs:
            table.note_missing(theirs, f"mend {key}.columns.{name}")
        elif name in ("cost", "capacity_mbps", "radius_m") and getattr(source.defaults, name) is None:
            table.note_missing(name, f"name it in {key}.columns, or set {key}.defaults.{name}")
    return columns


def _ids(table: Table, column: str | None) -> Texts:
    ids = _texts(table, column, "")
    if column:
        table.note_rows(ids == "", f"{column} is empty; give every station an id")
    return ids


def _texts(table: Table, column: str | None, default: str) -> Texts:
    texts = table.texts(column) if column else np.full(len(table), "")
    return np.where(texts == "", default, texts)


def _statuses(table: Table, column: str | None, default: str) -> Texts:
    statuses = np.strings.lower(_texts(table, column, default))
    known = get_args(Status)
    table.note_rows(
        ~np.isin(statuses, known), f"{column} must be one of {', '.join(known)}, or empty", column
    )
    return statuses


def _amounts(table: Table, name: str, column: str | None, default: float | None, key: str) -> Floats:
    filler = np.nan if default is None else default
    if column is None:
        return np.full(len(table), filler)
    empty = table.texts(column) == ""
    amounts = np.where(empty, filler, table.numbers(column))
    if default is None:
        table.note_rows(empty, f"{column} is empty; fill it in, or set {key}.defaults.{name}")
    valid, wanted = (amounts >= 0, "zero or more") if name == "cost" else (amounts > 0, "a positive number")
    label = name if column == name else f"{column} ({name})"
    table.note_rows(
        ~valid & ~empty, f"{label} must be {wanted}; mend it, or leave such rows out with {key}.where", column
    )
    return amounts


def _other_columns(table: Table, columns: dict[str, str]) -> pd.DataFrame:
    """Those that are only carried along. One that bears a name of ours gives way."""
    others = table.rows.drop(columns=list(set(columns.values()))).reset_index(drop=True)
    taken = {*STATION_COLUMNS, "geometry"}
    return others.rename(columns=lambda name: f"{name}_in_file" if name.casefold() in taken else name)


def _understood(table: Table, columns: dict[str, str], source: InventorySource) -> dict[str, str]:
    defaults = source.defaults.model_dump(exclude_none=True)
    facts = {
        "layer": table.layer,
        "crs": crs_name(table.crs),
        "columns": ", ".join(
            ours if ours == theirs else f"{ours} = {theirs}" for ours, theirs in columns.items()
        ),
        "defaults": ", ".join(f"{name} = {value}" for name, value in defaults.items()),
        "ids": None if "station_id" in columns else "made from provider and position",
        "rows": f"{len(table):,}",
    }
    return {name: fact for name, fact in facts.items() if fact}
