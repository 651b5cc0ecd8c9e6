"""A latitude and a longitude in one cell, such as `45.51, -9.12` or `45°30'N 9°7'W`."""

import re

import numpy as np
import pandas as pd
import shapely

from vnbgeo.ingest.tables.degrees import parse_angle
from vnbgeo.ingest.tables.names import axis_named, words
from vnbgeo.ingest.tables.table import Table

_SAMPLED_ROWS = 20
_LONGEST_PAIR = 128
# The ways to part a cell, the surest first. A comma may also be a decimal mark.
_PARTINGS = [
    re.compile(pattern)
    for pattern in (
        r"(\d.*?[NSEW])[\s,;/]*(\d.*[NSEW])",
        r"([NSEW]\s*\d.*?)[\s,;/]*([NSEW]\s*\d.*)",
        r"([^;/]+)[;/]([^;/]+)",
        r"(?=.*(?:[.°]|, ))([^,]+),([^,]+)",
        r"(\S+[.,°]\S+?)\s*,?\s+(\S+)",
    )
]


def pair_columns(table: Table) -> list[str]:
    return [name for name in table.rows if holds_pairs(table, name)]


def holds_pairs(table: Table, column: str) -> bool:
    return any(np.all(np.abs(_pair(text, False)) <= 360) for text in _sample(table, column))


def states_order(table: Table, column: str) -> bool:
    """Whether the column's name, or the letters in its cells, say which comes first."""
    is_lettered = any(re.search("[NS]", text) for text in _sample(table, column))
    return is_lettered or len(_axes(column)) == 2 or words(column) == ["geo", "point", "2d"]


def read_pairs(table: Table, column: str) -> np.ndarray:
    """Points, or None. The latitude comes first, as in ISO 6709, unless the name or the letters differ."""
    is_turned = _axes(column) == ["x", "y"]
    which, texts = pd.factorize(table.strings(column))
    lon, lat = np.array([_pair(text, is_turned) for text in texts.tolist()]).reshape(-1, 2)[which].T
    return np.where(np.isnan(lon + lat), np.array(None), shapely.points(lon, lat))


def _sample(table: Table, column: str) -> list[str]:
    return [cell.strip() for cell in table.rows[column].dropna()[:_SAMPLED_ROWS] if isinstance(cell, str)]


def _axes(column: str) -> list[str]:
    parted = re.sub(r"(?i)(lat(?:itude)?|lo?ng?(?:itude)?)(?=l)", r"\1 ", column)
    return [axis for axis in map(axis_named, words(parted)) if axis]


def _pair(text: str, is_turned: bool) -> tuple[float, float]:
    """The longitude and the latitude, or NaN."""
    text = text[: _LONGEST_PAIR + 1].strip("()[] ")
    if len(text) <= _LONGEST_PAIR and (
        match := next(filter(None, (p.fullmatch(text) for p in _PARTINGS)), None)
    ):
        first, second = match[1].strip(), match[2].strip()
        if re.search("[EW]", first) or (is_turned and not re.search("[NS]", first)):
            first, second = second, first
        return parse_angle(second, "EW"), parse_angle(first, "NS")
    return np.nan, np.nan
