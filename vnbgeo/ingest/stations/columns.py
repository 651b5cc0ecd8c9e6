"""The values of our station columns in each row of an inventory."""

from typing import get_args

import numpy as np
import pandas as pd

from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.amounts import column_in_other_unit, read_amounts
from vnbgeo.ingest.stations.link_budget import BUDGET_COLUMNS, budget_radii_m
from vnbgeo.ingest.stations.optional import COVERAGE_SOURCE, SITE_FEE, SITE_ID
from vnbgeo.ingest.stations.sectors import read_sectors
from vnbgeo.ingest.tables.numerals import NO_VALUE
from vnbgeo.ingest.tables.table import TEXT, Table
from vnbgeo.model import Floats
from vnbgeo.study.sources import InventorySource, Status

NAMED_ONLY = ("azimuth_deg", "beamwidth_deg", "site_id", "site_fee")
_UNKNOWN_PROVIDER = "unknown"
_ROUNDED_ID = r"\d(?:[.,]\d+)?[eE]\+\d+"


def wanted_columns(source: InventorySource) -> list[str]:
    """Ours that are looked for in this file."""
    usual = [name for name in STATION_COLUMNS if name != "radius_m" or source.signal is None]
    return [*usual, *filter(source.names, NAMED_ONLY), *(BUDGET_COLUMNS if source.link_budget else ())]


def match_columns(table: Table, source: InventorySource, notes: Notes) -> dict[str, str]:
    """The file's column for each of ours that it has. An id that is made of several is not among them."""
    columns = {}
    for name in wanted_columns(source):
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
    """STATION_COLUMNS and the optional ones in use, row for row.

    Ids are empty if the file has none. Under `signal`, radii are NaN until the rasters are read.
    """

    def amounts(name: str, estimates: Floats | None = None) -> Floats:
        return read_amounts(table, name, columns.get(name), source, notes, estimates)

    is_joined = len(source.merge_columns) > 1
    budget_m = budget_radii_m(table, columns, source, notes) if source.link_budget else None
    values = {
        "station_id": (
            _joined_ids(table, source, columns.get("azimuth_deg"))
            if is_joined
            else _ids(table, columns.get("station_id"))
        ),
        "provider": _texts(table, columns.get("provider"), source.defaults.provider or _UNKNOWN_PROVIDER),
        "cost": amounts("cost"),
        "capacity_mbps": amounts("capacity_mbps"),
        "radius_m": np.nan if source.signal else amounts("radius_m", budget_m),
        "status": read_statuses(table, columns.get("status"), source),
        **read_sectors(table, columns, source, notes),
    }
    if column := columns.get("site_id"):
        sites = _whole_ids(table, column)
        values[SITE_ID] = sites.mask(sites.str.lower().isin(NO_VALUE), "")
    if source.names("site_fee"):
        values[SITE_FEE] = amounts("site_fee")
    if budget_m is not None:
        values[COVERAGE_SOURCE] = np.where(np.isnan(budget_m), "radius", "link budget")
        values["radius_m"] = np.where(np.isinf(budget_m), np.nan, values["radius_m"])
    return pd.DataFrame(values)


def _texts(table: Table, column: str | None, default: str) -> pd.Series:
    return (
        table.strings(column).replace("", default) if column else pd.Series(default, table.rows.index, TEXT)
    )


def _ids(table: Table, column: str | None) -> pd.Series:
    if column is None:
        return _texts(table, None, "")
    table.note_rows((table.strings(column) == "").to_numpy(), f"{column} is empty; give every station an id")
    return _whole_ids(table, column)


def _whole_ids(table: Table, column: str) -> pd.Series:
    ids = table.strings(column)
    table.note_rows(
        ids.str.fullmatch(_ROUNDED_ID).to_numpy(bool),
        f"{column} has lost digits, as long numbers do in a spreadsheet; export the column as text",
        column,
    )
    return ids


def _joined_ids(table: Table, source: InventorySource, azimuth: str | None) -> pd.Series:
    """Such as `O2-1234`. The column of the `azimuth` may be among the parts, and it may be empty."""
    parts = []
    for name in source.merge_columns:
        if (column := table.find(name)) is None:
            table.note_missing(name, f"fix {table.setting('merge_by')}")
        parts.append(_texts(table, column, "omni") if azimuth and column == azimuth else _ids(table, column))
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
