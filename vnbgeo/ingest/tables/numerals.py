"""Numbers as people write them."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from vnbgeo.model import Bools, Floats

MARKS = ".,"
EITHER_WAY = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1,234 is a little over one, or over a thousand
# What stands in a cell that has no value, in lower case.
NO_VALUE = ("", "-", "--", "–", "—", "..", "na", "n/a", "n.a.", "#n/a", "nil", "null", "none", "nan", "\\n")
_AS_ASCII = str.maketrans("−–－．，０１２３４５６７８９", "---.,0123456789")
_UNGROUPED = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
# Groups of three digits; in India, of two before the last.
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2}([.,'’\s])(?:(?:\d{3}\2)*|(?<=,)(?<!\d{3},)(?:\d\d,)+)\d{3})(?:(?!\2)[.,](\d*))?"
)


class NumberParser:
    """Reads one column, whole or block by block, and learns from it what its points and commas mean.

    A mark before three digits is settled by the `stated` decimal mark, else by how the rest of the column
    uses that same mark, else by its being the file's `likely` decimal mark.
    """

    def __init__(self, stated: str | None, likely: str | None) -> None:
        self._stated, self._likely = stated, likely
        self._decimal_marks: set[str] = set()
        self._thousands_marks: set[str] = set()
        self._largest_unmarked, self._smallest_doubtful = 0.0, np.inf
        self._read_as_thousands: dict[str, set[bool]] = {mark: set() for mark in MARKS}

    def parse(self, texts: pd.Series) -> tuple[Floats, dict[str, Bools]]:
        """The numbers, NaN where there is none; and for each mark, the cells whose value hangs on it."""
        if (values := _plain_floats(texts)) is not None:
            ungrouped, marks = np.isfinite(values), "."
            if (self._stated or "." in self._decimal_marks) and self.marks_thousands(".") is False:
                return values, {}  # the column has nothing more to tell
        else:
            texts = texts if texts.str.isascii().all() else texts.str.translate(_AS_ASCII)
            values, ungrouped, marks = *self._parse_any(texts), MARKS
        uses = {mark: texts.str.contains(mark, regex=False).to_numpy(bool) for mark in marks}
        marked = np.logical_or.reduce(list(uses.values()))
        doubtful = texts.str.fullmatch(EITHER_WAY).to_numpy(bool) if marked.any() else marked
        self._decimal_marks |= {mark for mark in uses if (uses[mark] & ungrouped & ~doubtful).any()}
        self._largest_unmarked = np.abs(values[ungrouped & ~marked]).max(initial=self._largest_unmarked)
        self._smallest_doubtful = np.abs(values[doubtful]).min(initial=self._smallest_doubtful)
        hanging = {mark: here for mark in uses if (here := doubtful & uses[mark]).any()}
        for mark, here in hanging.items():
            self._read_as_thousands[mark].add(thousands := bool(self.marks_thousands(mark)))
            if thousands:
                values[here] = np.round(values[here] * 1000)
        return values, hanging

    def marks_thousands(self, mark: str) -> bool | None:
        """None if what has been read so far does not tell."""
        if self._stated:
            return mark != self._stated
        if (mark in self._thousands_marks) != (mark in self._decimal_marks):
            return mark in self._thousands_marks
        # 987 beside 1.234 is how a census writes counts, whatever its coordinates look like.
        like_counts = 100 <= self._largest_unmarked < 1000 and self._smallest_doubtful < 10
        return False if mark == self._likely and not self._decimal_marks and not like_counts else None

    def is_settled(self, mark: str) -> bool:
        """Whether every cell that hangs on this mark was read as the whole column says it should be."""
        return self._read_as_thousands[mark] <= {self.marks_thousands(mark)}

    def _parse_any(self, texts: pd.Series) -> tuple[Floats, Bools]:
        ungrouped = texts.str.fullmatch(_UNGROUPED).to_numpy(bool)
        values = np.full(len(texts), np.nan)
        values[ungrouped] = _floats(texts[ungrouped].str.replace(",", ".", regex=False))
        others = ~ungrouped & (texts != "").to_numpy(bool)
        which, distinct = pd.factorize(texts[others])
        grouped = [_GROUPED.fullmatch(text) for text in distinct.tolist()]
        values[others] = np.array([_grouped_value(match) if match else np.nan for match in grouped])[which]
        self._thousands_marks |= {match[2] for match in grouped if match}
        return values, ungrouped


def parse_numbers(texts: pd.Series, stated: str | None, likely: str | None) -> tuple[Floats, Bools]:
    """The numbers of a whole column, NaN where there is none; and which of them could be read in two ways.

    >>> parse_numbers(pd.Series(["1,234", "2,5", "1 000", "many"]), None, None)[0].tolist()
    [1.234, 2.5, 1000.0, nan]
    """
    parser = NumberParser(stated, likely)
    values, hanging = parser.parse(texts)
    ambiguous = np.zeros(len(texts), bool)
    for mark, here in hanging.items():
        ambiguous |= here & (not parser.is_settled(mark))
    return np.where(ambiguous, np.nan, values), ambiguous


def parse_decimals(texts: pd.Series) -> Floats:
    """For numbers that never reach a thousand, such as degrees: any point or comma marks the decimals."""
    values = _plain_floats(texts)
    return parse_numbers(texts.str.replace(",", ".", regex=False), ".", None)[0] if values is None else values


def _plain_floats(texts: pd.Series) -> Floats | None:
    """The quick way, for a column that holds nothing but numbers as programs write them."""
    with suppress(pa.ArrowInvalid):
        _floats(texts[:64])  # a cast is slow to fail
        return _floats(texts)
    return None


def _floats(texts: pd.Series) -> Floats:
    return np.array(pa.array(texts, pa.large_string()).cast(pa.float64()), float)


def _grouped_value(match: re.Match[str]) -> float:
    return float(f"{match[1].replace(match[2], '')}.{match[3] or 0}")
