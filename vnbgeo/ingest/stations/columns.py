"""The values of our station columns in each row of an inventory."""

from typing import get_args

import pandas as pd

from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.amounts import AMOUNTS, column_in_other_unit, read_amounts
from vnbgeo.ingest.tables.table import TEXT, Table
from vnbgeo.study.sources import InventorySource, Status

_UNKNOWN_PROVIDER = "unknown"
_ROUNDED_ID = r"\d(?:[.,]\d+)?[eE]\+\d+"


def match_columns(table: Table, source: InventorySource, notes: Notes) -> dict[str, str]:
    """The file's column for each of ours that it has. An id that is made of several is not among them."""
    columns = {}
    for name in STATION_COLUMNS:
        theirs, setting = getattr(source.columns, name), f"columns.{name}"
        if name == "station_id" and source.merge_by:
            theirs, setting = source.merge_columns[0] if len(source.merge_columns) == 1 else "", "merge_by"
        usual = [name, "range"] if source.format and name == "radius_m" else [name]
        if theirs != "" and (found := table.find(*([theirs] if theirs else usual))):
            columns[name] = found
        elif theirs:
            table.note_missing(theirs, f"fix {table.setting(setting)}")
        elif theirs is None and (found := column_in_other_unit(table, name, source, notes)):
            columns[name] = found
    return columns


def station_values(
    table: Table, columns: dict[str, str], source: InventorySource, notes: Notes
) -> pd.DataFrame:
    """STATION_COLUMNS, row for row. Ids are empty if the file has none."""
    is_joined = len(source.merge_columns) > 1
    return pd.DataFrame(
        {
            "station_id": _joined_ids(table, source) if is_joined else _ids(table, columns.get("station_id")),
            "provider": _texts(table, columns.get("provider"), source.defaults.provider or _UNKNOWN_PROVIDER),
            **{name: read_amounts(table, name, columns.get(name), source, notes) for name in AMOUNTS},
            "status": read_statuses(table, columns.get("status"), source),
        }
    )


def _texts(table: Table, column: str | None, default: str) -> pd.Series:
    return (
        table.strings(column).replace("", default) if column else pd.Series(default, table.rows.index, TEXT)
    )


def _ids(table: Table, column: str | None) -> pd.Series:
    ids = _texts(table, column, "")
    if column:
        table.note_rows((ids == "").to_numpy(), f"{column} is empty; give every station an id")
        table.note_rows(
            ids.str.fullmatch(_ROUNDED_ID).to_numpy(bool),
            f"{column} has lost digits, as long numbers do in a spreadsheet; export the column as text",
            column,
        )
    return ids


def _joined_ids(table: Table, source: InventorySource) -> pd.Series:
    """Such as `O2-1234`."""
    parts = []
    for name in source.merge_columns:
        if (column := table.find(name)) is None:
            table.note_missing(name, f"fix {table.setting('merge_by')}")
        parts.append(_ids(table, column))
    return parts[0].str.cat(parts[1:], sep="-")


def read_statuses(table: Table, column: str | None, source: InventorySource) -> pd.Series:
    known = get_args(Status)
    meanings = {"": source.defaults.status or "candidate"} | {status: status for status in known}
    meanings |= {theirs.strip().lower(): ours for theirs, ours in source.statuses.items()}
    theirs = _texts(table, column, "").str.lower()
    # Not an error of single rows: leaving out all that are "active" would be no way to fix it.
    if (foreign := ~theirs.isin(list(meanings)).to_numpy()).any():
        cause = (
            f"{column} must be one of {', '.join(known)}, or empty; say what it means with "
            f'{table.setting("statuses")} = {{ "{theirs[foreign].iloc[0]}" = "candidate" }}, '
            'or ignore the column with columns.status = ""'
        )
        table.errors.add(str(table.bad_rows(foreign, cause, column)))
    return theirs.map(meanings).astype(TEXT)
