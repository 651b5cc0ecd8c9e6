"""The services' demand in every step of a series of times."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import compress, repeat

import numpy as np

from vnbgeo.demand.observed import Spread
from vnbgeo.errors import InputError
from vnbgeo.model import Floats, Points

# A wait of over this many usual steps is a gap. It must allow for months, and days when the clocks change.
_LONGEST_STEP = 1.5


@dataclass(frozen=True, eq=False)
class Stream:
    """One service's demand as observed, in the working CRS. It is read one step at a time."""

    service: str
    starts: list[datetime]  # rising; empty if it has no times, and so one step that holds at all times
    durations_s: Floats
    totals_mbps: Floats
    spread: Spread | None  # of the pixels; None for rows
    steps: Callable[[], Iterator[Floats | Points]]  # the Mbit/s of each pixel, or the rows


@dataclass(frozen=True, eq=False)
class History:
    """The steps that all services have."""

    services: Sequence[Stream]
    starts: list[datetime]
    durations_s: Floats
    warnings: list[str]

    @classmethod
    def of(cls, services: Sequence[Stream]) -> "History":
        """The services must have the same first, last and usual step. A gap in any is a gap in all."""
        timed = [each for each in services if each.starts]
        if not timed:
            raise InputError(
                "no service's demand has several steps; a history needs a raster with a band for each time, "
                "or a trace with a time column"
            )
        first, starts = timed[0], sorted(set.intersection(*(set(each.starts) for each in timed)))
        for other in timed[1:]:
            if _outline(other) != _outline(first):
                raise InputError(
                    f"the steps of {first.service} and {other.service} do not line up: {first.service} has "
                    f"{_outline(first)}, and {other.service} has {_outline(other)}; give both the same times"
                )
        durations_s = np.min([each.durations_s[_among(each.starts, starts)] for each in timed], axis=0)
        return cls(services, starts, durations_s, [text for each in timed for text in _on_gaps(each)])

    @property
    def totals_mbps(self) -> Floats:
        """Of all services, in each step."""
        total = np.zeros(len(self.starts))
        for each in self.services:
            total += each.totals_mbps[_among(each.starts, self.starts)] if each.starts else each.totals_mbps
        return total

    def steps(self, spreads: Sequence[Spread | None]) -> Iterator[Points]:
        """Each step's demand, with each service's pixels on that spread of them."""
        streams = [self._steps_of(position, spread) for position, spread in enumerate(spreads)]
        return map(Points.joined, zip(*streams, strict=True))

    def shared(self, stream: Stream) -> Iterator[Floats | Points]:
        """Those of a service's steps that all have."""
        return compress(stream.steps(), _among(stream.starts, self.starts))

    def _steps_of(self, position: int, spread: Spread | None) -> Iterator[Points]:
        series = self.services[position]

        def as_points(step: Floats | Points) -> Points:
            if isinstance(step, Points):
                return Points(step.x, step.y, step.demand_mbps, np.full(len(step), position))
            assert spread is not None
            return spread.points(step, position)

        if not series.starts:
            [only] = series.steps()
            return repeat(as_points(only), len(self.starts))
        return map(as_points, self.shared(series))


def durations_between_s(starts: Sequence[datetime]) -> Floats:
    """Each step lasts until the next. One before a gap, and the last, last as long as the usual one.

    >>> durations_between_s([datetime(2024, 1, day) for day in (1, 2, 3, 9)]).tolist()
    [86400.0, 86400.0, 86400.0, 86400.0]
    """
    return durations_of_s(np.array([(start - starts[0]).total_seconds() for start in starts]))


def durations_of_s(starts_s: Floats) -> Floats:
    """The same, from times in seconds."""
    waits_s = np.diff(starts_s)
    usual_s = _usual(waits_s)
    return np.append(np.where(waits_s > _LONGEST_STEP * usual_s, usual_s, waits_s), usual_s)


def _usual(seconds: Floats) -> float:
    return float(np.quantile(seconds, 0.5, method="lower"))


def _among(starts: list[datetime], chosen: list[datetime]) -> list[bool]:
    wanted = set(chosen)
    return [start in wanted for start in starts]


def _outline(series: Stream) -> str:
    first, last = (f"{series.starts[end]:%Y-%m-%d %H:%M:%S}".removesuffix(":00") for end in (0, -1))
    return f"steps of {_usual(series.durations_s):,.0f} s from {first} UTC to {last} UTC"


def _on_gaps(series: Stream) -> Iterator[str]:
    missing_s = np.diff([start.timestamp() for start in series.starts]) - series.durations_s[:-1]
    if len(gaps := np.flatnonzero(missing_s > 1)):
        count, hours = f"{len(gaps):,} gap{'s' * (len(gaps) > 1)}", missing_s[gaps].sum() / 3600
        yield (
            f"{series.service} has {count} of {round(hours, 2):,g} h in all, the first after the step of "
            f"{series.starts[gaps[0]]:%Y-%m-%d %H:%M} UTC; that time is left out"
        )
