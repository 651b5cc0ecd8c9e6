"""What every summary is made of, and how figures and times are written."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from vnbgeo.results import Interval

MOST_LISTED = 40
_DECIMALS = 0, 2, 3, 4, 6  # of money
_IN_UTC = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d) UTC")


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    # On a page: the columns that hold words, and so are aligned left; and a row of totals.
    words: tuple[int, ...] = (0,)
    total: list[str] | None = None


@dataclass(frozen=True)
class Summary:
    title: str
    facts: dict[str, str] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def number(value: float) -> str:
    """About five significant digits, and never an exponent on a large value."""
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"


def decimals_for(amounts: Iterable[float]) -> int:
    """The fewest with which all those amounts of money are exact, so that a column adds up as printed.

    >>> decimals_for([1200.0, 35.0]), decimals_for([0.2, 1.0]), decimals_for([1 / 3])
    (0, 2, 6)
    """
    distinct = set(amounts)
    exact = (
        places for places in _DECIMALS if all(abs(round(each, places) - each) < 1e-7 for each in distinct)
    )
    return next(exact, _DECIMALS[-1])


def money(amount: float) -> str:
    """
    >>> money(1234567.5), money(4.0), money(1 / 3)
    ('1,234,567.50', '4', '0.33333')
    """
    if (places := decimals_for([amount])) < _DECIMALS[-1]:
        return f"{amount:,.{places}f}"
    return f"{amount:,.2f}" if abs(amount) >= 100 else number(amount)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(words: list[str]) -> str:
    """
    >>> joined(["a"]), joined(["a", "b", "c"])
    ('a', 'a, b and c')
    """
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def stations_listed(station_ids: list[str]) -> str:
    more = f" and {len(station_ids) - MOST_LISTED:,} more" if len(station_ids) > MOST_LISTED else ""
    return ", ".join(station_ids[:MOST_LISTED]) + more or "none"


def share_or_dash(share: float | None) -> str:
    return "–" if share is None else f"{share:.2%}"


def from_to(interval: Interval, written: Callable[[float], str] = "{:.2%}".format) -> str:
    """Steps that are all alike give an interval of no width, which would read as certainty."""
    if math.isclose(*interval, abs_tol=1e-9):
        return "no interval: no spread was seen"
    return " to ".join(map(written, interval))


def with_interval(share: float, interval: Interval) -> str:
    return f"{share:.2%} ({from_to(interval)})"


def part_of_demand(mbps: float, demand_mbps: float) -> str:
    return f"{number(mbps)} Mbit/s ({mbps / demand_mbps:.2%})" if mbps else "none"


def local_time(moment: datetime, timezone: str) -> str:
    """With the zone's short name, which tells apart the hour that comes twice.

    >>> local_time(datetime.fromisoformat("2024-10-27T01:30Z"), "Europe/Rome")
    '2024-10-27 02:30 CET'
    """
    return f"{moment.astimezone(ZoneInfo(timezone)):%Y-%m-%d %H:%M %Z}"


def in_local_time(text: str, timezone: str) -> str:
    """A message, with the times that it gives in UTC moved to that zone."""
    return _IN_UTC.sub(lambda at: local_time(datetime.fromisoformat(f"{at[1]}Z"), timezone), text)
