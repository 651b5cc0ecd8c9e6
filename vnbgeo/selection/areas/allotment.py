"""A selection sliced over the whole map: which station serves which demand."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from vnbgeo.model import Bools, Floats, Ints, Points, Scenarios, Stations
from vnbgeo.runtime.threads import map_threads
from vnbgeo.slicing import slicer_for

NOBODY = -1
_DUST = 1e-10  # of a point's demand


class Shares(NamedTuple):
    """All the demand of one scenario: so much of a point, served by one station or by `NOBODY`."""

    point: Ints
    station: Ints  # among all the stations
    rate_mbps: Floats


@dataclass(frozen=True, eq=False)
class Allotment:
    """It serves the most that can be served."""

    leased: Bools
    lease_cost: float
    scenarios: Scenarios
    shares: list[Shares]  # by scenario

    @classmethod
    def of(cls, stations: Stations, scenarios: Scenarios, leased: Bools) -> Self:
        own, positions = stations.take(leased), np.flatnonzero(leased)

        def shares_of(points: Points) -> Shares:
            slices = slicer_for(own).fullest_slices(points, np.array([0, len(points)]), own)
            left_mbps = points.demand_mbps - np.bincount(slices.point, slices.rate_mbps, len(points))
            served = np.flatnonzero(slices.rate_mbps > _DUST * points.demand_mbps[slices.point])
            short = np.flatnonzero(left_mbps > _DUST * points.demand_mbps)
            return Shares(
                np.append(slices.point[served], short),
                np.append(positions[slices.station[served]], np.full(len(short), NOBODY)),
                np.append(slices.rate_mbps[served], left_mbps[short]),
            )

        return cls(leased, own.lease_cost(), scenarios, map_threads(shares_of, scenarios))

    @property
    def unserved_mbps(self) -> float:
        short_mbps = [each.rate_mbps[each.station == NOBODY].sum() for each in self.shares]
        return float(self.scenarios.probability @ short_mbps)

    def first(self, count: int) -> Self:
        """On the first so many of its scenarios."""
        return type(self)(self.leased, self.lease_cost, self.scenarios.first(count), self.shares[:count])
