"""What chance costs a station that may draw on any point in its reach.

At fixed multipliers a station fills its capacity with the dearest points that happen to be there. The demand
above any price is d × Binomial(M, p), and the station takes its minimum with the capacity. On average that is
a concave function of the mean, which lies below its tangents. Those make it a weighted sum of a few knapsacks
on the mean demand, some smaller than the capacity and some larger.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from vnbgeo.model import Floats, Ints, Service, Stations
from vnbgeo.relaxation.headroom import Headroom
from vnbgeo.relaxation.lagrangian import Knapsacks, Relaxation

# The mean loads at which tangents are taken, in standard deviations from the capacity. More give a closer
# bound, and each takes one knapsack more.
_TANGENTS, _CLOSE_TANGENTS = np.array([-1.1, 0.2]), np.array([-1.7, -1.0, -0.4, 0.2, 0.9])


def with_chance(
    relaxation: Relaxation, stations: Stations, service: Service, close: bool = False
) -> Relaxation:
    """For the `stations` that it begins with, under disk coverage, if `service` is the only one."""
    own = Headroom.against_chance(stations, service, _CLOSE_TANGENTS if close else _TANGENTS)
    others = len(relaxation.cost) - len(stations)
    headroom = Headroom(
        np.append(own.capacity_mbps, relaxation.headroom.capacity_mbps[len(stations) :]),
        *(np.pad(steps, ((0, others), (0, 0))) for steps in (own.mbps, own.slope)),
    )
    return _ChanceRelaxation(**vars(replace(relaxation, headroom=headroom)))


@dataclass(frozen=True, eq=False)
class _ChanceRelaxation(Relaxation):
    """Each step of its `headroom` ends one knapsack. Its cutoffs are by [knapsack, station]."""

    def knapsacks(self, multipliers: Floats, stations: Ints) -> Knapsacks:
        benefit, *cutoffs = map(
            np.array, zip(*(each.knapsacks(multipliers, stations) for each in self._parts), strict=True)
        )
        return Knapsacks((self._weights[:, stations] * benefit).sum(axis=0), *cutoffs)

    def served_mbps(
        self, multipliers: Floats, stations: Ints, knapsacks: Knapsacks, leased: Floats
    ) -> Floats:
        served_mbps = np.zeros(len(multipliers))
        for part, weight, *cutoffs in zip(self._parts, self._weights, *knapsacks[1:], strict=True):
            own = Knapsacks(knapsacks.benefit, *cutoffs)
            served_mbps += part.served_mbps(multipliers, stations, own, leased * weight[stations])
        return served_mbps

    @cached_property
    def _weights(self) -> Floats:
        return np.diff(self.headroom.slope, prepend=0.0, append=1.0).T

    @cached_property
    def _parts(self) -> list[Relaxation]:
        capacity_mbps, mbps, _ = self.headroom
        plain = Relaxation(**{each.name: getattr(self, each.name) for each in fields(self)})
        sizes_mbps = (
            np.maximum(0.0, capacity_mbps - mbps[:, step:].sum(axis=1)) for step in range(mbps.shape[1] + 1)
        )
        return [replace(plain, headroom=Headroom.none(each)) for each in sizes_mbps]
