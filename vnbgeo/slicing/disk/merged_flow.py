"""Flows for large scenarios, on one point for all that the same stations reach.

Each round of Dinic's algorithm goes over the whole map, and a large map takes many rounds to move its points
one by one. Merged points are fewer and move more at once, so the time stays about in proportion to the map.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vnbgeo.coverage.links import Links
from vnbgeo.coverage.merging import first_alike
from vnbgeo.model import Floats, Ints, Points

# Points in a scenario. Fewer have too few alike to pay for merging them. The rule's own slices are merged
# only from the second number, since that changes how its ties fall.
_LARGE, _LARGE_FOR_THE_RULE = 5000, 20_000
_ROUNDING = 1e-15  # of all the demand


def pays_to_merge(bounds: Ints, for_the_rule: bool = False) -> bool:
    """For a batch of scenarios."""
    return bool(bounds[-1] > (_LARGE_FOR_THE_RULE if for_the_rule else _LARGE) * (len(bounds) - 1))


@dataclass(frozen=True, eq=False)
class Groups:
    """Points with the same links and service. Those with few links come first, so less is rerouted."""

    points: Points  # one for each group
    links: Links
    first: Ints  # of each group: its first member
    of_member: Ints
    members: Points
    member_links: Links

    @classmethod
    def of(cls, points: Points, links: Links, scenario: Ints) -> Self:
        degree, kinds = np.diff(links.start), int(points.service.max(initial=0)) + 1
        tagged = np.insert(links.station, links.start[1:], scenario * kinds + points.service)
        keys = replace(links, start=links.start + np.arange(len(links.start)), station=tagged)
        alike = first_alike(keys, np.array([0, len(points)]))
        first = np.flatnonzero(alike == np.arange(len(alike)))
        first = first[np.lexsort((degree[first], scenario[first]))]
        place, start = np.zeros(len(alike), np.int64), np.append(0, np.cumsum(degree[first]))
        place[first] = np.arange(len(first))
        kept = np.arange(start[-1]) + np.repeat(links.start[first] - start[:-1], degree[first])
        demand_mbps = np.bincount(place[alike], points.demand_mbps, len(first)).astype(np.float64)
        merged = Links(start, links.station[kept], links.station_count)
        return cls(
            replace(points.take(first), demand_mbps=demand_mbps), merged, first, place[alike], points, links
        )

    def shared_mbps(self, mbps: Floats) -> Floats:
        """Each member's part of its group's `mbps`, by demand."""
        demand_mbps = self.points.demand_mbps
        return self.members.demand_mbps * (mbps / np.where(demand_mbps > 0, demand_mbps, 1.0))[self.of_member]

    def dealt_mbps(self, rate_mbps: Floats) -> Floats:
        """The rates on the members' links. They take their group's rates in turn, so that few are split."""
        group, demand_mbps, point = self.of_member, self.members.demand_mbps, self.member_links.point
        order, point_end = np.argsort(group, kind="stable"), np.empty(len(group))
        point_end[order] = _running_sums(demand_mbps[order], group[order])
        link_end = _running_sums(rate_mbps, self.links.point)
        shared = np.arange(len(point)) + (self.links.start[group] - self.member_links.start[:-1])[point]
        low = np.maximum((point_end - demand_mbps)[point], (link_end - rate_mbps)[shared])
        dealt_mbps = np.minimum(point_end[point], link_end[shared]) - low
        return np.where(dealt_mbps > _ROUNDING * demand_mbps.sum(), dealt_mbps, 0.0)


def _running_sums(values: Floats, group: Ints) -> Floats:
    """Within each run of the ascending `group`."""
    sums = np.cumsum(values)
    return sums - np.append(0.0, sums)[np.searchsorted(group, group)]
