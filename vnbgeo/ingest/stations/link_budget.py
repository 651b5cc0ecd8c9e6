"""A radius for the stations that lack one, from their height, frequency and power."""

import re
from dataclasses import replace

import numpy as np

from vnbgeo.coverage.path_loss import ERP_DBW_TO_EIRP_DBM, fitted_range, radius_at_loss_m
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.amounts import default_amounts, empty_cells
from vnbgeo.ingest.tables.names import words
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Bools, Floats
from vnbgeo.study.sources import InventorySource

# What no antenna lies outside, and how to say so. They are there to catch a wrong unit or a placeholder.
_POSSIBLE = {
    "height_m": (1e-9, 1000.0, "above 0 and at most 1,000 m; give the antenna's height above the ground"),
    "frequency_mhz": (30.0, 100_000.0, "from 30 to 100,000 MHz; give the carrier's frequency, not its band"),
    "eirp_dbm": (-30.0, 100.0, "from -30 to 100 dBm; check its unit"),
    "erp_dbw": (-60.0, 70.0, "from -60 to 70 dBW; check its unit"),
}
BUDGET_COLUMNS = tuple(_POSSIBLE)
_DBM_OF_ONE = {"dbm": 0.0, "dbw": 30.0, "mw": 0.0, "w": 30.0, "watt": 30.0, "watts": 30.0, "kw": 60.0}
_UNITS = {
    "height_m": {"m": 1.0, "cm": 0.01, "ft": 0.3048, "feet": 0.3048},
    "frequency_mhz": {"hz": 1e-6, "khz": 1e-3, "mhz": 1.0, "ghz": 1e3},
    "eirp_dbm": _DBM_OF_ONE,
    "erp_dbw": _DBM_OF_ONE,
}
_LETTERS = r"[A-Za-z]+"


def budget_radii_m(table: Table, columns: dict[str, str], source: InventorySource, notes: Notes) -> Floats:
    """NaN where the file gives a radius, or where a default has to stand in. Infinite for a bad row."""
    assert source.link_budget
    budget, wanted = source.link_budget, np.ones(len(table), bool)
    if column := columns.get("radius_m"):
        given = table.numbers(column)
        wanted = empty_cells(table, column, given) | (given == 0)
    has_default = ~np.isnan(default_amounts(table, "radius_m", wanted, source, notes))
    read = {name: _read(table, name, columns.get(name), wanted, source, notes) for name in BUDGET_COLUMNS}
    (height_m, frequency_mhz, eirp_dbm, erp_dbw), is_own = zip(*read.values(), strict=True)
    # A power in the file comes before a default for the other kind of power.
    from_erp = np.isnan(eirp_dbm) | (is_own[3] & ~is_own[2])
    eirp_dbm = np.where(from_erp, erp_dbw + ERP_DBW_TO_EIRP_DBM, eirp_dbm)
    needs = {("height_m",): height_m, ("frequency_mhz",): frequency_mhz, ("eirp_dbm", "erp_dbw"): eirp_dbm}
    for names, values in needs.items():
        _note_lacking(table, names, columns, wanted & ~has_default & np.isnan(values), np.isnan(values).all())

    every = np.array(list(needs.values()))
    sound = wanted & np.isfinite(every).all(axis=0)
    radius_m = np.where(wanted & (np.isinf(every).any(axis=0) | ~has_default), np.inf, np.nan)
    radius_m[sound] = radius_at_loss_m(
        budget.model, eirp_dbm[sound] - budget.edge_dbm, frequency_mhz[sound], height_m[sound]
    )
    cause = f"the signal is under {budget.edge_dbm:g} dBm even at the foot of the mast; check its power"
    table.note_rows(radius_m == 0, cause)
    if (sound := sound & (radius_m > 0)).any():
        figures = {"radius_m": radius_m, "frequency_mhz": frequency_mhz, "height_m": height_m}
        notes.warnings.extend(_warnings(table, source, {name: each[sound] for name, each in figures.items()}))
    return radius_m


def _read(
    table: Table, name: str, column: str | None, wanted: Bools, source: InventorySource, notes: Notes
) -> tuple[Floats, Bools]:
    """The values, which are NaN if missing and infinite if bad; and which of them the file gives."""
    values = _in_our_unit(table, name, column) if column else np.full(len(table), np.nan)
    empty = empty_cells(table, column, values)
    values = np.where(empty, default_amounts(table, name, empty, source, notes), values)
    lowest, highest, advice = _POSSIBLE[name]
    bad = ~((values >= lowest) & (values <= highest)) & ~(empty & np.isnan(values))
    table.note_rows(wanted & bad & ~empty, f"{column} must be a number {advice}", column)
    if (wanted & bad & empty).any():
        table.errors.add(f"{table.setting('defaults')}: {name} must be {advice}")
    return np.where(bad, np.inf, values), ~empty


def _in_our_unit(table: Table, name: str, column: str) -> Floats:
    """By the unit that all its cells end in, or else that of the row of units or of the column's name."""
    label, cells = f"{column} {table.units.get(column, '')}", table.strings(column)
    suffixes = cells.str.extract(rf"\d\s*({_LETTERS})$")[0][cells.str.contains(r"\d")]
    if len(suffixes) and suffixes.notna().all() and suffixes.nunique() == 1 and _unit(name, suffixes.iloc[0]):
        label, bare = suffixes.iloc[0], cells.str.replace(rf"(\d)\s*{_LETTERS}$", r"\1", regex=True)
        table = replace(table, rows=bare.to_frame(column))
    values, ours = table.numbers(column, decimal_marks_only=name != "frequency_mhz"), name.rpartition("_")[2]
    theirs, sizes = _unit(name, label) or ours, _UNITS[name]
    if not ours.startswith("db"):
        return values * sizes[theirs]
    if not theirs.startswith("db"):
        with np.errstate(divide="ignore", invalid="ignore"):  # such a row is reported
            values = 10 * np.log10(values)
    return values + sizes[theirs] - sizes[ours]


def _unit(name: str, label: str) -> str | None:
    """The last of its words that is a unit of that quantity. Capitals part `freqGhz`, but not `dBm`."""
    for stated in (re.findall(_LETTERS, label.lower()), words(label)):
        if units := [word for word in stated if word in _UNITS[name]]:
            return units[-1]
    return None


def _note_lacking(
    table: Table, names: tuple[str, ...], columns: dict[str, str], lacking: Bools, everywhere: bool
) -> None:
    default = table.setting(f"defaults.{names[0]}")
    if present := [columns[name] for name in names if name in columns]:
        cause = f"{' or '.join(present)} is empty, and the link budget needs it; fill it in, or set {default}"
        table.note_rows(lacking, cause)
    elif not everywhere:
        table.note_rows(lacking, f"no default gives {names[0]}, and the link budget needs it; set {default}")
    elif lacking.any():
        fix = f"the link budget needs {' or '.join(names)}, so name it in {table.setting('columns')}"
        table.note_missing(names[0], f"{fix}, or set {default}")


def _warnings(table: Table, source: InventorySource, figures: dict[str, Floats]) -> list[str]:
    assert source.link_budget
    model, radius_m = source.link_budget.model, figures["radius_m"]
    warnings = [
        f"{table.path}: a link budget gives the radius of {len(radius_m):,} rows ({model}; the median is "
        f"{np.median(radius_m):,.0f} m). That is rough: it knows no terrain or buildings, and such models "
        "miss measurements by 10 dB or more, which is a factor of two in radius. "
        f"If you have predictions of your own, give them in {table.setting('signal')}"
    ]
    outside = [
        f"{count:,} have a {name} outside {low:,g} to {high:,g}"
        for name, (low, high) in fitted_range(model)._asdict().items()
        if (count := int(((figures[name] < low) | (figures[name] > high)).sum()))
    ]
    if outside:
        warnings.append(
            f"{table.path}: some rows lie beyond the range that {model} was fitted for, so their radii are "
            f"rougher still: {'; '.join(outside)}"
        )
    return warnings
