"""Which rows of a text file or a sheet are its table: not the titles, the row of units or the footer."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from statistics import median_high

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.names import POSITION_NAMES, plain
from vnbgeo.ingest.tables.numerals import NO_VALUE
from vnbgeo.ingest.tables.table import Request
from vnbgeo.ingest.tables.units import is_unit_label
from vnbgeo.runtime import limits

SAMPLE_ROWS = 200
FOOTER_ROWS = 40
NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?")
Records = Mapping[int, Sequence[str]]  # rows that hold anything, stripped, by their numbers
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|totale|totaal|sum|summe|gesamt|insgesamt|suma)\b[^_]*")
_NOTE = re.compile(r"(?i)[#*©]|-{3}|={3}|(sources?|notes?|quelle|fuente|fonte|notas?)\s*:|(end|eof)$")
_SENTENCE = re.compile(r"[^\W\d_]{2}.*\s.*[^\W\d_]{2}|\(?\d[\d,.]* (?i:rows?|records?)")


@dataclass(frozen=True)
class Layout:
    names: Sequence[str]  # as written; some may be empty or repeated
    header_row: int | None
    last_above: int  # the rows after this one are the table's
    units: Sequence[str] = ()

    @property
    def understood(self) -> dict[str, str]:
        facts = {"header": f"row {self.header_row}" if self.header_row else "none"}
        return facts | ({"units": f"row {self.last_above}"} if self.units else {})


def find_layout(path: Path, records: Records, header: Sequence[str] | int | None, request: Request) -> Layout:
    """`records` are the first rows, and `header` is what the study says of them."""
    numbers, rows = list(records), list(records.values())
    if isinstance(header, int) and header not in records:
        raise InputError(f"{path}: row {header} is empty or too far down; fix {request.setting('header')}")
    at = numbers.index(header) if isinstance(header, int) else header_position(rows, request.names)
    first = rows[at]
    limits.COLUMNS.require(len(first), path, "keep only the columns that are needed")
    if header is None and len(request.preset) == len(first) and any(map(str.isdecimal, first)):
        header = request.preset
    if isinstance(header, Sequence):
        return _named_layout(path, records, header, request)
    if header is None and _is_data(first, rows[at + 1 :]):
        fix = "add one"
        if request.key is not None:
            setting = request.setting("header")
            fix = (
                f'name its {len(first)} columns in order, as in {setting} = ["id", "lon", "lat"]; '
                f"if that row is the header, set {setting} = {numbers[at]}"
            )
        raise InputError(f"{path}: it seems to have no header, as row {numbers[at]} holds values; {fix}")
    if at + 1 < len(rows) and _is_units(rows[at + 1]):
        return Layout(first, numbers[at], numbers[at + 1], rows[at + 1])
    return Layout(first, numbers[at], numbers[at])


def header_position(records: Sequence[Sequence[str]], expected: Collection[str] = ()) -> int:
    """The first record with two known names, or else the first that is about as full as most."""
    known = {*POSITION_NAMES, *map(plain, expected)}
    for at, record in enumerate(records):
        if len(known.intersection(map(plain, record))) >= 2:
            return at
    filled = [sum(map(bool, record)) for record in records]
    usual = median_high(filled)
    return next(at for at, count in enumerate(filled) if count > usual / 2)


def known_names(record: Sequence[str], expected: Collection[str]) -> int:
    return len({*POSITION_NAMES, *map(plain, expected)}.intersection(map(plain, record)))


def footer_length(last: Sequence[Sequence[str]], width: int) -> int:
    """How many of a table's last records are totals, counts or notes.

    >>> footer_length([["a", "1", "2"], ["Total", "", "2"], ["Source: our survey"]], 3)
    2
    """
    for length, at in enumerate(reversed(range(len(last)))):
        if not _is_footer(last[at], last[:at], width):
            return length
    return len(last)


def footer_warning(path: Path, rows: Sequence[int]) -> str:
    noun = "rows" if len(rows) > 1 else "row"
    return f"{path}: {noun} {listed(rows)}: left out as a footer of totals or notes"


def _is_footer(record: Sequence[str], above: Sequence[Sequence[str]], width: int) -> bool:
    filled = [cell for cell in record if cell]
    at = record.index(filled[0])
    fullest = max((sum(map(bool, each)) for each in above), default=width)
    if _TOTAL.fullmatch(filled[0]):
        # A provider may be called Total, and a census has a "Total" of both sexes in every row.
        is_usual = any(filled[0] in each[at : at + 1] for each in above)
        return not is_usual and (len(filled) < fullest or width == 2 or len(record) != width)
    if _NOTE.match(filled[0]):
        return len(filled) <= fullest / 2 or len(record) < width
    is_alone = len(filled) == 1 and (len(record) < width or fullest > 2)
    return is_alone and bool(_SENTENCE.search(filled[0][:200]))


def _named_layout(path: Path, records: Records, names: Sequence[str], request: Request) -> Layout:
    """Only a line that is too bare to be a row counts as a title here."""
    widths = [len(record) for record in records.values()]
    used = max(at for record in records.values() for at, cell in enumerate(record, 1) if cell)
    if not min(used, median_high(widths)) <= len(names) <= max(widths):
        raise InputError(
            f"{path}: its rows have {median_high(widths)} columns, but {request.setting('header')} names "
            f"{len(names)}; give a name for each, in order"
        )
    bare = min(2, len(names))
    number = next((at for at, record in records.items() if sum(map(bool, record)) >= bare), min(records))
    if list(map(plain, records[number][: len(names)])) == list(map(plain, names)):
        return Layout(names, number, number)
    return Layout(names, None, number - 1)


def _is_data(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """A header has a word above some column of figures. Years and hours, in order, may head columns too."""
    figures = [cell for cell in first if NUMBER.fullmatch(cell)]
    if all(re.fullmatch(r"(19|20)\d\d", cell) for cell in figures) or known_names(first, ()):
        return False
    if len(figures) > 3 and all(re.fullmatch(r"\d\d?", cell) for cell in figures):
        return figures != sorted(set(figures), key=int)
    for cell, *column in zip_longest(first, *below[:20], fillvalue=""):
        values = [each for each in column if each.lower() not in NO_VALUE]
        is_word = cell.lower() not in NO_VALUE and not _has_digit(cell)
        is_name = cell[:1].isalpha() and all(map(NUMBER.fullmatch, values))
        if values and (is_word or (is_name and _has_digit(cell))) and all(map(_has_digit, values)):
            return False
    return True


def _is_units(record: Sequence[str]) -> bool:
    return any(map(is_unit_label, record)) and not any(
        re.match(r"[-+.]?\d|(?i:point)", cell) for cell in record
    )


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))
