"""A set of leased stations, sliced on scenarios. Changing it gives a new one, sliced from this one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vnbgeo.model import Bools, Floats, Goal, Ints, Scenarios, Stations
from vnbgeo.model.fees import Part
from vnbgeo.selection.local_search.instance import Instance
from vnbgeo.slicing import slicer_for
from vnbgeo.slicing.incremental import Routing

Members = frozenset[int]  # positions among the stations

FREE = 1e-200  # stands in for a cost of zero in a ratio
_TIE = 1e-9  # of the objective: a smaller gain is rounding error


@dataclass(frozen=True, eq=False)
class SlicedSolution:
    """Rates and costs are in the units of `instance`."""

    instance: Instance
    members: Members
    weight: Floats  # the probabilities of the scenarios that it is sliced on, summing to 1
    routing: Routing

    @classmethod
    def start(cls, stations: Stations, scenarios: Scenarios, goal: Goal) -> "SlicedSolution":
        """The required stations alone, valued by `goal`."""
        instance = Instance.of(stations, scenarios, goal)
        return cls.of_nothing(instance).changed_to(np.flatnonzero(stations.required).tolist())

    @classmethod
    def of_nothing(cls, instance: Instance) -> "SlicedSolution":
        table = instance.table
        return cls(instance, frozenset(), table.probability, slicer_for(table.stations).routing(table))

    @cached_property
    def positions(self) -> Ints:
        return np.array(sorted(self.members), np.int64)

    @property
    def leased(self) -> Bools:
        leased = np.zeros(len(self.instance.stations), np.bool_)
        leased[self.positions] = True
        return leased

    @cached_property
    def cost(self) -> float:
        return self.instance.lease_cost(self.positions)

    @property
    def lease_cost(self) -> float:
        """In the study's currency."""
        return self.instance.stations.lease_cost(self.positions)

    @cached_property
    def unserved(self) -> float:
        return float((self.weight * self.routing.unserved).sum())

    @cached_property
    def objective(self) -> float:
        return self.cost + self.unserved + self.instance.penalty(self.positions)

    @property
    def stated_objective(self) -> float:
        """In the goal's own terms: Mbit/s under a budget, and otherwise the study's currency."""
        instance = self.instance
        return (
            self.unserved * instance.table.unit_mbps
            if instance.has_budget
            else self.objective * instance.unit_cost
        )

    @property
    def scale(self) -> float:
        """The scale against which a change in the objective is judged."""
        return self.objective if self.instance.has_budget else self.cost

    @property
    def money_left(self) -> float:
        return self.instance.money_left(self.positions)

    def cost_of_adding(self, candidates: Ints) -> Floats:
        """Each candidate's cost, with the fees that it would be the first to incur."""
        cost, fees = self.instance.cost[candidates], self.instance.fees
        return cost + fees.due(self.positions, candidates) if fees else cost

    def affords(self, candidates: Ints) -> Bools:
        """Whether the money that is left would pay for each candidate."""
        cost, fees = self.instance.stations.cost[candidates], self.instance.stations.fees
        return (cost + fees.due(self.positions, candidates) if fees else cost) <= self.money_left

    def parts(self, stations: Iterable[int]) -> list[Part]:
        """Each of those members alone, and then their whole sites and providers."""
        return self.instance.stations.parts(list(stations), self.positions)

    @property
    def to_beat(self) -> float:
        return self.objective * (1 - _TIE)

    def beats(self, other: "SlicedSolution") -> bool:
        return self.objective < other.to_beat

    def changed_to(self, members: Iterable[int]) -> "SlicedSolution":
        members = frozenset(members)
        if members == self.members:
            return self
        routing = self.routing.changed_to(np.array(sorted(members), np.int64))
        return SlicedSolution(self.instance, members, self.weight, routing)

    def without(self, stations: Iterable[int]) -> "SlicedSolution":
        return self.changed_to(self.members.difference(stations))

    def valued_by(self, instance: Instance) -> "SlicedSolution":
        """The same stations and slicing, at the costs of another instance with the same table."""
        return SlicedSolution(instance, self.members, self.weight, self.routing)

    def gain_bounds(self, candidates: Ints) -> Floats:
        """For each candidate, at least what adding it would take off `unserved`."""
        return self.routing.gain_bounds(candidates, self.weight)

    def on(self, rows: slice) -> "SlicedSolution":
        """This solution, seen on a run of its scenarios."""
        weight = self.weight[rows]
        return SlicedSolution(
            self.instance, self.members, weight / (weight.sum() or 1.0), self.routing.on(rows)
        )

    def some_rows(self, share: float, rng: np.random.Generator) -> slice:
        """A random run of that share of its scenarios."""
        count = math.ceil(min(share, 1.0) * len(self.weight))
        first = int(rng.integers(len(self.weight) - count + 1))
        return slice(first, first + count)
