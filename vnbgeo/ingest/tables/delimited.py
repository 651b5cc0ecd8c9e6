"""CSV and TSV files, read as text so that nothing is reinterpreted on the way."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from vnbgeo.errors import InputError
from vnbgeo.ingest.tables.dialect import DELIMITERS, SAMPLE_ROWS, Dialect, likely_decimal, sniff_dialect
from vnbgeo.ingest.tables.table import TEXT, BadRows, Table, named_columns
from vnbgeo.ingest.tables.text import read_text

_SAMPLE_CHARACTERS = 1 << 18
_LINE_END = re.compile(r"\r\n|\r|\n")


def read_csv(
    path: Path, encoding: str | None, expected: Collection[str], layout: Sequence[str], fix: str
) -> Table:
    """Rows are numbered as in a spreadsheet. `layout` names the columns of a file that has no header."""
    text = read_text(path, encoding, fix=fix)
    dialect = sniff_dialect(text.content[:_SAMPLE_CHARACTERS], expected)
    if not dialect.header:
        raise InputError(f"{path}: the file is empty")
    body, first = _below(text.content, dialect.lines_above), dialect.lines_above + 1
    cells, ragged = _cells(path, body, dialect, first)
    headless = len(layout) == len(dialect.header) and any(map(str.isdecimal, dialect.header))
    header = list(layout) if headless else [name.strip() for name in cells.iloc[0]]
    rows = named_columns(path, header, cells if headless else cells.iloc[1:])
    understood = {
        "encoding": text.encoding,
        "delimiter": DELIMITERS.get(dialect.delimiter, dialect.delimiter),
    }
    if headless or first > 1:
        understood["header"] = "none" if headless else f"row {first}"
    warnings = (text.warning,) if text.warning else ()
    # Semicolons come from countries where 1.234 is over a thousand.
    likely = likely_decimal(rows[:SAMPLE_ROWS].to_numpy().tolist(), None if dialect.delimiter == ";" else ".")
    table = Table(path, rows, understood=understood, warnings=warnings, likely_decimal=likely)
    if ragged:
        cause = (
            f"not the header's {len(dialect.header)} fields; "
            f"give each row them all, and put quotes around values that hold a {understood['delimiter']}"
        )
        table.faults.bad_rows.append(BadRows(path, pd.Series("", pd.Index(ragged, name="row")), cause))
    return table


def _below(content: str, lines: int) -> str:
    start = 0
    for _, line_end in zip(range(lines), _LINE_END.finditer(content), strict=False):
        start = line_end.end()
    return content[start:].rstrip("\x1a")  # DOS marks the end of a file


def _cells(path: Path, body: str, dialect: Dialect, first: int) -> tuple[pd.DataFrame, list[int]]:
    """The header and the rows as wide as it, and the numbers of the other rows."""
    width = len(dialect.header)
    if '"' not in body:
        with suppress(pa.ArrowInvalid):
            return _regular_cells(body, dialect.delimiter, width, first), []
    records = _records(path, body, dialect.delimiter, first)
    below = [record for number, record in records.items() if number != first]
    # A stray delimiter at the end of every row is harmless. In only some, it may have shifted their values.
    if len(set(map(len, below))) == 1 and not any("".join(record[width:]).strip() for record in below):
        width = min(width, len(below[0])) if not any(dialect.header[len(below[0]) :]) else width
        records = {number: record[:width] for number, record in records.items()}
    regular = {number: record for number, record in records.items() if len(record) == width}
    cells = pd.DataFrame(list(regular.values()), list(regular), dtype=TEXT)
    return cells, [number for number in records if number not in regular]


def _regular_cells(body: str, delimiter: str, width: int, first: int) -> pd.DataFrame:
    """Arrow is many times faster, but takes only rows of one width."""
    names = [str(at) for at in range(width)]
    cells = pyarrow.csv.read_csv(
        pa.BufferReader(body.encode()),
        pyarrow.csv.ReadOptions(column_names=names),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    ).to_pandas(types_mapper=lambda _: TEXT)
    return cells.set_axis(cells.index + first)


def _records(path: Path, body: str, delimiter: str, first: int) -> dict[int, list[str]]:
    """Strictly, since a quote left open would swallow the rows after it."""
    unpadded = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', body)
    lines = io.StringIO(unpadded, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    records, number = {}, first - 1
    try:
        for number, record in enumerate(reader, first):
            if "".join(record).strip():
                records[number] = record
    except csv.Error as error:
        raise InputError(
            f"{path}: row {number + 1}: a quote is not closed where its value ends ({error}); "
            "close it, and double any quote within a value"
        ) from None
    return records
