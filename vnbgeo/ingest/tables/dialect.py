"""The delimiter and the decimal mark of a text file, judged from a sample of its first lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from vnbgeo.ingest.tables.layout import NUMBER, SAMPLE_ROWS, header_position, known_names
from vnbgeo.ingest.tables.numerals import EITHER_WAY, MARKS

# The least likely within a value come first.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_MILLIONS = re.compile(r"[1-9]\d{0,2}\.\d{3}\.\d{3}")  # its points can only mark thousands
_EXCEL_HINT = re.compile(r'"?sep=([^\w"\r\n\x7f-\U0010ffff])"?[\t;,| ]*(?:\r|\n)', re.IGNORECASE)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    records: dict[int, list[str]]  # the sample's rows that hold anything, stripped, by their numbers
    ends: dict[int, int]  # where in the sample each row ends


def sniff_dialect(sample: str, expected: Collection[str] = ()) -> Dialect:
    """`expected` are names that the header may hold.

    >>> sniff_dialect("Masts, north\\n\\nid;lon;lat\\na;9,15;45,5\\n").records
    {1: ['Masts, north'], 3: ['id', 'lon', 'lat'], 4: ['a', '9,15', '45,5']}
    """
    hint = _EXCEL_HINT.match(sample)
    readings = [_reading(sample, mark, bool(hint)) for mark in ([hint[1]] if hint else DELIMITERS)]
    fits = [_fit(reading, expected) for reading in readings]
    if not hint and not _is_spaced(readings[-1], fits):
        fits.pop()
    return readings[fits.index(max(fits))]


def likely_decimal(records: Iterable[Sequence[str]], otherwise: str | None) -> str | None:
    """The one mark that the numbers show; None if they show both; `otherwise` if they show neither."""
    cells = [cell.strip() for record in records for cell in record]
    sure = [cell for cell in cells if NUMBER.fullmatch(cell) and not re.fullmatch(EITHER_WAY, cell)]
    marks = [mark for mark in MARKS if any(mark in cell for cell in sure)]
    if not marks:
        return None if any(map(_MILLIONS.fullmatch, cells)) else otherwise
    return marks[0] if len(marks) == 1 else None


def _reading(sample: str, delimiter: str, skip_first: bool) -> Dialect:
    lines = io.StringIO(sample, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    records, ends = {}, {0: 0}
    with suppress(csv.Error):  # a wrong delimiter can leave a quote open
        for number, record in enumerate(islice(reader, SAMPLE_ROWS), 1):
            cells, ends[number] = [cell.strip() for cell in record if cell or delimiter != " "], lines.tell()
            if any(cells) and not (skip_first and number == 1):
                records[number] = cells
    return Dialect(delimiter, records, ends)


def _is_spaced(reading: Dialect, fits: list[tuple[int, bool, int]]) -> bool:
    """Titles and values hold spaces too, so they count only where nothing else parts the rows.

    Commas do not part a row of numbers such as `9,18 45,46 120`.
    """
    last = list(reading.records.values())[-2:]
    is_numeric = all(len(row) > 2 and all(map(NUMBER.fullmatch, row)) for row in last)
    return is_numeric or (fits[-1][2] > 1 and not any(known or alike > 1 for known, _, alike in fits[:-1]))


def _fit(reading: Dialect, expected: Collection[str]) -> tuple[int, bool, int]:
    """The right delimiter gives a header of known names, or at least of words, and rows as wide as it."""
    records = list(reading.records.values())
    if not records:
        return 0, False, 0
    at = header_position(records, expected)
    header = records[at]
    if len(header) < 2:
        return 0, False, 0
    alike = Counter(map(len, records[at:]))[len(header)]
    is_worded = any(cell[:1].isalpha() for cell in header) and not any(map(NUMBER.fullmatch, header))
    is_cut_amiss = any(re.search(r"[\t;|][-+]?\d", cell) for cell in header)  # as a;9,18 is at its comma
    return known_names(header, expected), alike > 1 and is_worded and not is_cut_amiss, alike
