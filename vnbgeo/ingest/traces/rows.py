"""A trace's rows, in batches. Errors name rows and columns but quote no cell: any may be a user's id."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from vnbgeo.errors import InputError
from vnbgeo.ingest.inputs import Rejection
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.progress_bar import hide_progress_bar
from vnbgeo.ingest.tables.data_frames import BY_ILOC
from vnbgeo.ingest.tables.numerals import MARKS, NumberParser
from vnbgeo.ingest.tables.positions import Placement, coordinates, whole_degrees_warning
from vnbgeo.ingest.tables.table import Table
from vnbgeo.ingest.tables.wkt import read_wkt
from vnbgeo.ingest.traces.columns import Columns
from vnbgeo.ingest.traces.files import TraceFile
from vnbgeo.ingest.traces.grid_ids import grid_squares
from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime import limits

BATCH_ROWS = 2**18
HASHED = ("clue_", "other_")  # how our names start for the columns that only tell rows apart
_MOST_LISTED = 10
_PLACES = ("x", "y", "zone", None)  # an error in another column leaves no doubt of where the row lies


class _RowsByCause:
    """For each cause, how many rows have it, and the first few."""

    def __init__(self, file: TraceFile) -> None:
        self._noun = BY_ILOC if file.head.rows.index.name == BY_ILOC else "row"
        self.counts: Counter[str] = Counter()
        self._first: defaultdict[str, list[int]] = defaultdict(list)

    def add(self, rows: Ints, cause: str) -> None:
        if len(rows):
            self.counts[cause] += len(rows)
            self._first[cause] = [*self._first[cause], *rows[:_MOST_LISTED].tolist()][:_MOST_LISTED]

    def describe(self, cause: str) -> str:
        count = self.counts[cause]
        return f"{self._noun}{'s' * (count > 1)} {listed(self._first[cause], count)}: {cause}"


class RowErrors:
    """The bad rows of one file, and what becomes of them."""

    def __init__(self, file: TraceFile, columns: Columns) -> None:
        self.file, self._columns = file, columns
        self._pending: list[tuple[Ints, str]] = []  # of the batch at hand
        self._bad, self._outside, self._remarks = _RowsByCause(file), _RowsByCause(file), _RowsByCause(file)
        self._reasons: dict[int, str] = {}  # of the rows that are left out
        self._has_usable_row = False
        self.warnings: list[str] = []

    def note(self, rows: Ints, cause: str, ours: str | None = None) -> None:
        if len(rows):
            self._pending.append((rows, self._about(ours, cause)))

    def remark(self, rows: Ints, text: str, ours: str) -> None:
        """On rows that are kept."""
        self._remarks.add(rows, self._about(ours, text))

    def _about(self, ours: str | None, cause: str) -> str:
        """The cause, after the file's name for that column."""
        if ours is None:
            return cause
        at = self._columns.at.get(ours, self._columns.at.get("geometry"))
        if f"{ours}_1" in self._columns.at:
            return f"{self.name(ours)!r} with {self.name(f'{ours}_1')!r} {cause}"
        return f"the position {cause}" if at is None else f"{self.file.header[at]!r} {cause}"

    def name(self, ours: str) -> str:
        return self.file.header[self._columns.at[ours]]

    def end_batch(self, outside: Ints | None = None, has_usable_row: bool = False) -> None:
        """The rows that are known to lie `outside` the region would be left out anyway."""
        self._has_usable_row |= has_usable_row
        for rows, cause in self._pending:
            is_outside = np.isin(rows, [] if outside is None else outside)
            self._outside.add(rows[is_outside], cause)
            self._bad.add(rows[~is_outside], cause)
            if self.file.options.skip_bad_rows:
                reason = cause.partition(";")[0]
                for row in rows[~is_outside].tolist():
                    self._reasons.setdefault(row, reason)
        self._pending.clear()
        if max(len(self._reasons), max(self._bad.counts.values(), default=0)) > limits.BAD_ROWS.most:
            limit = f"{self.file.path}: {limits.BAD_ROWS.exceeded()}; fix them, or leave them out with where"
            raise InputError(*self.messages(), limit)

    def messages(self) -> Iterator[str]:
        if self._pending:
            self.end_batch()
        return (f"{self.file.path}: {self._bad.describe(cause)}" for cause in self._bad.counts)

    def raise_any(self) -> None:
        """Whether or not the study allows bad rows to be left out."""
        if messages := list(self.messages()):
            if self._has_usable_row and self.file.head.request.key is not None:
                messages[-1] += "; to leave out bad rows, set skip_bad_rows = true"
            raise InputError(*messages)

    def settle(self, notes: Notes) -> None:
        """After the file's last row: raise its errors, or record the rows that the study lets go."""
        self.end_batch()
        if not (self.file.options.skip_bad_rows and self._has_usable_row):
            self.raise_any()
        path, told = self.file.path, list(dict.fromkeys(self.warnings))
        for rows, fate in (
            (self._bad, "left out of"),
            (self._outside, "outside the region, and so harmless, in"),
        ):
            told += [
                f"{count:,} {fate} {path}: {rows.describe(cause)}" for cause, count in rows.counts.items()
            ]
        told += [f"{path}: {self._remarks.describe(text)}" for text in self._remarks.counts]
        notes.warnings.extend(told)
        notes.rejections.extend(Rejection(path, *each) for each in sorted(self._reasons.items()))


@dataclass(frozen=True, eq=False)
class Rows:
    """Readers of a column note its errors and carry on."""

    cells: (
        pa.RecordBatch
    )  # by our names: numbers for value, x and y, WKB for polygon, and text for the others
    row: Ints
    errors: RowErrors
    _noted: list[tuple[Bools, str | None]] = field(default_factory=list)

    def note(self, bad: Bools, cause: str, ours: str | None = None) -> None:
        self._noted.append((bad, ours))
        self.errors.note(self.row[bad], cause, ours)

    def are_sound(self) -> Bools:
        """The rows with no error so far."""
        return ~np.any([np.zeros(len(self.row), bool), *(bad for bad, _ in self._noted)], axis=0)

    def usable(self, inside: Bools) -> Bools:
        """The rows with no error. Call it once all columns are read, with the rows that lie in the region."""
        bad, unplaced = np.zeros((2, len(inside)), bool)
        for noted, ours in self._noted:
            bad |= noted
            unplaced |= noted & (ours in _PLACES)
        self.errors.end_batch(self.row[bad & ~inside & ~unplaced], not bad.all())
        return ~bad

    def has(self, ours: str) -> bool:
        return ours in self.cells.schema.names

    def name(self, ours: str) -> str:
        """The file's own for that column."""
        return self.errors.name(ours)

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
        hide_progress_bar(cursor)
        yield from cursor.sql(query).to_arrow_reader(BATCH_ROWS)


def read_rows(file: TraceFile, columns: Columns, errors: RowErrors, empty_is_zero: bool) -> Iterator[Rows]:
    """All rows but blank ones, and those that `where` leaves out."""
    names = {ours: file.header[at] for ours, at in columns.at.items()}
    position = {ours: name for ours, name in names.items() if ours.split()[0] in ("x", "y", "geometry")}
    values = _Values(file, names["value"], empty_is_zero) if "value" in names else None
    try:
        for chunk in file.chunks(names.values()):
            errors.warnings += chunk.warnings
            for each in chunk.errors.bad_rows:
                errors.note(each.values.index.to_numpy(), each.cause)
            chunk.errors.bad_rows.clear()
            cells = {
                ours: (_as_stored if ours.startswith(HASHED) else _texts)(chunk, name)
                for ours, name in names.items()
                if ours != "value" and ours not in position
            }
            if values:
                cells["value"] = values.read(chunk)
            if columns.has_polygons:
                cells["polygon"] = pa.array(
                    shapely.to_wkb(_polygons(chunk, position, columns)), pa.large_binary()
                )
            elif columns.crs is not None:
                cells["x"], cells["y"] = coordinates(chunk, Placement(position, columns.crs))
                errors.warnings += whole_degrees_warning(chunk, cells["x"], cells["y"], columns.crs)
            chunk.errors.raise_any()
            batch, numbers = pa.record_batch(cells), chunk.rows.index.to_numpy()
            for start in range(0, len(batch), BATCH_ROWS):
                yield Rows(batch.slice(start, BATCH_ROWS), numbers[start : start + BATCH_ROWS], errors)
        if values:
            values.require_settled()
    except InputError as error:
        raise InputError(*errors.messages(), *error.faults) from None


def _polygons(chunk: Table, position: dict[str, str], columns: Columns) -> np.ndarray:
    if "geometry id" in position and columns.crs:
        return grid_squares(chunk.strings(position["geometry id"]), columns.crs)
    return read_wkt(chunk, position["geometry"]) if position else np.asarray(chunk.geometry)


def _as_stored(chunk: Table, column: str) -> pa.Array:
    if chunk.rows[column].dtype == object:
        return _texts(chunk, column)
    cells = pa.array(chunk.rows[column])
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _texts(chunk: Table, column: str) -> pa.Array:
    cells = chunk.rows[column]
    if pd.api.types.is_datetime64_any_dtype(cells):  # Python would take microseconds over each
        times = pa.array(cells if cells.dt.tz is None else cells.dt.tz_convert("UTC"))
        texts = pc.replace_substring_regex(times.cast(pa.large_string()), r"\.0+(Z?)$", r"\1").fill_null("")
    else:
        texts = pa.array(chunk.strings(column), pa.large_string())
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts


class _Values:
    """A column of numbers. Whether 1.234 is over a thousand may only show at its end."""

    def __init__(self, file: TraceFile, column: str, empty_is_zero: bool) -> None:
        self._path, self._column, self._empty_is_zero = file.path, column, empty_is_zero
        self._parser = NumberParser(file.options.decimal, file.head.likely_decimal)
        self._doubtful = _RowsByCause(file)

    def read(self, chunk: Table) -> Floats:
        return chunk.parsed(self._column, self._parse)

    def require_settled(self) -> None:
        causes = (self._cause(mark) for mark in MARKS if not self._parser.is_settled(mark))
        if found := [f"{self._path}: {self._doubtful.describe(cause)}" for cause in causes]:
            raise InputError(*found)

    def _parse(self, texts: pd.Series) -> Floats:
        values, hanging = self._parser.parse(texts.replace("", "0") if self._empty_is_zero else texts)
        for mark, here in hanging.items():
            self._doubtful.add(texts.index[here].to_numpy(), self._cause(mark))
        return values

    def _cause(self, mark: str) -> str:
        return (
            f"{self._column!r} has a {'point' if mark == '.' else 'comma'} that may mark decimals or "
            'thousands; set decimal to the file\'s decimal mark, "," or "."'
        )
