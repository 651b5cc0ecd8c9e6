"""The unit that a column's name, or a row of units, states."""

import re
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
    r"met(re|er)s?|metros": ("length", 1.0),
    r"kms?|kilomet(re|er)s?": ("length", 1000.0),
    r"nmi|nautical": ("length", 1852.0),
    r"miles?": ("length", 1609.344),
    r"ft|feet|foot": ("length", 0.3048),
    r"yds?|yards?": ("length", 0.9144),
    r"rad|radians?": ("angle", 57.29577951308232),
    r"[kmg]hz|dbm|dbw|erl|erlangs?|km2|m2|sqkm|ha|percent|pct": ("other", 1.0),
}
# These are units only at the end of a name.
_LAST_WORDS: dict[str, tuple[Quantity, float]] = {
    "m": ("length", 1.0),
    "mi": ("length", 1609.344),
    "nm": ("length", 1852.0),
    "hm": ("length", 100.0),
    "cm": ("length", 0.01),
}
_PREFIXES = "kmgt"
_DATA = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
    r"(?i:(?P<prefix>kilo|mega|giga|tera|[kmgt]i?)?(?P<base>bits?|bytes?|octets?|b)"
    r"(?P<rate>ps|\s*/\s*s(?:ec(?:ond)?)?|[_ ](?:per[_ ])?s(?:ec(?:ond)?)?)?)(?![A-Za-z])"
)
_OTHER_LABELS = re.compile(
    r"(?i)[\[(].*[\])]|[°%€$£]|(decimal )?deg(rees?)?|dd|°[NE]|eur|usd|gbp|utc|wgs ?84"
)


def unit_in(name: str) -> Unit | None:
    """The unit that a column's name states, if it states one.

    >>> unit_in("Radius (km)").factor("length"), unit_in("peakGbps").factor("rate"), unit_in("Reach")
    (1000.0, 1000.0, None)
    """
    for match in reversed(list(_DATA.finditer(name))):
        if match[0].lower() != "b":
            return Unit(match[0], _data_readings(match))
    found = words(name.replace("%", " percent"))
    for pattern, reading in _WORDS.items():
        for at, word in enumerate(found):
            if re.fullmatch(pattern, word) and (reading[0] != "angle" or at):  # rad_m is a radius
                return Unit(word, (reading,))
    return Unit(found[-1], (_LAST_WORDS[found[-1]],)) if found and found[-1] in _LAST_WORDS else None


def is_unit_label(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else, as those in a row of units do."""
    unit = unit_in(cell)
    return bool(_OTHER_LABELS.fullmatch(cell) or (unit and unit.text.lower() == cell.lower()))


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
