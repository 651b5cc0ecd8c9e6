"""Where the table of a text file or a sheet starts: below its titles, its header and any row of units."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, zip_longest
from pathlib import Path
from statistics import median_high

from vnbgeo.errors import InputError
from vnbgeo.ingest.tables.names import POSITION_NAMES, plain
from vnbgeo.ingest.tables.numerals import NO_VALUE
from vnbgeo.ingest.tables.table import Request
from vnbgeo.ingest.tables.units import is_unit_label
from vnbgeo.runtime import limits

SAMPLE_ROWS = 200
NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?")
Records = Mapping[int, Sequence[str]]  # rows that hold anything, stripped, by their numbers
_SPELLED_PLACE = re.compile(r"(?i)(multi)?(point|polygon) ?\(+[-\d]|[NSEW-]?\d+° ?\d")
_RULE = re.compile(r"[-=+|:\s]{3,}|#[a-z]+(\s*\+\w+)*")  # a line under the header, or an HXL tag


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
    layout = Layout(first, numbers[at], numbers[at])
    if at and header is None and numbers[at - 1] == numbers[at] - 1 and _names_gaps(rows[at - 1], first):
        layout = replace(layout, names=_stacked(rows[at - 1], first, request.names))
    for number, row in zip(numbers[at + 1 : at + 4], rows[at + 1 :], strict=False):
        if all(_RULE.fullmatch(cell) for cell in row if cell):
            layout = replace(layout, last_above=number)
        elif len(row) == len(first) and layout.names is first and _names_gaps(first, row, below=True):
            layout = replace(layout, names=_stacked(first, row, request.names), last_above=number)
        elif not layout.units and _is_units(row):
            layout = replace(layout, last_above=number, units=row)
        else:
            break
    return layout


def header_position(records: Sequence[Sequence[str]], expected: Collection[str] = ()) -> int:
    """The first record with two known names, or else the first that is about as full as most."""
    named = [at for at, record in enumerate(records) if known_names(record, expected) >= 2]
    if named:  # a title may give the place's latitude and longitude
        return next((at for at in named if not any(map(NUMBER.fullmatch, records[at]))), named[0])
    filled = [sum(map(bool, record)) for record in records]
    usual = median_high(filled)
    return next(at for at, count in enumerate(filled) if count > usual / 2)


def known_names(record: Sequence[str], expected: Collection[str]) -> int:
    return len({*POSITION_NAMES, *map(plain, expected)}.intersection(map(plain, record)))


def _names_gaps(upper: Sequence[str], lower: Sequence[str], below: bool = False) -> bool:
    """Whether two rows of words are one header, as merged cells leave it: one fills gaps in the other.

    The row that was found to be the header is `upper` if the other is `below` it.
    """
    header, other = (upper, lower) if below else (lower, upper)
    if len(upper) != len(lower) or sum(map(bool, other)) < 2 or any(map(_has_digit, other)):
        return False
    return any(theirs and not ours for ours, theirs in list(zip(header, other, strict=True))[below:])


def _stacked(upper: Sequence[str], lower: Sequence[str], expected: Collection[str]) -> list[str]:
    """A name in the upper row also stands over the empty cells to its right.

    >>> _stacked(["Site", "Latitude", "", "Position", ""], ["", "deg", "min", "x", "y"], ())
    ['Site', 'Latitude deg', 'Latitude min', 'x', 'y']
    """
    spanning: Iterable[str] = accumulate(upper, lambda left, cell: cell or left)
    return [
        below if known_names([below], expected) else f"{over if below else above} {below}".strip()
        for above, over, below in zip(upper, spanning, lower, strict=True)
    ]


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
    if any(map(_SPELLED_PLACE.match, first)):
        return True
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
    is_bare = all(cell.lower() in NO_VALUE for cell in record)
    return (is_bare or any(map(is_unit_label, record))) and not any(
        re.match(r"[-+.]?\d|[(\[][-+]?\d[\d.]*,|(?i:point)", cell) for cell in record
    )


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))
