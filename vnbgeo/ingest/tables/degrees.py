"""Angles in degrees, minutes and seconds: written in one cell, or spread over several columns."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from vnbgeo.ingest.tables.names import PARTS, angle_part, axis_named, plain, words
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
_PACKING = re.compile(r"(?i)(?<![a-z])(d{1,3}\.?mm(ss)?|dms)(?![a-z])")
_SIDE_NAME = re.compile(r"n_?s|e_?[wo]|w_?e|hem(i|isphere|isferio)?(_\d)?")
_SIDE_WORDS = {
    "N": "NORTH|NORD|NORTE",
    "S": "SOUTH|SUD|SUR|SUL|SÜD",
    "E": "EAST|EST|ESTE|LESTE|OST",
    "W": "WEST|OUEST|OESTE|OVEST",
}
# Other arrangements, each with its rewriting into one that _ANGLE reads.
_REWRITINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        *((rf"(?i)(?<![a-z])(?:{spellings})\b", side) for side, spellings in _SIDE_WORDS.items()),
        (r"(?i)(?<=\d)\s*deg(?:rees?)?\.?", "°"),
        (r"(?i)(?<=\d)\s*min(?:utes?)?\.?", "'"),
        (r"(?i)(?<=\d)\s*sec(?:onds?)?\.?", '"'),
        (r"(?<=\d)[-_](?=\d)", " "),  # 45-27-51.0N
        (r"^([NSEW+-]?\s*)(\d{1,3})\.(\d\d)\.(\d\d(?:\.\d+)?\s*[NSEW]?)$", r"\1\2 \3 \4"),  # 45.27.51
        (r"^(\d{1,3})([NSEW])(\d\d)(\d\d)(\d\d)$", r"\1 \3 \4.\5\2"),  # 45N275130, with hundredths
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
    text = text.replace("−", "-").replace("–", "-")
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

    They are named like it, as `lat_min` is like `lat_deg`, or follow it with names such as `Min`, or none.
    """
    names, stem = list(table.rows), angle_part(column)[0]
    parts = {name: angle_part(name) for name in names if name != column}
    found = {part: name for name, (other, part) in parts.items() if part and other == stem}
    following = names[names.index(column) + 1 :][: len(PARTS)]
    for name in (name for name in following if name not in found.values()):
        other, part = parts[name]
        is_unnamed = name in table.nameless or other == stem or _is_numbered_like(name, column)
        # Beside decimal degrees, a column of N or S may be for no, sí or an antenna's direction.
        is_paired = re.sub(r"_\d+$", "", plain(name)) in table.repeated
        may_be_side = is_unnamed or is_paired or axis_named(name) == axis or "minutes" in found
        if may_be_side and _holds_hemispheres(table, name, axis):
            found.setdefault("hemisphere", name)
        elif part and part != "hemisphere" and not other:
            found.setdefault(part, name)
        elif is_unnamed and _holds_sixtieths(table, name):
            found.setdefault("seconds" if "minutes" in found else "minutes", name)
        else:
            break
    sides = [found["hemisphere"]] if "hemisphere" in found else []
    # A hemisphere elsewhere in the table could be that of another column of degrees.
    if not any(part == "degrees" and axis_named(name) == axis for name, (_, part) in parts.items()):
        sides += [
            name for name, (_, part) in parts.items() if part == "hemisphere" and axis_named(name) == axis
        ]
        sides += [name for name in parts if _SIDE_NAME.fullmatch(plain(name))]
    side = next((name for name in sides if _holds_hemispheres(table, name, axis)), None)
    if "minutes" not in found or not _mostly_whole(table.numbers(column, decimal_marks_only=True)):
        found = {}  # lat_min is a minimum
    return {part: name for part in PARTS if (name := side if part == "hemisphere" else found.get(part))}


def likely_parts(table: Table, column: str) -> list[str]:
    """The columns that follow one of whole degrees and could be its minutes and seconds, by their values."""
    degrees, names = table.numbers(column, decimal_marks_only=True), list(table.rows)
    if np.isnan(degrees).all() or (degrees % 1 > 0).any():
        return []
    following = names[names.index(column) + 1 :][:2]
    return list(takewhile(lambda name: not axis_named(name) and _holds_sixtieths(table, name), following))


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
        side = _sides(table, parts["hemisphere"], axis)
        positive, negative = ((side == letter).to_numpy(bool) for letter in HEMISPHERES[axis])
        size = np.where(negative | (positive & ~is_negative), size, np.nan)
        is_negative = negative
    elif _is_named_negative(table, column, axis):
        if (degrees > 0).any() and (degrees < 0).any():
            table.errors.add(
                f"{table.path}: {column} counts towards {HEMISPHERES[axis][1]} by its name or unit, but has "
                "both signs; leave out that word, and make south and west negative"
            )
        is_negative = np.ones(len(size), bool)
    return np.where(is_negative, -size, size)


def _angles(table: Table, column: str, axis: str) -> Floats:
    degrees = table.numbers(column, decimal_marks_only=True)
    # 9E0730 is no number with an exponent, but nine degrees east.
    if (spelled := ~(np.abs(degrees) <= 360)).any():
        which, texts = pd.factorize(table.take(spelled).strings(column))
        if axis == "x" and _o_is_west(column, texts):
            texts = texts.str.replace(r"(?<![A-Za-z])O(?![A-Za-z])", "W", regex=True)
        angles = np.array([parse_angle(text, HEMISPHERES[axis]) for text in texts.tolist()])[which]
        degrees[spelled] = np.where(np.isnan(angles), degrees[spelled], angles)
    if packing := _PACKING.search(f"{column} {table.units.get(column, '')}"):
        is_plain = table.strings(column).str.fullmatch(r"[-+]?\d+([.,]\d+)?").to_numpy(bool)
        degrees[is_plain] = _unpacked(table, column, degrees[is_plain], packing[0].lower())
    return degrees


def _unpacked(table: Table, column: str, numbers: Floats, packing: str) -> Floats:
    """Plain numbers whose digits are degrees, minutes and seconds, as the column's name says."""
    size = np.abs(numbers)
    if packing == "dms" and (size % 1 > 0).any() and not (size > 360).any():
        table.errors.add(
            f"{table.path}: {column} is named for degrees, minutes and seconds, but holds plain numbers; "
            'end its name in "DD.MMSS" if 45.3036 is 45°30′36″, or else leave out "DMS"'
        )
    # The number then ends in whole seconds or minutes. Rounding keeps a minute from being lost.
    has_seconds = packing.endswith("s")
    size = np.round(size * (1 if "." not in packing else 10_000 if has_seconds else 100), 8)
    size, seconds = np.divmod(size, 100) if has_seconds else (size, np.zeros(len(size)))
    whole, minutes = np.divmod(size, 100)
    degrees = np.copysign(whole + minutes / 60 + seconds / 3600, numbers)
    return np.where((minutes < 60) & (seconds <= 60), degrees, np.nan)


def _is_named_negative(table: Table, column: str, axis: str) -> bool:
    """As `Longitude (W)` and `latitud_sur` are. `lon_west` may be the corner of a square, and is not."""
    label = f"{column} ({table.units.get(column, '')})".upper()
    positive, negative = HEMISPHERES[axis][0], HEMISPHERES[axis][1]
    if re.search(rf"\b({positive}|{_SIDE_WORDS[positive]})\b|NEG|MINUS|[-−](?!\w)|=", label):
        return False  # it explains the signs
    english, _, others = _SIDE_WORDS[negative].partition("|")
    ending = rf"([°º(\[ ]|DEGREES?_)({negative}|{english})\s*[)\](]"
    return bool(re.search(rf"{ending}|(?<![^\W_])({others})(?![^\W_])", label))


def _o_is_west(column: str, texts: pd.Index | pd.Series) -> bool:
    """O is east in German and Dutch. A Spanish or Italian name, or an E beside it, shows that it is west."""
    has_east = texts.str.contains(r"(?:^|[^A-Za-z])E(?:[^A-Za-z]|$)").any()
    return bool(has_east or {"longitud", "longitudine"} & set(words(column)))


def _sides(table: Table, column: str, axis: str) -> pd.Series:
    sides = table.strings(column).str.upper()
    spellings = {word: side for side, each in _SIDE_WORDS.items() for word in each.split("|")}
    if "sign" in words(column):
        spellings |= dict(zip(("+", "-", "1", "-1"), HEMISPHERES[axis] * 2, strict=True))
    if axis == "x" and _o_is_west(column, sides):
        spellings["O"] = "W"
    return sides.replace(spellings)


def _is_lettered(table: Table, column: str) -> bool:
    return bool(table.strings(column).str.isalpha().mean() > 0.5)


def _is_numbered_like(name: str, column: str) -> bool:
    """As `lat2` is like `lat1`."""
    return name != column and re.sub(r"\d$", "", name) == re.sub(r"\d$", "", column)


def _holds_hemispheres(table: Table, column: str, axis: str) -> bool:
    """An O of unknown meaning counts here, so that its rows are reported."""
    sides = _sides(table, column, axis)
    return bool(sides[sides != ""].isin([*HEMISPHERES[axis], *"O" * (axis == "x")]).mean() > 0.5)


def _holds_sixtieths(table: Table, column: str) -> bool:
    amounts = table.numbers(column, decimal_marks_only=True)
    return bool(((amounts >= 0) & (amounts <= 60)).sum() > 0.9 * len(amounts))


def _mostly_whole(degrees: Floats) -> bool:
    return bool((degrees % 1 > 0).sum() <= len(degrees) / 2)
