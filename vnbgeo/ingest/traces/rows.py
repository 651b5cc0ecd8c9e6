"""A trace's rows, in batches. Faults name rows and columns but quote no cell: any cell may be a user's id."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from vnbgeo.errors import InputError
from vnbgeo.ingest.traces.columns import Columns
from vnbgeo.ingest.traces.files import TraceFile
from vnbgeo.model import Bools, Floats, Ints

BATCH_ROWS = 2**18
_NUMBERS = ("value", "x", "y")  # any other column is read as text
_MOST_LISTED = 10
_THOUSANDS = r"\s*[-+]?[1-9]\d{0,2}[.,]\d{3}\s*"


class RowFaults:
    """The bad rows of one file: for each cause, their count and the first few."""

    def __init__(self, file: TraceFile, columns: Columns) -> None:
        self._file, self._columns = file, columns
        self._counts: Counter[str] = Counter()
        self._first: defaultdict[str, list[int]] = defaultdict(list)

    def note(self, rows: Ints, cause: str, ours: str | None = None) -> None:
        if len(rows):
            if ours:
                cause = f"{self._file.header[self._columns.at[ours]]!r} {cause}"
            self._counts[cause] += len(rows)
            self._first[cause] = [*self._first[cause], *rows[:_MOST_LISTED].tolist()][:_MOST_LISTED]

    def messages(self) -> Iterator[str]:
        for cause, count in self._counts.items():
            more = f" and {count - _MOST_LISTED:,} more" if count > _MOST_LISTED else ""
            rows = ", ".join(map(str, self._first[cause])) + more
            yield f"{self._file.path}: {'rows' if count > 1 else 'row'} {rows}: {cause}"

    def raise_any(self) -> None:
        if self._counts:
            raise InputError(*self.messages())


@dataclass(frozen=True, eq=False)
class Rows:
    """Readers of a column note its faults and carry on."""

    cells: pa.RecordBatch  # by our names
    row: Ints
    faults: RowFaults
    _noted: list[Bools] = field(default_factory=list)

    def usable(self, inside: Bools) -> Bools:
        """The rows with no error. Call it once all columns are read, with the rows that lie in the region."""
        return ~np.logical_or.reduce([np.zeros_like(inside), *self._noted])

    def note(self, bad: Bools, cause: str, ours: str | None = None) -> None:
        self._noted.append(bad)
        self.faults.note(self.row[bad], cause, ours)

    def has(self, ours: str) -> bool:
        return ours in self.cells.schema.names

    def numbers(self, ours: str) -> Floats:
        """NaN where a cell is bad."""
        values = self.cells[ours].to_numpy(zero_copy_only=False)
        self.note(~np.isfinite(values), "is empty or is no number; fix or remove the row", ours)
        return np.where(np.isfinite(values), values, np.nan)

    def texts(self, ours: str) -> tuple[pd.Series, Ints]:
        """The distinct texts, and which of them each row has."""
        encoded = self.cells[ours].dictionary_encode()
        return encoded.dictionary.to_pandas().str.strip(), encoded.indices.to_numpy()


def stream(connection: duckdb.DuckDBPyConnection, query: str) -> Iterator[pa.RecordBatch]:
    """Through a cursor of its own, so that the connection stays free. It must not draw on standard output."""
    with connection.cursor() as cursor:
        cursor.execute("SET enable_progress_bar = false")
        yield from cursor.sql(query).to_arrow_reader(BATCH_ROWS)


def read_rows(
    connection: duckdb.DuckDBPyConnection, file: TraceFile, columns: Columns, faults: RowFaults, empty: str
) -> Iterator[Rows]:
    """All rows but blank ones. `empty` is SQL for what an empty value stands for."""
    marks, first = _DecimalMarks(file, columns), file.first_row
    is_whole = file.delimiter is None
    try:
        for batch in stream(connection, _query(file, columns, empty)):
            is_end = batch["is_end"].to_numpy(zero_copy_only=False)
            is_whole |= is_end.any()
            filled = ~(batch["is_blank"].to_numpy(zero_copy_only=False) | is_end)
            rows = Rows(batch.filter(filled), first + np.flatnonzero(filled), faults)
            first += len(batch)
            rows.note(
                rows.cells["is_too_long"].to_numpy(zero_copy_only=False),
                f"more than the {len(file.header)} fields expected; quote cells that hold the delimiter",
            )
            marks.watch(rows)
            if len(rows.row):
                yield rows
    except (duckdb.InvalidInputException, duckdb.IOException, pa.ArrowException, OSError) as error:
        raise InputError(*faults.messages(), *file.unreadable(error).faults) from None
    if not is_whole:
        raise InputError(*faults.messages(), *file.broken_at(first).faults)
    marks.raise_if_unclear(faults)


def _query(file: TraceFile, columns: Columns, empty: str) -> str:
    selected = [
        f"{file.is_blank} AS is_blank",
        f"{file.is_too_long} AS is_too_long",
        f"{file.is_end} AS is_end",
    ]
    for ours, at in columns.at.items():
        text = f"coalesce(c{at}::VARCHAR, '')"
        if ours not in _NUMBERS:
            selected.append(f'{text} AS "{ours}"')
        elif at in file.numeric:
            selected.append(f'try_cast(c{at} AS DOUBLE) AS "{ours}"')
        else:
            number = f"try_cast(replace({text}, ',', '.') AS DOUBLE)"
            selected.append(f"CASE WHEN {text} = '' THEN {empty} ELSE {number} END::DOUBLE AS \"{ours}\"")
            if ours == "value":
                selected += [
                    f"contains({text}, '.') AS has_point, contains({text}, ',') AS has_comma",
                    f"regexp_full_match({text}, '{_THOUSANDS}') AS is_unclear",
                ]
    return f"SELECT {', '.join(selected)} FROM {file.table}"


class _DecimalMarks:
    """1,234 and 1.234 may be decimals or thousands. The column's other values must settle which."""

    def __init__(self, file: TraceFile, columns: Columns) -> None:
        self._unclear = {mark: RowFaults(file, columns) for mark in ("point", "comma")}
        self._sure: set[str] = set()
        self._presumed = set() if file.delimiter == ";" else {"point"}

    def watch(self, rows: Rows) -> None:
        if not rows.has("is_unclear"):
            return
        is_unclear = rows.cells["is_unclear"].to_numpy(zero_copy_only=False)
        for mark, unclear in self._unclear.items():
            has_mark = rows.cells[f"has_{mark}"].to_numpy(zero_copy_only=False)
            if (has_mark & ~is_unclear).any():
                self._sure.add(mark)
            cause = f"has a {mark} that may mark decimals or thousands; save plain numbers, comma-separated"
            unclear.note(rows.row[has_mark & is_unclear], cause, "value")

    def raise_if_unclear(self, faults: RowFaults) -> None:
        decimal = self._sure or self._presumed
        found = [
            text for mark, each in self._unclear.items() if decimal != {mark} for text in each.messages()
        ]
        if found:
            raise InputError(*faults.messages(), *found)
