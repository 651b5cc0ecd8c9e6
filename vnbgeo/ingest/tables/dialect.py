"""How a delimited file is laid out, judged from a sample of its first lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from statistics import median_high

from vnbgeo.ingest.tables.names import POSITION_NAMES, plain
from vnbgeo.ingest.tables.numerals import EITHER_WAY

DELIMITERS = {
    "\t": "tab",
    ";": "semicolon",
    "|": "bar",
    ",": "comma",
}  # the least likely within a value first
SAMPLE_ROWS = 200
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[\t;,| ]*(?:\r|\n)', re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    lines_above: int  # lines of the file before the header: Excel's `sep=`, titles, empty lines
    header: tuple[str, ...]  # stripped; in a file that has no header, this is its first row
    decimal: str | None  # None if the sample's numbers show neither mark for sure, or both


def sniff_dialect(sample: str, expected: Collection[str] = ()) -> Dialect:
    """`expected` are names that the header may hold. They help to tell it from what stands above.

    >>> sniff_dialect("Masts, north\\n\\nid;lon;lat\\na;9,15;45,5\\n")
    Dialect(delimiter=';', lines_above=2, header=('id', 'lon', 'lat'), decimal=',')
    """
    hint = _EXCEL_HINT.match(sample)
    readings = {mark: _records(sample, mark, bool(hint)) for mark in ([hint[1]] if hint else DELIMITERS)}
    delimiter = max(readings, key=lambda mark: _fit(list(readings[mark].values()), expected))
    if not readings[delimiter]:
        return Dialect(delimiter, 0, (), None)
    lines, records = list(readings[delimiter]), list(readings[delimiter].values())
    at = header_position(records, expected)
    return Dialect(delimiter, lines[at], tuple(records[at]), likely_decimal(records[at:], None))


def header_position(records: Sequence[Sequence[str]], expected: Collection[str] = ()) -> int:
    """The first record with two known names, or else the first that is about as full as most."""
    for at, record in enumerate(records):
        if known_names(record, expected) >= 2:
            return at
    filled = [sum(map(bool, record)) for record in records]
    usual = median_high(filled)
    return next(at for at, count in enumerate(filled) if count > usual / 2)


def known_names(record: Sequence[str], expected: Collection[str]) -> int:
    return len({*POSITION_NAMES, *map(plain, expected)}.intersection(map(plain, record)))


def likely_decimal(records: Sequence[Sequence[str]], otherwise: str | None) -> str | None:
    """The one mark that the numbers show; None if they show both; `otherwise` if they show neither."""
    cells = (cell.strip() for record in records for cell in record)
    sure = [cell for cell in cells if _NUMBER.fullmatch(cell) and not re.fullmatch(EITHER_WAY, cell)]
    marks = [mark for mark in ".," if any(mark in cell for cell in sure)]
    if not marks:
        return otherwise
    return marks[0] if len(marks) == 1 else None


def _records(sample: str, delimiter: str, skip_first: bool) -> dict[int, list[str]]:
    """Those that hold anything, by the number of lines above each."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    records, above = {}, 0
    with suppress(csv.Error):  # a wrong delimiter can leave a quote open
        for record in islice(reader, SAMPLE_ROWS):
            cells = [cell.strip() for cell in record]
            if any(cells) and not (skip_first and above == 0):
                records[above] = cells
            above = reader.line_num
    return records


def _fit(records: list[list[str]], expected: Collection[str]) -> tuple[int, bool, int]:
    """The right delimiter gives a header of known names, or at least of words, and rows as wide as it."""
    if not records:
        return 0, False, 0
    at = header_position(records, expected)
    header = records[at]
    if len(header) < 2:
        return 0, False, 0
    alike = Counter(map(len, records[at:]))[len(header)]
    return known_names(header, expected), alike > 1 and not any(map(_NUMBER.fullmatch, header)), alike
