"""The one way in which the heuristics slice: change a few stations, and slice again from what was there.

Rates are whole numbers of a unit that follows the demand, so that maximum flows need no tolerances.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from vnbgeo.coverage.bitsets import WORD_BITS, Bands, Words, reach_bits
from vnbgeo.coverage.rates import share_at
from vnbgeo.model import Floats, Ints, Points, Scenarios, Stations

UNITS_PER_SCENARIO = 2.0**36  # in the one with the most demand


@dataclass(frozen=True, eq=False)
class ScenarioTable:
    """All candidate stations and the points of all scenarios, laid out once for a search."""

    stations: Stations
    x: Floats  # [scenario, point], from south to north
    y: Floats
    demand: Ints  # [scenario, point], padded with zeros
    probability: Floats
    capacity: Ints  # per station
    unit_mbps: float
    bands: Bands
    reach: Words  # [scenario, word]

    @classmethod
    def of(cls, stations: Stations, scenarios: Scenarios) -> Self:
        x, y, demand_mbps = _south_to_north(scenarios)
        most_mbps = float(demand_mbps.sum(axis=1).max()) or 1.0
        unit_mbps = most_mbps / UNITS_PER_SCENARIO
        # More than serves all the demand at the edge of coverage changes nothing, and might overflow.
        ample_mbps = 2 * most_mbps / share_at(stations.coverage, np.zeros(1))
        demand, capacity = (
            np.rint(mbps / unit_mbps).astype(np.int64)
            for mbps in (demand_mbps, np.minimum(stations.capacity_mbps, ample_mbps))
        )
        return cls(
            stations, x, y, demand, scenarios.probability, capacity, unit_mbps, *reach_bits(stations, x, y)
        )


class Routing(ABC):
    """The most that some leased stations can serve in a run of a table's scenarios. It never changes.

    Stations are given as ascending positions in the table, and rates are in its units.
    """

    # Whether a station's gain only falls as others are leased, so that an old gain bounds the present one.
    gains_diminish: ClassVar[bool] = True

    @property
    @abstractmethod
    def unserved(self) -> Ints | Floats:
        """The rate that is not served, by scenario."""

    @abstractmethod
    def changed_to(self, leased: Ints) -> Self:
        """The routing with these stations leased instead."""

    @abstractmethod
    def gain_bounds(self, candidates: Ints, weight: Floats) -> Floats:
        """For each candidate, at least what adding it would take off `weight @ unserved`."""

    @abstractmethod
    def on(self, rows: slice) -> Self:
        """The same routing, seen on a run of its own scenarios."""

    @abstractmethod
    def left_for(self, stations: Ints) -> list[Points]:
        """By scenario, the demand left to these leased stations once the others serve all they can."""


def within(rows: slice, part: slice) -> slice:
    """The scenarios of the table that are the `part` of those in `rows`."""
    return slice(rows.start + part.start, min(rows.stop, rows.start + part.stop))


def _south_to_north(scenarios: Scenarios) -> tuple[Floats, Floats, Floats]:
    """x, y and demand by [scenario, point], padded to whole words with points that nothing reaches."""
    words = max(1, -(-int(np.diff(scenarios.start).max()) // WORD_BITS))
    shape = len(scenarios), words * WORD_BITS
    x, y, demand_mbps = np.zeros(shape), np.full(shape, np.inf), np.zeros(shape)
    for row, points in enumerate(scenarios):
        order = np.argsort(points.y, kind="stable")
        x[row, : len(order)] = points.x[order]
        y[row, : len(order)] = points.y[order]
        demand_mbps[row, : len(order)] = points.demand_mbps[order]
    return x, y, demand_mbps
