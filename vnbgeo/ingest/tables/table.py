"""Rows from a user's file, read column by column, with every bad value reported by its row."""

import difflib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pyproj import CRS

from vnbgeo.errors import ErrorCollector, InputError
from vnbgeo.ingest.coordinates import LON_LAT
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.names import plain
from vnbgeo.ingest.tables.numerals import parse_numbers
from vnbgeo.model import Bools, Floats, Texts

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
_DBF_NAME_LENGTH = 10


@dataclass(frozen=True, eq=False)
class BadRows:
    """Rows that share a fault."""

    path: Path
    values: pd.Series  # by row number; what to quote of each, which may be nothing
    cause: str

    def __str__(self) -> str:
        labels = (f"{number} ({value})" if value else number for number, value in self.values.items())
        noun = self.values.index.name + ("s" if len(self.values) > 1 else "")
        return f"{self.path}: {noun} {listed(labels)}: {self.cause}"


class TableFaults(ErrorCollector):
    """Faults of single rows are kept apart, since a study may allow such rows to be left out."""

    def __init__(self) -> None:
        super().__init__()
        self.bad_rows: list[BadRows] = []

    def raise_any(self) -> None:
        for each in self.bad_rows:
            self.add(str(each))
        super().raise_any()


@dataclass(frozen=True, eq=False)
class Table:
    """Readers of a column note its faults in `faults` and carry on; the caller raises them together."""

    path: Path
    rows: pd.DataFrame  # the index numbers the rows as the user sees them, and its name says what they are
    geometry: np.ndarray | None = None
    crs: CRS = LON_LAT  # of the geometry
    understood: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    likely_decimal: str | None = "."  # what the file as a whole suggests
    decimal: str | None = None  # what the study states
    key: str | None = None  # the study's table of settings for this file, if it has one
    faults: TableFaults = field(default_factory=TableFaults)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, kept: Bools) -> Self:
        """Faults stay shared with the whole table."""
        geometry = None if self.geometry is None else self.geometry[kept]
        return replace(self, rows=self.rows[kept], geometry=geometry)

    def find(self, *names: str) -> str | None:
        """The column of the first of these names that has one, however it is spaced or capitalised."""
        for name in names:
            if name in self.rows:
                return name
            forms = {plain(name)}
            if self.path.suffix.lower() in (".shp", ".zip"):
                forms.add(plain(name[:_DBF_NAME_LENGTH]))
            alike = [each for each in self.rows if plain(each) in forms]
            if len(alike) > 1:
                self.faults.add(f"{self.path}: {listed(map(repr, alike))} could each be {name}; rename one")
            if alike:
                return alike[0]
        return None

    def note_missing(self, name: str, fix: str) -> None:
        nearest = difflib.get_close_matches(plain(name), columns := {plain(c): c for c in self.rows}, n=1)
        hint = (
            f"did you mean {columns[nearest[0]]!r}?" if nearest else f"it has {listed(self.rows) or 'none'}"
        )
        self.faults.add(f"{self.path}: no column {name!r} ({hint}); {fix}")

    def bad_rows(self, bad: Bools, cause: str, column: str | None = None) -> BadRows:
        """The `bad` rows, quoting their values in `column`."""
        quoted = _strings(self.rows[column][bad]).replace("", "empty") if column else ""
        return BadRows(self.path, pd.Series(quoted, self.rows.index[bad], dtype=object), cause)

    def note_rows(self, bad: Bools, cause: str, column: str | None = None) -> None:
        if bad.any():
            self.faults.bad_rows.append(self.bad_rows(bad, cause, column))

    def noted(self) -> Bools:
        """The rows with a fault so far."""
        return self.rows.index.isin([row for each in self.faults.bad_rows for row in each.values.index])

    def strings(self, column: str) -> pd.Series:
        """Stripped, and empty where a value is missing."""
        return _strings(self.rows[column])

    def texts(self, column: str) -> Texts:
        return np.array(self.strings(column).tolist(), dtype=str)

    def numbers(self, column: str, decimal_marks_only: bool = False) -> Floats:
        """NaN where a value is missing, or is no finite number. One that reads in two ways is a fault."""
        cells = self.rows[column]
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            values = cells.to_numpy(float, na_value=np.nan, copy=True)
        else:
            typed = np.zeros(len(cells), bool)
            if cells.dtype == object:
                typed = np.array([type(cell) in (int, float) for cell in cells], bool)
            values = np.empty(len(cells))
            values[typed] = cells[typed].astype(float)
            values[~typed] = self._parsed(column, _strings(cells[~typed]), decimal_marks_only)
        return np.where(np.isfinite(values), values, np.nan)

    def _parsed(self, column: str, texts: pd.Series, decimal_marks_only: bool) -> Floats:
        if decimal_marks_only:
            return parse_numbers(texts.str.replace(",", ".", regex=False), ".", None)[0]
        values, ambiguous = parse_numbers(texts, self.decimal, self.likely_decimal)
        if ambiguous.any():
            fix = "write it without a thousands mark, or with a fourth decimal"
            if self.key:
                fix = f'set {self.key}.decimal to the file\'s decimal mark, "," or "."'
            cause = f"{column} is ambiguous, as its mark may be for decimals or for thousands; {fix}"
            self.faults.add(str(BadRows(self.path, texts[ambiguous], cause)))
        return np.where(ambiguous, 1.0, values)  # so that they draw no second fault


def require_rows(table: Table, where: str | None = None) -> Table:
    if not len(table):
        table.faults.raise_any()
        cause = f"no row matches where = {where!r}; widen the filter" if where else "the file has no rows"
        raise InputError(f"{table.path}: {cause}")
    return table


def named_columns(path: Path, header: list[str], rows: pd.DataFrame) -> pd.DataFrame:
    """A sheet's cells under their header, without the rows and the nameless columns that hold nothing."""
    names = [" ".join(name.split()) or f"column_{at}" for at, name in enumerate(header, 1)]
    folded = pd.Index([name.casefold() for name in names])
    if folded.has_duplicates:
        repeated = listed(map(repr, folded[folded.duplicated()].unique()))
        raise InputError(f"{path}: the header repeats {repeated}; name each column once")
    rows = rows.set_axis(names, axis=1).rename_axis("row")
    filled = pd.DataFrame({name: _strings(rows[name]) != "" for name in names})
    wanted = [name for name, given in zip(names, header, strict=True) if given or filled[name].any()]
    return rows.loc[filled.any(axis=1), wanted]


def _strings(cells: pd.Series) -> pd.Series:
    if not (isinstance(cells.dtype, pd.StringDtype) or pd.api.types.is_integer_dtype(cells)):
        cells = pd.Series([_text(cell) for cell in cells.tolist()], cells.index, dtype=object)
    texts = cells.astype(TEXT).fillna("").str.strip()
    # Macs save an accent apart from its letter, which must not make another name.
    return texts if texts.str.isascii().all() else texts.str.normalize("NFC")


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if pd.isna(value) is True else str(value)
