"""What slicing from scratch offers, under any coverage. Each kind of coverage has one `Slicer`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from vnbgeo.model import Floats, Ints, Points, Stations, Terms
from vnbgeo.slicing.incremental import Routing, ScenarioTable


@dataclass(frozen=True, eq=False)
class Slices:
    """The rates δ that are not zero, by point and then station. Both are given as positions."""

    point: Ints
    station: Ints
    rate_mbps: Floats  # δ·u, the rate delivered
    used_mbps: Floats  # δ, the capacity used

    def mbps_by_service(self, points: Points, services: int) -> Floats:
        """What is delivered to each of so many services, if these are the slices of `points`."""
        return np.bincount(points.service[self.point], self.rate_mbps, services).astype(np.float64)


class Slicer(ABC):
    """Slices batches of scenarios. Scenario i of a batch is `points[bounds[i]:bounds[i + 1]]`.

    The rule: higher priority is served first; within a priority, satisfaction ÷ target is max-min fair; and
    subject to that, load is spread over the stations.
    """

    # A step of a search takes so many times as long as under disks, so it gets fewer scenarios and steps.
    search_effort: ClassVar[int] = 1

    @abstractmethod
    def served_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        """The most that can be served in each scenario, whoever gets it."""

    @abstractmethod
    def slices(self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Slices:
        """The rates under the rule. Ties fall by the order given, and rates of zero may be among them."""

    @abstractmethod
    def unserved_mbps(
        self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]
    ) -> Floats:
        """What each point lacks. Only the sums by scenario and service need be those of `slices`."""

    @abstractmethod
    def failure_losses_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        """The fall in `served_mbps` without each station, as [scenario, station]."""

    @abstractmethod
    def routing(self, table: ScenarioTable) -> Routing:
        """Where incremental slicing starts: with nothing leased."""

    def fullest_slices(self, points: Points, bounds: Ints, leased: Stations) -> Slices:
        """Any rates that add up to `served_mbps`, which may be far quicker to find than those of the rule."""
        return self.slices(points, bounds, leased, ())

    def evenly_served_mbps(self, points: Points, bounds: Ints, leased: Stations, slices: Slices) -> Floats:
        """What each point gets if ties between a service's points are shared out evenly, for maps."""
        return np.bincount(slices.point, slices.rate_mbps, len(points)).astype(np.float64)


def split(points: Points, bounds: Ints) -> list[Points]:
    """The scenarios of a batch, one by one."""
    return [points.take(slice(first, last)) for first, last in pairwise(bounds)]


def scenario_of(bounds: Ints) -> Ints:
    """The scenario of each point of a batch."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
