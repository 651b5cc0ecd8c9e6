"""The ways in which dates and times are written, as regular expressions with named fields.

A pattern is a date, then perhaps a time of day, then perhaps a zone. No pattern depends on which digits a
text has, so texts that differ only in their digits have their fields in the same places.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from vnbgeo.model import Ints

_LONGEST_TEXT = 80
_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
# Hours ahead of UTC, for the abbreviations that stand for one offset all over the world.
ZONE_HOURS = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"MEZ": 1, "MESZ": 2, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "PKT": 5, "WIB": 7, "WITA": 8, "WIT": 9},
    **{"HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "BRT": -3},
}
# These mean different things in different countries or years, so only a time zone can settle them.
_SHARED_ZONES = ("ADT", "AST", "BST", "CDT", "CST", "DST", "IDT", "IST", "MSK", "NDT", "NST", "PST", "SST")

_MONTH = rf"(?P<month_name>{'|'.join(MONTHS)}|sept|{'|'.join(name[:3] for name in MONTHS)})\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,?[ ])?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_CLOCK = r"""
    (?P<hour> \d\d | \d(?=[-:_.]\d\d|[ ]?[ap]\.?m|h) )
    (?: (?P<colon>[-:_.h]?) (?P<minute>\d\d)
        (?: (?:(?P=colon)|(?<=h\d\d)m) (?P<second>\d\d) (?:[.,](?P<fraction>\d+))? )? | h(?![a-z]) )?
    (?: [ _]? (?P<half>[ap])\.?m\.?(?![a-z]) )?"""
_ZONE = rf"""
    (?: [ _]? (?: (?:UTC|GMT)?[ ]? (?P<sign>[-+]) (?P<zone_hour>\d\d|\d(?=:)|(?<=[CT][-+])\d)
                  (?: :?(?P<zone_minute>\d\d) )?
                | (?P<zone>{"|".join([*ZONE_HOURS, *_SHARED_ZONES])}) (?![a-z]) ) )?"""
_ZONE_IN_WORDS = r"(?(sign) (?: [ ]?\[[\w/+-]+\] | [ ]\([a-z ]+\) | [ ][a-z]{3,4}$ )? )"
_BETWEEN = r"(?P<between> [-T_:.] | ,?[ ](?:at[ ]|-[ ])? | (?<=\d\d) )"


def _patterns(year: str, last_year: str, is_whole: bool) -> list[re.Pattern[str]]:
    """`year` matches a year that comes first, and `last_year` one that ends a date.

    Some spellings are clear only if the time `is_whole` of the text.
    """
    first, last = rf"(?P<year>{year})", rf"(?P<year>{last_year})(?!\d)"
    dates = (
        rf"{first} (?P<mark>[-/_]|\.[ ]?) (?P<month>\d\d?) (?P=mark) (?P<day>\d\d?) (?:\.(?=[ ]|$))?",
        rf"{first} (?P<month>\d\d) (?P<day>\d\d)",
        rf"(?P<first>\d\d?) (?P<mark>[-/_]|\.[ ]?) (?P<middle>\d\d?) (?P=mark) {last} (?:\.(?=[ ]|$))?",
        rf"{first} [-/_ ] {_MONTH} [-/_ ] {_DAY}",
        rf"{_DAY} \.?[-/_ ]? {_MONTH} ,?[-/_ ]? {last}",
        rf"{_MONTH} [-/_ ] {_DAY} ,?[-/_ ] {last}",
    )
    spellings = [
        rf"{_MONTH} [ ] {_DAY} (?P<between>[ ]) (?=\d\d?:) {_CLOCK} {_ZONE} [ ] {first}",  # as `date` prints
        *(rf"{date} (?: {_BETWEEN} {_CLOCK} {_ZONE} {_ZONE_IN_WORDS} )?" for date in dates),
    ]
    if is_whole:
        spellings += [
            rf"{date} {_BETWEEN} {_CLOCK} [ ] (?P<place>[a-z]+(?:/[a-z_]+){{1,2}})" for date in dates
        ]
        spellings += [rf"(?=\d\d?:) {_CLOCK} {_ZONE} ,?[ ] {date}" for date in dates]
    flags = re.VERBOSE | re.IGNORECASE | re.ASCII
    return [re.compile(rf"(?<!\d) {_WEEKDAY} {each} (?!\d)", flags) for each in spellings]


_IN_A_CELL = _patterns(r"\d{4}", r"\d{4}|\d\d", is_whole=True)
# Among other words and numbers, only a year in full shows that there is a date.
IN_A_NAME = _patterns(r"(?:19|20)\d\d", r"(?:19|20)\d\d", is_whole=False)
# Seconds to nanoseconds since 1970, from 2001 to 2032. Later ones would look like 2013121618, an hour.
EPOCH = r"1(?:[0-8]\d|9[0-8])\d{7}(?:\d{3}){0,3}"


@dataclass(frozen=True, eq=False)
class Fields:
    """Texts that differ only in their digits."""

    match: re.Match[str]
    characters: np.ndarray  # by [text, position]

    def text(self, name: str) -> str:
        return (name in self.match.re.groupindex and self.match[name]) or ""

    def number(self, name: str, most_digits: int = 4) -> Ints:
        """Zero where the spelling lacks the field."""
        start = self.match.start(name)
        digits = self.characters[:, start : start + min(len(self.text(name)), most_digits)] - ord("0")
        return digits @ 10 ** np.arange(digits.shape[1])[::-1]


def by_spelling(texts: pd.Series) -> Iterator[tuple[Ints, Fields]]:
    """Each spelling is matched once, however many texts have it, and their digits are read as arrays."""
    cells = pa.array(texts, pa.large_string())
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    _, offsets, data = cells.buffers()
    content = data.to_pybytes() if data else b""
    zeroed = [None, offsets, pa.py_buffer(content.translate(_ZEROED))]
    shapes = pa.Array.from_buffers(cells.type, len(cells), zeroed, offset=cells.offset).dictionary_encode()
    starts = np.frombuffer(offsets, np.int64, len(cells), 8 * cells.offset)
    which = shapes.indices.to_numpy()
    groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    for shape, at in zip(shapes.dictionary.to_pylist(), groups, strict=False):
        matches = (pattern.fullmatch(shape) for pattern in _IN_A_CELL if len(shape) <= _LONGEST_TEXT)
        if match := next(filter(None, matches), None):
            windows = np.lib.stride_tricks.sliding_window_view(np.frombuffer(content, np.uint8), len(shape))
            yield at, Fields(match, windows[starts[at]])
