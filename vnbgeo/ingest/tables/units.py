"""The unit that a column's name, or a row of units, states."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from vnbgeo.ingest.tables.names import words

Quantity = Literal["length", "rate", "volume", "angle", "other"]


@dataclass(frozen=True)
class Unit:
    text: str  # as it was written
    # What it may stand for, in metres, Mbit/s, megabits or degrees. `MB` is also written for megabits.
    readings: tuple[tuple[Quantity, float], ...]

    def factor(self, quantity: Quantity) -> float | None:
        """What turns its values into our unit, if there is no doubt of that."""
        factors = [factor for kind, factor in self.readings if kind == quantity]
        return factors[0] if len(factors) == 1 else None


_WORDS: dict[str, tuple[Quantity, float]] = {
    r"met(re|er|ro|ri)s?|м|米": ("length", 1.0),
    r"kms?|(k|ch|qu)ilomet(re|er|ro|ri)[sn]?|км|公里|千米": ("length", 1000.0),
    r"nmi|nautical": ("length", 1852.0),
    r"miles?|meilen|millas|milhas": ("length", 1609.344),
    r"ft|feet|foot": ("length", 0.3048),
    r"yds?|yards?": ("length", 0.9144),
    r"rad|radians?": ("angle", 57.29577951308232),
    r"deg|degrees": ("angle", 1.0),
    r"gons?|gradians?": ("angle", 0.9),
    r"e6|microdegrees?": ("angle", 1e-6),
    r"e7": ("angle", 1e-7),
    r"[kmg]hz|dbm|dbw|erl|erlangs?|km2|m2|sqkm|ha|percent|pct": ("other", 1.0),
}
# These are units only at the end of a name, or in brackets.
_LAST_WORDS: dict[str, tuple[Quantity, float]] = {
    "m": ("length", 1.0),
    "mi": ("length", 1609.344),
    "nm": ("length", 1852.0),
    "hm": ("length", 100.0),
    "cm": ("length", 0.01),
}
# Other spellings, each with its rewriting into one that the patterns here know.
_REWRITINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"(?i)(?<=[a-z]{3})(?<!sq)(km|[kmg]bps|[kmg]bits?)\b", r" \1"),  # RADIUSKM
        (r"(?<![A-Za-z])([kKMGT])o(?=/s|[)\]])|(?<=[ _])([MG])o$", r"\1\2byte"),  # French octets
        *((rf"(?i)\b{theirs}(?=бит|байт|б\b)", ours) for theirs, ours in zip("кмгт", "kMGT", strict=True)),
        (r"(?i)бит", "bit"),
        (r"(?i)байт|(?<=[kMGT])б\b", "byte"),
        (r"/с\b", "/s"),
        (r"%", " percent"),
    )
]
_MULTIPLE = re.compile(r"[(\[]\s*[x×*]?\s*(10+|0\.0*1)\s*(?=[^\W\d])")  # as in "(100 m)"
_PER_LONGER = re.compile(r"(?i)(\s*/\s*|[ _]per[ _])(min|h|hr|hour|d|day|week|month)(?![a-z])")
_LONGEST_LABEL = 60  # characters
_PREFIXES = "kmgt"
_DATA = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
    r"(?i:(?P<prefix>kilo|mega|giga|tera|[kmgt]i?)?(?P<base>bits?|bytes?|octets?|b)"
    r"(?P<rate>ps|\s*/\s*s(?:ec(?:ond)?)?|[_ ](?:per[_ ])?s(?:ec(?:ond)?)?)?)(?![A-Za-z])"
)
_OTHER_LABELS = re.compile(
    r"(?i)[\[(].*[\])]|%|([€$£]|eur|usd|gbp)(/\w+)?|(decimal )?deg(rees?)?([ _]\w+)?|dd|°[NSEW]?|utc|wgs ?84"
)


def unit_in(name: str) -> Unit | None:
    """The unit that a column's name states, if it states one.

    >>> unit_in("Radius (km)").factor("length"), unit_in("peakGbps").factor("rate"), unit_in("Reach")
    (1000.0, 1000.0, None)
    """
    for pattern, replacement in _REWRITINGS:
        name = pattern.sub(replacement, name)
    name = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", name))  # no accents
    unit, multiple = _single_unit(name), _MULTIPLE.search(name)
    if unit and multiple and name[multiple.end() :].lower().startswith(unit.text.lower()):
        readings = tuple((kind, factor * float(multiple[1])) for kind, factor in unit.readings)
        return Unit(f"{multiple[1]} {unit.text}", readings)
    return unit


def is_unit_label(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as those in a row of units do."""
    return len(cell) <= _LONGEST_LABEL and bool(_OTHER_LABELS.fullmatch(cell) or bare_unit(cell))


def bare_unit(text: str) -> Unit | None:
    """The unit that a text spells, with no other word."""
    unit = unit_in(text)
    return unit if unit and len(words(unit.text)) == len(words(text)) else None


def _single_unit(name: str) -> Unit | None:
    for match in reversed(list(_DATA.finditer(name))):
        if match[0].lower() != "b":
            if not match["rate"] and (per := _PER_LONGER.match(name, match.end())):
                volumes = tuple(each for each in _data_readings(match) if each[0] == "volume")
                return Unit(match[0] + per[0], volumes)
            return Unit(match[0], _data_readings(match))
    found = words(name)
    for pattern, reading in _WORDS.items():
        for at, word in enumerate(found):
            if re.fullmatch(pattern, word) and (reading[0] != "angle" or at):  # rad_m is a radius
                return Unit(word, (reading,))
    last = [*found[-1:], *re.findall(r"[(\[](\w+)[)\]]", name.lower())]
    return next((Unit(word, (_LAST_WORDS[word],)) for word in last if word in _LAST_WORDS), None)


def _data_readings(match: re.Match[str]) -> tuple[tuple[Quantity, float], ...]:
    prefix, base, rate = (match["prefix"] or "").lower(), match["base"], match["rate"]
    power = _PREFIXES.index(prefix[0]) + 1 if prefix else 0
    megabits = (1024 if prefix.endswith("i") else 1000) ** power / 1e6
    if len(base) > 1:
        bits = [1 if base.lower().startswith("bit") else 8]
    elif rate:
        bits = [1] if base == "b" or rate == "PS" else [8, 1]
    else:
        bits = [8] if base == "B" else [8, 1]
    if rate:
        return tuple(("rate", megabits * each) for each in bits)
    volumes: tuple[tuple[Quantity, float], ...] = tuple(("volume", megabits * each) for each in bits)
    return (*volumes, ("rate", megabits)) if bits == [1] else volumes  # "Mbit" is often short for Mbit/s
