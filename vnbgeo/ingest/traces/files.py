"""The files of a trace, each opened as a table that DuckDB can stream."""

import gzip
import re
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import duckdb

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import Notes, require_file
from vnbgeo.ingest.tables.dialect import DELIMITERS, sniff_dialect
from vnbgeo.ingest.tables.text import is_gzipped, read_bytes, read_text

_CHUNK = 2**20
_END = "\x03"  # closes every copy: DuckDB silently drops what follows a quote left open
_SPARE_FIELDS = 8  # beyond the header's: empty ones are harmless, and filled ones are reported by row


@dataclass(frozen=True)
class TraceFile:
    """`table` is SQL for the rows in order, in columns c0, c1 and so on. Only rows.py may rely on it."""

    path: Path
    header: tuple[str, ...]
    table: str
    form: str  # for people
    first_row: int = 1  # as a spreadsheet numbers it
    delimiter: str | None = None  # None for Parquet
    numeric: Collection[int] = ()  # the columns that are stored as numbers

    @property
    def is_blank(self) -> str:
        return "false" if self.delimiter is None else _all_empty(range(len(self.header) + _SPARE_FIELDS))

    @property
    def is_too_long(self) -> str:
        spare = range(len(self.header), len(self.header) + _SPARE_FIELDS)
        return "false" if self.delimiter is None else f"NOT ({_all_empty(spare)})"

    @property
    def is_end(self) -> str:
        """True of the row that is added after the last one of a text file."""
        return "false" if self.delimiter is None else f"c0 IS NOT DISTINCT FROM chr({ord(_END)})"

    def broken_at(self, row: int) -> InputError:
        return InputError(f"{self.path}: row {row} has a stray quote, or far too many fields; fix it")

    def unreadable(self, error: Exception) -> InputError:
        """DuckDB's own message quotes the row, which may hold a user's id. Only its number is passed on."""
        if self.delimiter is None:
            return _damaged_parquet(self.path)
        line = re.search(r"Line: (\d+)", str(error))
        if line is None:
            return InputError(f"{self.path}: cannot be read as a table; look for stray quotes and long rows")
        return self.broken_at(int(line[1]) + self.first_row - 1)


def globbed(pattern: Path) -> list[Path]:
    """Only the part of the path that does not exist is a pattern, so folders may have any name."""
    if pattern.is_dir():
        raise InputError(f'{pattern}: it is a folder; name its files by a pattern, such as "*.csv"')
    if pattern.exists():
        return [pattern]
    folder = next(parent for parent in pattern.parents if parent.exists())
    found = folder.glob(str(pattern.relative_to(folder)))
    return sorted(path for path in found if not path.is_dir() and not path.name.startswith("."))


def matching(pattern: Path) -> list[Path]:
    if not re.search(r"[*?\[]", str(pattern)):
        require_file(pattern)
    paths = globbed(pattern)
    if not paths:
        raise InputError(
            f"{pattern}: no file matches; check the pattern, which is relative to the study file"
        )
    return paths


def is_parquet(path: Path) -> bool:
    return read_bytes(path, 4) == b"PAR1"


def open_parquet(path: Path, connection: duckdb.DuckDBPyConnection) -> TraceFile:
    location = re.sub(r"[*?\[]", r"[\g<0>]", str(path))  # to DuckDB, every path is a pattern
    table = f"read_parquet({_quoted(location)}, hive_partitioning = false)"
    try:
        columns = connection.execute(f"DESCRIBE FROM {table}").fetchall()
    except duckdb.Error:
        raise _damaged_parquet(path) from None
    names = ", ".join(f"c{at}" for at in range(len(columns)))
    numeric = [at for at, column in enumerate(columns) if re.match("DOUBLE|FLOAT|DECIMAL|.*INT", column[1])]
    header = tuple(column[0] for column in columns)
    return TraceFile(path, header, f"{table} AS t({names})", "Parquet", numeric=numeric)


def open_text(
    path: Path, copy: Path, encoding: str | None, notes: Notes, names: Collection[str], *, headed: bool = True
) -> TraceFile:
    """`names` are what the header may hold; or, unless `headed`, the columns of a tab-separated file."""
    head = read_text(path, encoding, _CHUNK)
    delimiter, above, header = "\t", 0, tuple(names)
    if headed:
        dialect = sniff_dialect(head.content, names)
        delimiter, above, header = dialect.delimiter, dialect.lines_above + 1, dialect.header
    if not head.content.strip() or not header:
        raise InputError(f"{path}: the file is empty; remove it, or narrow the pattern")
    if not _copy_rows(path, copy, head.encoding, above, delimiter):
        if encoding or head.encoding != "utf-8" or not _copy_rows(path, copy, "cp1252", above, delimiter):
            raise InputError(f"{path}: not all of it is text in {head.encoding}; save it as UTF-8")
        notes.warnings.append(f"{path}: not all UTF-8, so read as cp1252; if that is wrong, set encoding")
    if head.warning:
        notes.warnings.append(head.warning)
    columns = ", ".join(f"c{at}: 'VARCHAR'" for at in range(len(header) + _SPARE_FIELDS))
    table = (
        f"read_csv({_quoted(str(copy))}, columns = {{{columns}}}, "
        f"delim = chr({ord(delimiter)}), quote = '\"', escape = '\"', "
        "header = false, auto_detect = false, null_padding = true, parallel = false)"
    )
    form = f"{head.encoding}, {DELIMITERS.get(delimiter, delimiter)}-separated"
    return TraceFile(path, header, table, form, above + 1, delimiter)


def _copy_rows(path: Path, copy: Path, encoding: str, lines_above: int, delimiter: str) -> bool:
    """Write the rows as plain UTF-8, if they are in that encoding.

    DuckDB skips empty lines. Each gets a delimiter, so that rows keep their numbers.
    """
    opener = gzip.open if is_gzipped(path) else open
    try:
        with (
            opener(path, "rt", encoding=encoding) as text,
            copy.open("w", encoding="utf-8", newline="") as out,
        ):
            for _ in range(lines_above):
                text.readline()
            while chunk := text.read(_CHUNK) + text.readline():
                lines = "\n" + chunk.replace("\ufeff", "").removesuffix("\x1a")
                out.write(re.sub("\n(?=\n)", lambda _: "\n" + delimiter, lines)[1:])
            out.write(f"\n{_END}{delimiter}\n")
    except UnicodeError:
        return False
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short; fetch it again") from None
    return True


def _quoted(text: str) -> str:
    """As SQL. A query with parameters would be run to its end at once, rather than streamed."""
    return "'" + text.replace("'", "''") + "'"


def _all_empty(columns: range) -> str:
    return " AND ".join(f"(c{at} IS NULL OR trim(c{at}) = '')" for at in columns)


def _damaged_parquet(path: Path) -> InputError:
    return InputError(f"{path}: the Parquet file is damaged or cut short; write it again")
