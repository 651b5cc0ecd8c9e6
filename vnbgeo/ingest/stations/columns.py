"""The values of our station columns in each row of an inventory."""

from typing import get_args

import numpy as np
import pandas as pd

from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations import opencellid
from vnbgeo.ingest.tables.table import TEXT, Table
from vnbgeo.model import Floats
from vnbgeo.study.sources import InventorySource, Status

AMOUNTS = ("cost", "capacity_mbps", "radius_m")
_UNKNOWN_PROVIDER = "unknown"
_NO_VALUE = ("", "-", "na", "n/a", "null", "none", "nan", "\\n")
_ROUNDED_ID = r"\d(?:[.,]\d+)?[eE]\+\d+"
_IMPOSSIBLE_RADIUS_M = 1e7  # from the pole to the equator


def match_columns(table: Table, source: InventorySource) -> dict[str, str]:
    """The file's column for each of ours that it has."""
    columns = {}
    for name in STATION_COLUMNS:
        theirs, setting = getattr(source.columns, name), f"columns.{name}"
        if name == "station_id" and source.merge_by:
            theirs, setting = source.merge_by, "merge_by"
        usual = [name, "range"] if source.format and name == "radius_m" else [name]
        if theirs != "" and (found := table.find(*([theirs] if theirs else usual))):
            columns[name] = found
        elif theirs:
            table.note_missing(theirs, f"fix {table.key}.{setting}")
    return columns


def station_values(
    table: Table, columns: dict[str, str], source: InventorySource, notes: Notes
) -> pd.DataFrame:
    """STATION_COLUMNS, row for row. Ids are empty if the file has none."""
    return pd.DataFrame(
        {
            "station_id": _ids(table, columns.get("station_id")),
            "provider": _texts(table, columns.get("provider"), source.defaults.provider or _UNKNOWN_PROVIDER),
            **{name: _amounts(table, name, columns.get(name), source, notes) for name in AMOUNTS},
            "status": _statuses(table, columns.get("status"), source),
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


def _statuses(table: Table, column: str | None, source: InventorySource) -> pd.Series:
    known = get_args(Status)
    meanings = {"": source.defaults.status or "candidate"} | {status: status for status in known}
    meanings |= {theirs.strip().lower(): ours for theirs, ours in source.statuses.items()}
    theirs = _texts(table, column, "").str.lower()
    # Not a fault of single rows: leaving out all that are "active" would be no way to fix it.
    if (foreign := ~theirs.isin(list(meanings)).to_numpy()).any():
        cause = (
            f"{column} must be one of {', '.join(known)}, or empty; say what it means with "
            f'{table.key}.statuses = {{ "{theirs[foreign].iloc[0]}" = "candidate" }}, '
            'or ignore the column with columns.status = ""'
        )
        table.faults.add(str(table.bad_rows(foreign, cause, column)))
    return theirs.map(meanings).astype(TEXT)


def _amounts(table: Table, name: str, column: str | None, source: InventorySource, notes: Notes) -> Floats:
    amounts, empty = np.full(len(table), np.nan), np.ones(len(table), bool)
    if column:
        amounts = table.numbers(column)
        empty = np.isnan(amounts)
        empty[empty.copy()] = table.take(empty).strings(column).str.lower().isin(_NO_VALUE)
    defaults = _defaults(table, name, empty, source, notes)
    setting = f"{table.key}.defaults.{name}"
    if column is None and np.isnan(defaults).all():
        table.note_missing(name, f"name it in {table.key}.columns, or set {setting}")
        return amounts
    label = name if column in (name, None) else f"{column} ({name})"
    table.note_rows(empty & np.isnan(defaults), f"{label} is empty; fill it in, or set {setting}")
    # Surveys write a radius of 0 where they could not measure one.
    unmeasured = (amounts == 0) & ~np.isnan(defaults) & (name == "radius_m")
    if count := unmeasured.sum():
        cause = f"{label} is 0, so the default stands in ({count:,} in all)"
        notes.warnings.append(str(table.bad_rows(unmeasured, cause)))
    valid, wanted = (
        (amounts >= 0, "zero or more, in digits alone")
        if name == "cost"
        else (amounts > 0, "a positive number")
    )
    fix = f"; {setting} would stand in for 0" if name == "radius_m" and (amounts == 0).any() else ""
    table.note_rows(~(valid | empty | unmeasured), f"{label} must be {wanted}{fix}", column)
    if name == "radius_m" and source.max_radius_m is None:
        cause = f"{label} spans continents; give it in metres, or set {table.key}.max_radius_m"
        table.note_rows(amounts >= _IMPOSSIBLE_RADIUS_M, cause, column)
    return np.where(empty | unmeasured, defaults, amounts)


def _defaults(table: Table, name: str, empty: np.ndarray, source: InventorySource, notes: Notes) -> Floats:
    """For each row: the study's default for its radio, else its general one, else the preset's."""
    general = getattr(source.defaults, name)
    stated = {
        radio.upper(): amount
        for radio, amounts in source.defaults_by_radio.items()
        if (amount := getattr(amounts, name)) is not None
    }
    assumed = opencellid.ASSUMED.get(name, {}) if source.format and general is None else {}
    defaults = np.full(len(table), np.nan if general is None else general)
    if not (stated or assumed):
        return defaults
    if (column := table.find("radio")) is None:
        table.note_missing("radio", "defaults by radio type need it")
        return defaults
    radios = table.strings(column).str.upper()
    if used := sorted(set(radios[empty].unique()) & (assumed.keys() - stated.keys())):
        figures = ", ".join(f"{radio} {assumed[radio]:g}" for radio in used)
        notes.warnings.append(
            f"{table.path}: {name} is assumed ({figures}); "
            f"set your own in {table.key}.defaults or defaults_by_radio"
        )
    if unused := sorted(stated.keys() - set(radios.unique())):
        notes.warnings.append(f"{table.key}.defaults_by_radio: no row has the radio {', '.join(unused)}")
    by_radio = radios.map(assumed | stated).to_numpy(float)
    return np.where(np.isnan(by_radio), defaults, by_radio)
