"""A station's cost, capacity and radius: in our units, and with defaults where the file has none."""

import numpy as np
import pandas as pd

from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.stations import opencellid
from vnbgeo.ingest.tables.names import plain, words
from vnbgeo.ingest.tables.numerals import NO_VALUE
from vnbgeo.ingest.tables.table import Table
from vnbgeo.ingest.tables.units import Quantity, unit_in
from vnbgeo.model import Bools, Floats
from vnbgeo.study.sources import InventorySource, StationAmounts

AMOUNTS = ("cost", "capacity_mbps", "radius_m")
_UNITS: dict[str, tuple[Quantity, str]] = {
    "capacity_mbps": ("rate", "Mbit/s"),
    "radius_m": ("length", "metres"),
}
_IMPOSSIBLE_RADIUS_M = 1e7  # from the pole to the equator


def column_in_other_unit(table: Table, name: str, source: InventorySource, notes: Notes) -> str | None:
    """Such as `radius_km` for `radius_m`. Where the study has a default, it is only pointed out."""
    if name not in _UNITS:
        return None
    stem = words(name)[:1]
    found = [each for each in table.rows if words(each)[:1] == stem and _is_unit_only(table, each, name)]
    if len(found) == 1 and not _stated_defaults(name, source):
        return found[0]
    if len(found) == 1:
        setting = table.setting(f"columns.{name}")
        notes.warnings.append(
            f"{table.path}: {found[0]} is not used, and the defaults stand in; to use it, set {setting} = "
            f'"{found[0]}"'
        )
    return None


def scale_of(table: Table, name: str, column: str, source: InventorySource) -> float:
    """What turns the column's values into our unit. A unit that does not settle it is an error."""
    if stated := getattr(source.scale, name):
        return float(stated)
    unit = table.unit(column) if name in _UNITS else None
    # A Shapefile cuts names short, so that capacity_mbps and capacity_gbps end in m and g.
    asked = getattr(source.columns, name) or name
    if name in _UNITS and plain(asked).startswith(plain(column)) and plain(asked) != plain(column):
        unit = unit_in(asked)
    if unit is None or (name, unit.text) == ("capacity_mbps", "m"):
        return 1.0
    quantity, ours = _UNITS[name]
    if (factor := unit.factor(quantity)) is None:
        table.faults.add(
            f"{table.path}: {column} is in {unit.text}, which is not plainly a multiple of {ours}; "
            f"set {table.setting(f'scale.{name}')} to what turns it into {ours}"
        )
    return factor or 1.0


def read_amounts(
    table: Table, name: str, column: str | None, source: InventorySource, notes: Notes
) -> Floats:
    amounts, empty = np.full(len(table), np.nan), np.ones(len(table), bool)
    if column:
        amounts = table.numbers(column) * scale_of(table, name, column, source)
        empty = np.isnan(amounts)
        empty[empty.copy()] = table.take(empty).strings(column).str.lower().isin(NO_VALUE)
    defaults = _defaults(table, name, empty, source, notes)
    setting = table.setting(f"defaults.{name}")
    if column is None and np.isnan(defaults).all():
        table.note_missing(name, f"name it in {table.setting('columns')}, or set {setting}")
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
    table.note_rows(
        ~((valid & np.isfinite(amounts)) | empty | unmeasured), f"{label} must be {wanted}{fix}", column
    )
    if name == "radius_m" and source.max_radius_m is None:
        cause = f"{label} spans continents; give it in metres, or set {table.setting('max_radius_m')}"
        table.note_rows(amounts >= _IMPOSSIBLE_RADIUS_M, cause, column)
    return np.where(empty | unmeasured, defaults, amounts)


def largest_default(name: str, source: InventorySource) -> float:
    return max(_stated_defaults(name, source), default=0.0)


def _is_unit_only(table: Table, column: str, name: str) -> bool:
    """Whether all that follows the column's first word is a unit of the right kind."""
    unit = table.unit(column)
    if unit is None or unit.factor(_UNITS[name][0]) is None:
        return False
    return "".join(words(column)[1:]) == ("".join(words(unit.text)) if unit_in(column) else "")


def _stated_defaults(name: str, source: InventorySource) -> list[float]:
    rules = (source.defaults_by_radio, *source.defaults_by.values())
    every = (source.defaults, *(amounts for rule in rules for amounts in rule.values()))
    return [amount for each in every if (amount := getattr(each, name)) is not None]


def _defaults(table: Table, name: str, empty: Bools, source: InventorySource, notes: Notes) -> Floats:
    """The study's default by a column, else by radio type, else its general one; else the preset's."""
    layers = []
    for theirs, rule in source.defaults_by.items():
        if (column := table.find(theirs)) is None:
            table.note_missing(theirs, f"fix {table.setting('defaults_by')}")
        else:
            layers.append(_by_value(table, column, _stated(rule, name), f"defaults_by.{theirs}", notes))
    general = getattr(source.defaults, name)
    by_radio = _stated(source.defaults_by_radio, name)
    assumed = opencellid.ASSUMED.get(name, {}) if source.format and general is None else {}
    radio = opencellid.part_column(table, "radio", source.columns)
    if radio is None and (by_radio or assumed):
        fix = f"defaults by radio type need it, so name it in {table.setting('columns.radio')}"
        table.note_missing(source.columns.radio or "radio", fix)
    if radio:
        layers.append(_by_value(table, radio, by_radio, "defaults_by_radio", notes))
    defaults = np.full(len(table), np.nan if general is None else general)
    for layer in reversed(layers):
        defaults = np.where(np.isnan(layer), defaults, layer)
    if radio and assumed:
        radios = table.strings(radio).str.upper()
        if used := sorted(set(radios[empty & np.isnan(defaults)].unique()) & assumed.keys()):
            figures = ", ".join(f"{each} {assumed[each]:g}" for each in used)
            notes.warnings.append(
                f"{table.path}: {name} is assumed ({figures}); "
                f"set your own in {table.setting('defaults')} or defaults_by_radio"
            )
        defaults = np.where(np.isnan(defaults), radios.map(assumed).to_numpy(float), defaults)
    return defaults


def _stated(rule: dict[str, StationAmounts], name: str) -> dict[str, float]:
    return {value: amount for value, each in rule.items() if (amount := getattr(each, name)) is not None}


def _by_value(table: Table, column: str, amounts: dict[str, float], setting: str, notes: Notes) -> Floats:
    """NaN where a row's value has no amount."""
    if not amounts:
        return np.full(len(table), np.nan)
    values = _comparable(table.strings(column))
    wanted = dict(zip(_comparable(pd.Series(list(amounts))), amounts.values(), strict=True))
    if unused := sorted(wanted.keys() - set(values.unique())):
        warning = f"{table.setting(setting)}: no row has the {column} {listed(unused)}"
        if warning not in notes.warnings:
            notes.warnings.append(warning)
    return values.map(wanted).to_numpy(float)


def _comparable(values: pd.Series) -> pd.Series:
    """Letter case plays no part, and a band that was saved as 800.0 is 800."""
    return values.str.strip().str.upper().str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
