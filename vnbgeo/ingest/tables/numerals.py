"""Numbers and angles as people write them."""

import math
import re

import numpy as np
import pandas as pd

from vnbgeo.model import Bools, Floats

EITHER_WAY = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1,234 is a little over one, or over a thousand
_UNGROUPED = r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}(?:(?:\s*[°º˚d:]\s*|\s+){_PART}(?:(?:\s*['′’m:]\s*|\s+){_PART})?)?"
    r"\s*(?:[°º˚d'′’m\"″”]{1,2}|(?<=\d)(?-i:s)(?=\s*[NSEW]))?\s*([NSEW]?)",
    re.IGNORECASE,
)


def parse_numbers(texts: pd.Series, stated: str | None, likely: str | None) -> tuple[Floats, Bools]:
    """The numbers, NaN where there is none; and which of them could be read in two ways.

    A mark before three digits is settled by the `stated` decimal mark, else by how the rest of the column
    uses that same mark, else by its being the file's `likely` decimal mark.

    >>> parse_numbers(pd.Series(["1,234", "2,5", "1 000", "many"]), None, None)[0].tolist()
    [1.234, 2.5, 1000.0, nan]
    """
    texts = texts.str.replace("−", "-", regex=False)
    ungrouped, doubtful = (texts.str.fullmatch(form).to_numpy(bool) for form in (_UNGROUPED, EITHER_WAY))
    values = np.full(len(texts), np.nan)
    values[ungrouped] = _floats(texts[ungrouped].str.replace(",", ".", regex=False))
    others = ~ungrouped & (texts != "").to_numpy(bool)
    grouped = [_GROUPED.fullmatch(text) for text in texts[others]]
    values[others] = [_grouped_value(match) if match else np.nan for match in grouped]
    ambiguous = np.zeros(len(texts), bool)
    if doubtful.any():
        uses = {mark: texts.str.contains(mark, regex=False).to_numpy(bool) for mark in ".,"}
        decimal_marks = {mark for mark in uses if (uses[mark] & ungrouped & ~doubtful).any()}
        group_marks = {match[2] for match in grouped if match}
        for mark in uses:
            here = doubtful & uses[mark]
            is_decimal = mark in decimal_marks or (mark == likely and not decimal_marks)
            if mark != stated if stated else mark in group_marks - decimal_marks:
                values[here] = np.round(values[here] * 1000)
            elif not stated and (not is_decimal or mark in group_marks):
                ambiguous |= here
    return np.where(ambiguous, np.nan, values), ambiguous


def parse_angle(text: str, hemispheres: str) -> float:
    """Degrees, or NaN. `hemispheres` is "NS" or "EW".

    >>> parse_angle("45°30′36″ S", "NS"), parse_angle("E 9 7,5", "EW"), parse_angle("9°N", "EW")
    (-45.51, 9.125, nan)
    """
    match = _ANGLE.fullmatch(text.replace("−", "-"))
    if match is None or (match[5] == "s" and "m" in text):  # the s could be for seconds or for south
        return math.nan
    side = (match[1] + match[5]).upper()
    parts = [float(part.replace(",", ".")) for part in match.group(2, 3, 4) if part]
    whole_until_last = all(part.is_integer() for part in parts[:-1])
    if side not in ("", "+", "-", *hemispheres) or not whole_until_last or max(parts[1:], default=0) > 60:
        return math.nan
    degrees = sum(part * 60 ** (2 - at) for at, part in enumerate(parts)) / 3600
    return -degrees if side in ("-", hemispheres[1]) else degrees


def _floats(texts: pd.Series) -> Floats:
    return texts.astype("string[pyarrow]").astype("double[pyarrow]").to_numpy(float)


def _grouped_value(match: re.Match[str]) -> float:
    return float(f"{match[1].replace(match[2], '')}.{match[3] or 0}")
