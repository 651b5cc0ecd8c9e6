"""Rows from a user's file, read column by column, with every bad value reported by its row."""

import difflib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
from pyproj import CRS

from vnbgeo.errors import ErrorCollector
from vnbgeo.ingest.coordinates import LON_LAT
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.names import plain
from vnbgeo.ingest.tables.numerals import parse_decimals, parse_numbers
from vnbgeo.ingest.tables.units import Unit, unit_in
from vnbgeo.model import Bools, Floats, Ints, Texts
from vnbgeo.study.in_memory import Origin

TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
CHUNK_ROWS = 2**18  # read from a binary file at a time; more is a little faster, and takes more memory
_DBF_NAME_LENGTH = 10
_MOST_QUOTED, _LONGEST_QUOTE = 10, 60


@dataclass(frozen=True)
class Request:
    """What the reader of a table knows before it is opened."""

    names: Collection[str] = ()  # what the header may hold; they help to tell it from what stands above
    key: str | None = None  # the study's table of keys for this file; "" if it goes unnamed, None without one
    preset: Sequence[str] = ()  # the columns of a known kind of file, should it come with no header
    delimiter: str | None = None  # with `preset`, for a kind of file that never varies
    only: Collection[str] | None = None  # the columns that are needed
    # A log's cells may be users' ids, so messages quote none. Its rows may also stop short of the header.
    is_log: bool = False

    def setting(self, name: str) -> str:
        return f"{self.key}.{name}" if self.key else name


@dataclass(frozen=True, eq=False)
class BadRows:
    """Rows that share an error."""

    path: Origin
    values: pd.Series  # by row number; what to quote of each, which may be nothing
    cause: str

    def __str__(self) -> str:
        first = self.values.iloc[:_MOST_QUOTED].items()
        labels = [f"{number} ({_shortened(value)})" if value else number for number, value in first]
        noun = self.values.index.name + ("s" if len(self.values) > 1 else "")
        return f"{self.path}: {noun} {listed(labels, len(self.values))}: {self.cause}"


class TableErrors(ErrorCollector):
    """Errors of single rows are kept apart, since a study may allow such rows to be left out."""

    def __init__(self) -> None:
        super().__init__()
        self.bad_rows: list[BadRows] = []

    @classmethod
    def joined(cls, parts: Iterable["TableErrors"]) -> Self:
        whole, by_cause = cls(), defaultdict(list)
        for part in parts:
            whole._found += part._found
            for each in part.bad_rows:
                by_cause[each.path, each.cause].append(each.values)
        whole.bad_rows = [
            BadRows(path, pd.concat(values), cause) for (path, cause), values in by_cause.items()
        ]
        return whole

    def raise_any(self) -> None:
        for each in self.bad_rows:
            self.add(str(each))
        super().raise_any()


@dataclass(frozen=True, eq=False)
class Table:
    """Readers of a column note its errors in `errors` and carry on; the caller raises them together."""

    path: Origin
    rows: pd.DataFrame  # the index numbers the rows as the user sees them, and its name says what they are
    geometry: np.ndarray | None = None
    crs: CRS = LON_LAT  # of the geometry
    understood: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    likely_decimal: str | None = "."  # what the file as a whole suggests
    decimal: str | None = None  # what the study states
    units: dict[str, str] = field(default_factory=dict)  # by column, from a row of units
    nameless: Collection[str] = ()  # the columns that were given a name here
    repeated: Collection[str] = ()  # names that the header holds more than once, in their plain form
    request: Request = Request()
    errors: TableErrors = field(default_factory=TableErrors)

    def __len__(self) -> int:
        return len(self.rows)

    def setting(self, name: str) -> str:
        """One of this file's keys, as the study would have it."""
        return self.request.setting(name)

    def take(self, kept: Bools) -> Self:
        """Errors stay shared with the whole table."""
        geometry = None if self.geometry is None else self.geometry[kept]
        return replace(self, rows=self.rows[kept], geometry=geometry)

    def find(self, *names: str) -> str | None:
        """The column of the first of these names that has one, however it is spaced or capitalised."""
        for name in names:
            if plain(name) in self.repeated:
                self.errors.add(f"{self.path}: the header repeats {plain(name)!r}; name each column once")
            if name in self.rows:
                return name
            forms = {plain(name)}
            if self.understood.get("file", self.path.name).lower().endswith((".shp", ".dbf")):
                forms.add(plain(name[:_DBF_NAME_LENGTH]))
            alike = [each for each in self.rows if plain(each) in forms]
            if len(alike) > 1:
                self.errors.add(f"{self.path}: {listed(map(repr, alike))} could each be {name}; rename one")
            if alike:
                return alike[0]
        return None

    def note_missing(self, name: str, fix: str) -> None:
        nearest = difflib.get_close_matches(plain(name), columns := {plain(c): c for c in self.rows}, n=1)
        hint = (
            f"did you mean {columns[nearest[0]]!r}?" if nearest else f"it has {listed(self.rows) or 'none'}"
        )
        self.errors.add(
            f"{self.path}: no column {name!r}{'' if self.request.is_log else f' ({hint})'}; {fix}"
        )

    def unit(self, column: str) -> Unit | None:
        """What the row of units states, or else the column's name. It is an error if they disagree."""
        named, below = unit_in(column), unit_in(self.units.get(column, ""))
        if named and below and not set(named.readings) & set(below.readings):
            self.errors.add(
                f"{self.path}: {column} is in {named.text} by its name, but in {below.text} by the row of "
                "units; correct one of them"
            )
        return below or named

    def bad_rows(self, bad: Bools, cause: str, column: str | None = None) -> BadRows:
        """The `bad` rows, quoting their values in `column`."""
        quoted = (
            as_strings(self.rows[column][bad]).replace("", "empty")
            if column and not self.request.is_log
            else ""
        )
        return BadRows(self.path, pd.Series(quoted, self.rows.index[bad], dtype=object), cause)

    def note_rows(self, bad: Bools, cause: str, column: str | None = None) -> None:
        if bad.any():
            self.errors.bad_rows.append(self.bad_rows(bad, cause, column))

    def note_values(self, quoted: pd.Series, cause: str) -> None:
        """Bad rows, given by their numbers with what to quote of each."""
        if len(quoted):
            self.errors.bad_rows.append(BadRows(self.path, quoted.astype(object), cause))

    def noted(self) -> Bools:
        """The rows with an error so far."""
        numbers = [each.values.index.to_numpy() for each in self.errors.bad_rows]
        return self.rows.index.isin(np.concatenate(numbers) if numbers else [])

    def strings(self, column: str) -> pd.Series:
        """Stripped, and empty where a value is missing."""
        return as_strings(self.rows[column])

    def texts(self, column: str) -> Texts:
        return np.array(self.strings(column).tolist(), dtype=str)

    def numbers(self, column: str, decimal_marks_only: bool = False) -> Floats:
        """NaN where a value is missing, or is no finite number. One that reads in two ways is an error."""
        return self.parsed(column, partial(self._parse, column, decimal_marks_only))

    def parsed(self, column: str, parse: Callable[[pd.Series], Floats]) -> Floats:
        """The cells that are stored as numbers, and what `parse` makes of the others."""
        cells = self.rows[column]
        if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
            values = cells.to_numpy(float, na_value=np.nan, copy=True)
        elif cells.dtype != object:
            values = parse(as_strings(cells))
        else:
            typed = np.array([type(cell) in (int, float, Decimal) for cell in cells], bool)
            values = np.empty(len(cells))
            values[typed] = cells[typed].astype(float)
            values[~typed] = parse(as_strings(cells[~typed]))
        return np.where(np.isfinite(values), values, np.nan)

    def _parse(self, column: str, decimal_marks_only: bool, texts: pd.Series) -> Floats:
        if decimal_marks_only:
            return parse_decimals(texts)
        values, ambiguous = parse_numbers(texts, self.decimal, self.likely_decimal)
        if ambiguous.any():
            fix = "write it without a thousands mark, or with a fourth decimal"
            if self.request.key is not None:
                fix = f'set {self.setting("decimal")} to the file\'s decimal mark, "," or "."'
            cause = f"{column} is ambiguous, as its mark may be for decimals or for thousands; {fix}"
            self.errors.add(str(self.bad_rows(self.rows.index.isin(texts.index[ambiguous]), cause, column)))
        return np.where(ambiguous, 1.0, values)  # so that they draw no second error


def headed_table(path: Origin, header: Sequence[str], units: Sequence[str], cells: pd.DataFrame) -> Table:
    """Cells under their header and its row of units.

    Rows that hold nothing are left out. So are those that repeat the header, as in files that were joined.
    """
    table = named_table(path, header, cells.rename_axis("row"))
    rows = table.rows
    idle = np.union1d(_rows_like(rows, [""] * len(header)), _rows_like(rows, header))
    return replace(
        table,
        rows=rows.drop(index=rows.index[idle]) if len(idle) else rows,
        units={name: unit for name, unit in zip(rows, units, strict=False) if unit},
    )


def named_table(path: Origin, header: Sequence[str], cells: pd.DataFrame) -> Table:
    """Cells under those names. A repeated name gets a number."""
    names, nameless, seen = [], [], Counter[str]()
    for at, written in enumerate(header, 1):
        name = " ".join(written.split()) or f"column_{at}"
        seen[name.casefold()] += 1
        names.append(name if seen[name.casefold()] == 1 else f"{name} ({seen[name.casefold()]})")
        if not written:
            nameless.append(name)
    repeated = {plain(name) for name, count in seen.items() if count > 1}
    return Table(path, cells.set_axis(names, axis=1), nameless=nameless, repeated=repeated)


def _rows_like(rows: pd.DataFrame, texts: Sequence[str]) -> Ints:
    """The positions of the rows that hold just these texts."""
    found = np.arange(len(rows))
    for at, text in enumerate(texts):
        if len(found):
            column = rows.iloc[:, at] if len(found) == len(rows) else rows.iloc[found, at]
            found = found[(as_strings(column) == text).to_numpy(bool)]
    return found


def as_strings(cells: pd.Series) -> pd.Series:
    """Stripped, and empty where a value is missing."""
    if cells.dtype == object:
        cells = pd.Series([_text(cell) for cell in cells.tolist()], cells.index, dtype=object)
    elif not (isinstance(cells.dtype, pd.StringDtype) or pd.api.types.is_integer_dtype(cells)):
        which, distinct = pd.factorize(cells, use_na_sentinel=False)
        cells = pd.Series(pd.array([_text(cell) for cell in distinct.tolist()], TEXT)[which], cells.index)
    texts = cells.astype(TEXT).fillna("").str.strip()
    if texts.str.isascii().all():
        return texts
    # Neither an accent that is saved apart from its letter nor a no-break space may make another name.
    return texts.str.normalize("NFC").str.replace("\xa0", " ", regex=False)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:_LONGEST_QUOTE]}…"


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if pd.isna(value) is True else str(value)
