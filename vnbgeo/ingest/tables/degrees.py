"""Angles in degrees, minutes and seconds: written in one cell, or spread over several columns."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from vnbgeo.ingest.tables.names import PARTS, angle_part, axis_named
from vnbgeo.ingest.tables.numerals import parse_decimals
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Floats

HEMISPHERES = {"x": "EW", "y": "NS"}
_LONGEST_ANGLE = 64  # characters; it keeps the patterns below quick
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}(?:(?:\s*[°º˚d:]\s*|\s+){_PART}(?:(?:\s*['′’´m:]\s*|\s+){_PART})?)?"
    r"\s*(?:[°º˚d'′’´m\"″”]{1,2}|(?<=\d)(?-i:s)(?=\s*[NSEW]))?\s*([NSEW]?)",
    re.IGNORECASE,
)
_SECONDS = r"\d\d(?:[.,]\d+)?"
# Other arrangements, each with its rewriting into one that _ANGLE reads.
_REWRITINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?i)\b(?:(n)orth|(s)outh|(e)ast|(w)est)\b", lambda word: word[0][0].upper()),
        (r"(?i)(?<=\d)\s*deg(?:rees?)?\.?", "°"),
        (r"(?i)(?<=\d)\s*min(?:utes?)?\.?", "'"),
        (r"(?i)(?<=\d)\s*sec(?:onds?)?\.?", '"'),
        (r"(?<=\d)[-_](?=\d)", " "),  # 45-27-51.0N
        (r"^([NSEW]\s*)?(\d{1,3})\.(\d\d)\.(\d\d(?:\.\d+)?)(?=\s*[NSEW]$|(?(1)$|(?!)))", r"\1\2 \3 \4"),
        (rf"^(\d{{1,3}})\s*°?\s*([NSEW])\s*(\d\d)({_SECONDS})$", r"\1 \3 \4\2"),  # 45N2751
        (r"^(\d{1,3})\s*°?\s*([NSEW])\s*(\d\d?(?!\d).*)$", r"\2\1 \3"),  # 45°N27'51"
        # 452751N and 4527.85N. Five digits could be either, unless they start with a zero.
        (rf"^(?=.*[NSEW])([NSEW]?\s*)(\d{{2,3}})(\d\d)({_SECONDS}\s*[NSEW]?)$", r"\1\2 \3 \4"),
        (rf"^(?=.*[NSEW])([NSEW]?\s*)(0?\d\d)({_SECONDS}\s*[NSEW]?)$", r"\1\2 \3"),
    )
]


def parse_angle(text: str, hemispheres: str) -> float:
    """Degrees, or NaN. `hemispheres` is "NS" or "EW".

    >>> parse_angle("45°30′36″ S", "NS"), parse_angle("E 9 7,5", "EW"), parse_angle("9°N", "EW")
    (-45.51, 9.125, nan)
    >>> parse_angle("45-30-36.0N", "NS"), parse_angle("009W0730", "EW"), parse_angle("453036N", "NS")
    (45.51, -9.125, 45.51)
    """
    if len(text) > _LONGEST_ANGLE:
        return math.nan
    text = text.replace("−", "-")
    for pattern, replacement in _REWRITINGS:
        text = pattern.sub(replacement, text)
    match = _ANGLE.fullmatch(text)
    if match is None or (match[5] == "s" and "m" in text):  # the s could be for seconds or for south
        return math.nan
    side = (match[1] + match[5]).upper()
    parts = [float(part.replace(",", ".")) for part in match.group(2, 3, 4) if part]
    whole_until_last = all(part.is_integer() for part in parts[:-1])
    if side not in ("", "+", "-", *hemispheres) or not whole_until_last or max(parts[1:], default=0) > 60:
        return math.nan
    degrees = sum(part * 60 ** (2 - at) for at, part in enumerate(parts)) / 3600
    return -degrees if side in ("-", hemispheres[1]) else degrees


def parts_beside(table: Table, column: str, axis: str) -> dict[str, str]:
    """The columns of minutes, seconds and hemisphere that go with one of degrees.

    They are named like it, as `lat_min` is like `lat_deg`, or follow it with names such as `Min`.
    """
    names, stem = list(table.rows), angle_part(column)[0]
    found = {part: name for name in names for other, part in [angle_part(name)] if part and other == stem}
    for name in names[names.index(column) + 1 :][: len(PARTS)]:
        other, part = angle_part(name)
        if name not in found.values():
            if not (part or _holds_hemispheres(table, name, axis)) or (part and other):
                break
            if part or axis_named(name) == axis or len(name) <= 3:
                found.setdefault(part or "hemisphere", name)
    if "hemisphere" in found and not _holds_hemispheres(table, found["hemisphere"], axis):
        del found["hemisphere"]
    if "minutes" not in found or not _mostly_whole(table.numbers(column, decimal_marks_only=True)):
        found = {"hemisphere": found["hemisphere"]} if "hemisphere" in found else {}  # lat_min is a minimum
    return {part: found[part] for part in PARTS if found.get(part, column) != column}


def parts_listed(table: Table, columns: Sequence[str], axis: str) -> dict[str, str]:
    """Which is which among the columns that the study lists. The hemisphere may stand anywhere."""
    sides = [name for name in columns[1:] if _is_lettered(table, name)]
    if len(columns) > 1 and _holds_hemispheres(table, columns[0], axis):
        sides = [columns[0]]
    numbers = [name for name in columns if name not in sides[:1]]
    if len(numbers) == len(columns) == 4:
        sides = [numbers.pop()]
    parts = dict(zip(("degrees", "minutes", "seconds"), numbers, strict=False))
    return parts | ({"hemisphere": sides[0]} if sides else {})


def read_degrees(table: Table, column: str, parts: dict[str, str], axis: str) -> Floats:
    """NaN where a row holds no angle, or where its parts contradict each other."""
    degrees = _angles(table, column, axis)
    is_negative, size = np.signbit(degrees), np.abs(degrees)
    for part, per_degree in (("minutes", 60), ("seconds", 3600)):
        if part in parts:
            texts = table.strings(parts[part]).str.rstrip("'′’\"″”")
            amount = parse_decimals(texts.replace("", "0"))
            is_negative |= (amount < 0) & (size == 0)  # a spreadsheet cannot hold -0 degrees
            whole_so_far = np.abs((steps := size * per_degree / 60) - np.round(steps)) < 1e-9
            sound = (np.abs(amount) <= 60) & ((amount >= 0) | is_negative) & (whole_so_far | (amount == 0))
            size = np.where(sound, size + np.abs(amount) / per_degree, np.nan)
    if "hemisphere" in parts:
        side = _sides(table, parts["hemisphere"])
        positive, negative = ((side == letter).to_numpy(bool) for letter in HEMISPHERES[axis])
        size = np.where(negative | (positive & ~is_negative), size, np.nan)
        is_negative = negative
    return np.where(is_negative, -size, size)


def _angles(table: Table, column: str, axis: str) -> Floats:
    degrees = table.numbers(column, decimal_marks_only=True)
    # 9E0730 is no number with an exponent, but nine degrees east.
    if (spelled := ~(np.abs(degrees) <= 360)).any():
        which, texts = pd.factorize(table.take(spelled).strings(column))
        angles = np.array([parse_angle(text, HEMISPHERES[axis]) for text in texts.tolist()])[which]
        degrees[spelled] = np.where(np.isnan(angles), degrees[spelled], angles)
    return degrees


def _sides(table: Table, column: str) -> pd.Series:
    words = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W", "NORD": "N", "SUD": "S", "EST": "E"}
    return table.strings(column).str.upper().replace(words)


def _is_lettered(table: Table, column: str) -> bool:
    return bool(table.strings(column).str.isalpha().mean() > 0.5)


def _holds_hemispheres(table: Table, column: str, axis: str) -> bool:
    """O is east in German and west in French. It counts here, so that its rows are reported."""
    sides = _sides(table, column)
    return bool(sides[sides != ""].isin([*HEMISPHERES[axis], "O", "OUEST", "OESTE", "OST"]).mean() > 0.5)


def _mostly_whole(degrees: Floats) -> bool:
    return bool((degrees % 1 > 0).sum() <= len(degrees) / 2)
