"""A station's cost, site fee, capacity and radius: in our units, with defaults where the file has none."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.stations import opencellid
from vnbgeo.ingest.tables.names import plain, words
from vnbgeo.ingest.tables.numerals import NO_VALUE
from vnbgeo.ingest.tables.table import TEXT, Table
from vnbgeo.ingest.tables.units import Quantity, bare_unit, unit_in
from vnbgeo.model import Bools, Floats
from vnbgeo.study.sources import InventorySource, StationAmounts

AMOUNTS = ("cost", "capacity_mbps", "radius_m")
_MONEY = ("cost", "site_fee")
_UNITS: dict[str, tuple[Quantity, str]] = {
    "capacity_mbps": ("rate", "Mbit/s"),
    "radius_m": ("length", "metres"),
}
_OTHER_NAMES = {
    "cost": ("price", "rent"),
    "capacity_mbps": ("capacity",),
    "radius_m": ("radius", "range", "reach"),
}
_CURRENCY = r"(?:R|US)?\$|[€£¥₹]|EUR|USD|GBP|CHF|JPY|CNY|INR|BRL|CAD|AUD|SEK|NOK|DKK|PLN|CZK|ZAR|MXN"
_FIGURE = r"\d(?:[\d.,'\s]*\d)?"
_DIAMETER = re.compile(r"(?i)di[aá]m[eè]t|durchmesser")
# What a name may say in brackets without speaking of a unit.
_QUALIFIERS = re.compile(r"(?i)\d+|[2-6]g|[du]l|(down|up)link|max|min|avg|mean|peak|total|est|lte|nr")
_IMPOSSIBLE_RADIUS_M = 1e7  # from the pole to the equator


def column_in_other_unit(table: Table, name: str, source: InventorySource, notes: Notes) -> str | None:
    """Such as `radius_km` for `radius_m`. Where the study has a default, a likely one is only pointed out."""
    if name not in AMOUNTS:
        return None
    named = {plain(each) for each in source.columns.names}
    free = [each for each in table.rows if plain(each) not in named]
    likely = [each for each in free if _is_named_like(table, each, name)]
    if not source.stated_defaults(name):
        sure = [each for each in likely if words(each)[0] == words(name)[0] and table.unit(each)]
        return sure[0] if len(sure) == 1 else None
    if likely := likely or [each for each in free if words(each)[:1] == words(name)[:1]]:
        setting = table.setting(f"columns.{name}")
        notes.warnings.append(
            f"{table.path}: {likely[0]} is not used, and the defaults stand in; set {setting} = "
            f'"{likely[0]}" to use it, or = "" not to'
        )
    return None


def scale_of(table: Table, name: str, column: str, source: InventorySource) -> float:
    """What turns the column's values into our unit. A unit that does not settle it is an error."""
    if stated := getattr(source.scale, name):
        return float(stated)
    if name == "radius_m" and _DIAMETER.search(column):
        setting = table.setting("scale.radius_m")
        table.errors.add(f"{table.path}: {column} is no radius; set {setting} = 0.5 for a diameter in metres")
    unit = table.unit(column) if name in _UNITS else None
    # A Shapefile cuts names short, so that capacity_mbps and capacity_gbps end in m and g.
    asked = getattr(source.columns, name) or name
    if name in _UNITS and plain(asked).startswith(plain(column)) and plain(asked) != plain(column):
        unit = unit_in(asked)
    if unit is None or (name, unit.text) == ("capacity_mbps", "m"):
        return 1.0
    quantity, ours = _UNITS[name]
    if (factor := unit.factor(quantity)) is None:
        table.errors.add(
            f"{table.path}: {column} is in {unit.text}, which is not plainly a multiple of {ours}; "
            f"set {table.setting(f'scale.{name}')} to what turns it into {ours}"
        )
    return factor or 1.0


def read_amounts(
    table: Table,
    name: str,
    column: str | None,
    source: InventorySource,
    notes: Notes,
    estimates: Floats | None = None,
) -> Floats:
    """`estimates` stand in for missing values before the defaults do, except where they are NaN."""
    amounts = np.full(len(table), np.nan)
    if column:
        with np.errstate(over="ignore"):  # such a row is reported below
            amounts = table.numbers(column) * (scale := scale_of(table, name, column, source))
        if np.isnan(amounts).any():
            amounts = _with_labelled_cells(table, name, column, amounts, scale)
        notes.warnings.extend(_unknown_unit_warning(table, name, column, source))
    empty = empty_cells(table, column, amounts)
    defaults = default_amounts(table, name, empty, source, notes)
    if estimates is not None:
        defaults = np.where(np.isnan(estimates), defaults, estimates)
    setting = table.setting(f"defaults.{name}")
    if column is None and np.isnan(defaults).all():
        others = ", link_budget or signal" if name == "radius_m" else ""
        table.note_missing(name, f"name it in {table.setting('columns')}, or set {setting}{others}")
        return amounts
    label = name if column in (name, None) else f"{column} ({name})"
    table.note_rows(empty & np.isnan(defaults), f"{label} is empty; fill it in, or set {setting}")
    # Surveys write a radius of 0 where they could not measure one.
    unmeasured = (amounts == 0) & ~np.isnan(defaults) & (name == "radius_m")
    if count := unmeasured.sum():
        stand_in = "default" if estimates is None else "link budget"
        cause = f"{label} is 0, so the {stand_in} stands in ({count:,} in all)"
        notes.warnings.append(str(table.bad_rows(unmeasured, cause)))
    valid, wanted = (
        (amounts >= 0, "zero or more, in digits alone")
        if name in _MONEY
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


def empty_cells(table: Table, column: str | None, numbers: Floats) -> Bools:
    """The rows with no value, given the column's `numbers`. Without a column, that is all of them."""
    empty = np.isnan(numbers)
    if column:
        empty[empty.copy()] = table.take(empty).strings(column).str.lower().isin(NO_VALUE)
    return empty


def _is_named_like(table: Table, column: str, name: str) -> bool:
    """Whether its name is a word for that amount, followed by nothing but a unit of the right kind."""
    first, *rest = words(column) or [""]
    if first not in _OTHER_NAMES[name]:
        return False
    if name not in _UNITS or (unit := table.unit(column)) is None:
        return not rest
    spelled = "".join(words(unit.text)) if unit_in(column) else ""
    return unit.factor(_UNITS[name][0]) is not None and "".join(rest) == spelled


def _with_labelled_cells(table: Table, name: str, column: str, amounts: Floats, scale: float) -> Floats:
    """Reads cells such as `2 km` and `€1,200`, unless the column's other cells leave their unit in doubt."""
    label = _CURRENCY if name in _MONEY else r"[^\W\d][\w/]*"
    pattern = rf"^(?P<before>{_CURRENCY})?\s*(?P<figure>{_FIGURE})\s*(?P<after>{label})?$"
    texts, is_bare = table.strings(column), ~np.isnan(amounts)
    unread = ~is_bare & (texts != "").to_numpy(bool)
    cells = texts[unread].str.normalize("NFKC").astype(object).str.extract(pattern).fillna("")
    labels = cells["before"] + cells["after"]
    if name in _MONEY:
        factors = dict.fromkeys(set(labels) - {""}, scale)
        factors = factors if len(factors) == 1 else {}  # there is no rate of exchange
    else:
        units = {text: bare_unit(text) for text in set(labels) - {""}}
        factors = {
            text: each for text, unit in units.items() if unit and (each := unit.factor(_UNITS[name][0]))
        }
        factors = {text: each for text, each in factors.items() if each == scale or not is_bare.any()}
    if not factors:
        return amounts
    figures = replace(table, rows=pd.DataFrame({column: cells["figure"].astype(TEXT)})).numbers(column)
    amounts = amounts.copy()
    amounts[unread] = figures * labels.map(factors).to_numpy(float)
    return amounts


def _unknown_unit_warning(table: Table, name: str, column: str, source: InventorySource) -> list[str]:
    if name not in _UNITS or getattr(source.scale, name) or table.unit(column):
        return []
    labels = [*re.findall(r"[(\[（]([^()\[\]]+)[)\]）]", column), table.units.get(column, "").strip("-()[]")]
    return [
        f"{table.path}: {column} is read as {_UNITS[name][1]}, since {label!r} is no unit that vnbgeo knows; "
        f"set {table.setting(f'scale.{name}')} to what turns it into {_UNITS[name][1]}, which may be 1"
        for label in labels
        if label and not _QUALIFIERS.fullmatch(label.strip(" ."))
    ][:1]


def default_amounts(table: Table, name: str, empty: Bools, source: InventorySource, notes: Notes) -> Floats:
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
        general = general or 1.0  # so that the rows draw no second error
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
