"""Maximum flow for large scenarios, on one point for all that the same stations reach.

Each round of Dinic's algorithm goes over the whole map, and a large map takes many rounds to move its points
one by one. Merged points are fewer and move more at once, so the time stays about in proportion to the map.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from vnbgeo.coverage.links import Links
from vnbgeo.coverage.merging import first_alike
from vnbgeo.model import Floats, Ints
from vnbgeo.slicing.disk.flow import Flow, max_flow

_LARGE = 5000  # points in a scenario: fewer have too few alike to pay for merging them


def pays_to_merge(bounds: Ints) -> bool:
    """For a batch of scenarios."""
    return bool(bounds[-1] > _LARGE * (len(bounds) - 1))


@dataclass(frozen=True, eq=False)
class MergedFlow:
    links: Links  # of the points
    demand_mbps: Floats
    group: Ints  # of each point
    merged: Links  # of the groups
    flow: Flow  # to the groups

    @classmethod
    def of(cls, links: Links, demand_mbps: Floats, capacity_mbps: Floats) -> Self:
        """Groups with few stations in reach come first, which leaves less to reroute."""
        first, degree = first_alike(links, np.array([0, links.point_count])), np.diff(links.start)
        leads = np.flatnonzero(first == np.arange(len(first)))
        leads = leads[np.argsort(degree[leads], kind="stable")]
        place, start = np.zeros(len(first), np.int64), np.append(0, np.cumsum(degree[leads]))
        place[leads] = np.arange(len(leads))
        kept = np.arange(start[-1]) + np.repeat(links.start[leads] - start[:-1], degree[leads])
        merged, group = Links(start, links.station[kept], links.station_count), place[first]
        flow = max_flow(merged, np.bincount(group, demand_mbps, len(leads)).astype(np.float64), capacity_mbps)
        return cls(links, demand_mbps, group, merged, flow)

    @property
    def served_mbps(self) -> Floats:
        """By point. Those of a group get equal shares of their demand."""
        count = self.merged.point_count
        asked_mbps = np.bincount(self.group, self.demand_mbps, count)
        given_mbps = np.bincount(self.merged.point, self.flow.rate_mbps, count)
        return self.demand_mbps * (given_mbps / np.where(asked_mbps > 0, asked_mbps, 1.0))[self.group]

    @property
    def rate_mbps(self) -> Floats:
        """By link of the points. Those of a group take its stations' rates in turn, so that few are split."""
        order, point = np.argsort(self.group, kind="stable"), self.links.point
        point_end = np.empty(len(order))
        point_end[order] = _running_sums(self.demand_mbps[order], self.group[order])
        link_end = _running_sums(self.flow.rate_mbps, self.merged.point)
        shared = np.arange(len(point)) + (self.merged.start[self.group] - self.links.start[:-1])[point]
        low = np.maximum((point_end - self.demand_mbps)[point], (link_end - self.flow.rate_mbps)[shared])
        return np.maximum(0.0, np.minimum(point_end[point], link_end[shared]) - low)


def _running_sums(values: Floats, group: Ints) -> Floats:
    """Within each run of the ascending `group`."""
    sums = np.cumsum(values)
    return sums - np.append(0.0, sums)[np.searchsorted(group, group)]
