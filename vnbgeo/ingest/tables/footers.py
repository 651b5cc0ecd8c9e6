"""The rows of totals, counts or notes that end a table."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.names import is_position_name

FOOTER_ROWS = 40
_SUMMARY = re.compile(
    r"(?i)((grand |sub-?)?totals?|totale|totaal|gesamt\w*|insgesamt)\b[^_]*"
    r"|(sum|summe|suma|somme|average|avg|mean|minimum|maximum|итого|всего|合计|合計|总计)[.:]?"
)
_STATISTIC = re.compile(r"(?i)(grand total|average|mean|minimum|maximum):?")
_NOTE = re.compile(
    r"(?i)[#*©`]|-{3}|={3}|(sources?|notes?|quelle|fuente|fonte|notas?)\s*:|(end|eof)$"
    r"|(generated|exported|created|printed|copyright|page \d+)\b"
)
_SENTENCE = re.compile(r"[^\W\d_]{2}.*\s.*[^\W\d_]{2}|\(?\d[\d,.]* (?i:rows?|records?)")


def footer_length(last: Sequence[Sequence[str]], header: Sequence[str]) -> int:
    """How many of a table's last records are its footer.

    >>> footer_length([["a", "1", "2"], ["Total", "", "2"], ["Source: our survey"]], ["id", "n", "value"])
    2
    """
    placing = [at for at, name in enumerate(header) if is_position_name(name)]
    for length, at in enumerate(reversed(range(len(last)))):
        if not _is_footer(last[at], last[:at], len(header), placing):
            return length
    return len(last)


def footer_warning(path: Path, rows: Sequence[int]) -> str:
    noun = "rows" if len(rows) > 1 else "row"
    return f"{path}: {noun} {listed(rows)}: left out as a footer of totals or notes"


def _is_footer(record: Sequence[str], above: Sequence[Sequence[str]], width: int, placing: list[int]) -> bool:
    """`placing` are the columns of positions. A station may be called Total, if its position is no sum."""
    filled = [cell for cell in record if cell]
    if placing and len(record) >= width and all(re.search(r"\d", record[at]) for at in placing):
        is_summed = _SUMMARY.fullmatch(filled[0]) and _dwarfs(record, above, placing)
        return bool(is_summed or _STATISTIC.fullmatch(filled[0]))
    at = record.index(filled[0])
    fullest = max((sum(map(bool, each)) for each in above), default=width)
    if _SUMMARY.fullmatch(filled[0]):
        # A provider may be called Total, and a census has a "Total" of both sexes in every row.
        is_usual = any(filled[0] in each[at : at + 1] for each in above)
        return not is_usual and (len(filled) < fullest or width == 2 or len(record) != width or bool(placing))
    if _NOTE.match(filled[0]):
        return len(filled) <= fullest / 2 or len(record) != width or (bool(placing) and ":" in filled[0])
    is_alone = len(filled) == 1 and (len(record) < width or fullest > 2)
    return is_alone and bool(_SENTENCE.search(filled[0][:200]))


def _dwarfs(record: Sequence[str], above: Sequence[Sequence[str]], placing: list[int]) -> bool:
    """Whether its largest coordinate is far beyond those of the rows above."""

    def largest(rows: Sequence[Sequence[str]]) -> float:
        figures = (re.search(r"\d+([.,]\d+)?", row[at]) for row in rows for at in placing if at < len(row))
        return max((float(figure[0].replace(",", ".")) for figure in figures if figure), default=math.inf)

    return largest([record]) > 1.5 * largest(above)
