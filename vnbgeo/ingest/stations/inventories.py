"""One inventory file, checked and brought to our columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import CRS

from vnbgeo.ingest.coordinates import crs_name
from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations import opencellid
from vnbgeo.ingest.stations.columns import match_columns, station_values
from vnbgeo.ingest.stations.merging import merged, note_disagreements
from vnbgeo.ingest.stations.screening import Vicinity, far_rows, usable_rows
from vnbgeo.ingest.tables.formats import read_table
from vnbgeo.ingest.tables.positions import Positions, read_positions
from vnbgeo.ingest.tables.table import TEXT, Table
from vnbgeo.model import Floats
from vnbgeo.study.sources import InventorySource


@dataclass(frozen=True, eq=False)
class Inventory:
    key: str
    source: InventorySource
    x: Floats
    y: Floats
    crs: CRS
    # STATION_COLUMNS, then the file's others, by row number. Ids may be empty, and radii are not capped.
    stations: pd.DataFrame
    understood: dict[str, str]


def read_inventory(source: InventorySource, key: str, vicinity: Vicinity | None, notes: Notes) -> Inventory:
    """Without a `vicinity`, every row is taken to matter."""
    table = _read_rows(source, key)
    notes.warnings.extend(table.warnings)
    columns = match_columns(table, source)
    at = read_positions(table, source.columns, source.crs)
    values = station_values(table, columns, source, notes)
    far = far_rows(table, at, values["radius_m"].to_numpy(), source, vicinity)
    if source.merge_by and "station_id" in columns:
        note_disagreements(table, values, at, source.merge_sum)
    elif "station_id" in columns:
        _note_repeats(table, values["station_id"], columns["station_id"])
    usable = usable_rows(table, far, source, notes)

    understood = _understood(table, at, columns, source)
    if not usable.all():
        understood["bad rows left out"] = f"{(~usable).sum():,}"
    stations = pd.concat([values, _other_columns(table, columns | at.columns)], axis=1)[usable]
    x, y = at.x[usable], at.y[usable]
    if source.merge_by:
        stations, widest = merged(stations, Positions(x, y, at.crs, at.columns), source.merge_sum)
        x, y = x[widest], y[widest]
        understood["merged"] = _merge_rule(len(stations), source)
    return Inventory(key, source, x, y, at.crs, stations, understood)


def _read_rows(source: InventorySource, key: str) -> Table:
    named = [name for name in (*source.columns.model_dump().values(), source.merge_by) if name]
    layout = opencellid.LAYOUT if source.format else ()
    table = read_table(source, [*STATION_COLUMNS, *named], key, layout)
    return opencellid.with_identities(table) if source.format else table


def _note_repeats(table: Table, ids: pd.Series, column: str) -> None:
    """All the rows of a repeated id are bad, so that their order plays no part."""
    repeated = np.zeros(len(table), bool)
    sound = ~table.noted()
    repeated[sound] = ids[sound].duplicated(keep=False)
    fix = f'give each station its own, or join its rows with {table.key}.merge_by = "{column}"'
    table.note_rows(repeated, f"repeated station_id; {fix}", column)


def _other_columns(table: Table, columns: dict[str, str]) -> pd.DataFrame:
    """Those that are only carried along. One that bears a name of ours gives way."""
    others = table.rows.drop(columns=list(set(columns.values())))
    untyped = [name for name in others if others[name].dtype == object or others[name].dtype == TEXT]
    others = others.assign(**{name: _carried(table, name) for name in untyped})
    taken = {*STATION_COLUMNS, "geometry"}
    return others.rename(columns=lambda name: f"{name}_in_file" if name.casefold() in taken else name)


def _carried(table: Table, column: str) -> pd.Series:
    """A spreadsheet's column of numbers stays one. Anything else is text."""
    if pd.api.types.infer_dtype(table.rows[column]) in ("integer", "floating", "mixed-integer-float"):
        return table.rows[column].convert_dtypes()
    texts = table.strings(column)
    return texts.mask(texts == "")


def _merge_rule(count: int, source: InventorySource) -> str:
    rules = (
        f"{name} {'summed' if name in source.merge_sum else 'once'}" for name in ("cost", "capacity_mbps")
    )
    return f"into {count:,} stations ({', '.join(rules)}, the largest radius)"


def _understood(
    table: Table, at: Positions, columns: dict[str, str], source: InventorySource
) -> dict[str, str]:
    defaults = source.defaults.model_dump(exclude_none=True)
    facts = table.understood | {
        "format": source.format,
        "crs": crs_name(at.crs),
        "columns": ", ".join(
            ours if ours == theirs else f"{ours} = {theirs}"
            for ours, theirs in (columns | at.columns).items()
        ),
        "defaults": ", ".join(f"{name} = {value}" for name, value in defaults.items()),
        "ids": None if "station_id" in columns else "made from provider and position",
        "rows": f"{len(table):,}",
    }
    return {name: fact for name, fact in facts.items() if fact}
