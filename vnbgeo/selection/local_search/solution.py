"""A set of leased stations, sliced on scenarios. Changing it gives a new one, at the cost of a rerouting."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vnbgeo.coverage.bitsets import WORD_BITS, Bands
from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.selection.local_search.instance import Coverage
from vnbgeo.slicing.disk.rerouting import POINT, RATE, Flows, gain_bounds, reroute

Members = frozenset[int]  # positions among the stations

_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Lease:
    """Rates and costs are in the units of `coverage`."""

    coverage: Coverage
    members: Members
    rows: slice  # the scenarios it is sliced on
    weight: Floats  # their probabilities, summing to 1
    flows: Flows

    @classmethod
    def of_required(cls, coverage: Coverage) -> "Lease":
        return cls.of_nothing(coverage).changed_to(np.flatnonzero(coverage.stations.required).tolist())

    @classmethod
    def of_nothing(cls, coverage: Coverage) -> "Lease":
        demand = coverage.demand
        count, points = demand.shape
        pieces = np.zeros((count, points, 3), np.int64)
        order = np.argsort(demand == 0, axis=1, kind="stable")  # a piece is never empty
        pieces[..., POINT], pieces[..., RATE] = order, np.take_along_axis(demand, order, axis=1)
        cut = np.full((count, points // WORD_BITS), ~np.uint64(0))
        flows = Flows(pieces, np.count_nonzero(demand, axis=1), demand.sum(axis=1), cut)
        return cls(coverage, frozenset(), slice(0, count), coverage.probability, flows)

    @cached_property
    def positions(self) -> Ints:
        return np.array(sorted(self.members), np.int64)

    @property
    def leased(self) -> Bools:
        leased = np.zeros(len(self.coverage.stations), np.bool_)
        leased[self.positions] = True
        return leased

    @cached_property
    def cost(self) -> float:
        return float(self.coverage.cost[self.positions].sum())

    @cached_property
    def unserved(self) -> float:
        return float((self.weight * self.flows.unserved).sum())

    @cached_property
    def objective(self) -> float:
        return self.cost + self.unserved + self.coverage.fine(self.positions)

    @property
    def stated_objective(self) -> float:
        """In the goal's own terms: Mbit/s under a budget, and otherwise the study's currency."""
        coverage = self.coverage
        return (
            self.unserved * coverage.unit_mbps if coverage.has_budget else self.objective * coverage.unit_cost
        )

    @property
    def stake(self) -> float:
        """What a gain is large or small beside."""
        return self.objective if self.coverage.has_budget else self.cost

    @property
    def money_left(self) -> float:
        return self.coverage.money_left(self.positions)

    @property
    def to_beat(self) -> float:
        return self.objective * (1 - _TIE)

    def beats(self, other: "Lease") -> bool:
        return self.objective < other.to_beat

    def changed_to(self, members: Iterable[int]) -> "Lease":
        members = frozenset(members)
        return self if members == self.members else self._rerouted(members)

    def unburdened_of(self, stations: Members) -> "Lease":
        """Without `stations`, and with all the shortage that can be passed to their reach lying there."""
        capacity = self.coverage.capacity.copy()
        capacity[sorted(stations)] += self.flows.unserved.max()
        lavish = replace(self, coverage=replace(self.coverage, capacity=capacity))._rerouted(self.members)
        return replace(lavish, coverage=self.coverage).changed_to(self.members - stations)

    def _rerouted(self, members: Members) -> "Lease":
        positions = np.array(sorted(members), np.int64)
        slots = {station: slot for slot, station in enumerate(positions.tolist())}
        nobody = len(slots)
        slot_of = np.array([*(slots.get(each, nobody) for each in self.positions.tolist()), nobody])
        reach, bands, capacity = self.coverage.reach[self.rows], *self._terms(positions)
        old, room = self.flows, 4 * nobody + 16
        while True:
            pieces = np.empty((len(reach), old.used.max() + room, 3), np.int64)
            new = Flows(pieces, np.empty_like(old.used), np.empty_like(old.used), np.empty_like(old.cut))
            if reroute(reach, bands, capacity, slot_of, old, new):
                return Lease(self.coverage, members, self.rows, self.weight, new)
            room *= 4

    def gain_bounds(self, candidates: Ints) -> Floats:
        """For each candidate, at least what adding it would take off `unserved`."""
        reach, demand = self.coverage.reach[self.rows], self.coverage.demand[self.rows]
        return gain_bounds(reach, *self._terms(candidates), demand, self.weight, self.flows)

    def on(self, rows: slice) -> "Lease":
        """This lease, seen on a run of its scenarios."""
        weight = self.weight[rows]
        flows = Flows(*(part[rows] for part in self.flows))  # type: ignore[arg-type]
        rows = slice(self.rows.start + rows.start, self.rows.start + rows.start + len(weight))
        return Lease(self.coverage, self.members, rows, weight / (weight.sum() or 1.0), flows)

    def some_rows(self, share: float, rng: np.random.Generator) -> slice:
        """A random run of that share of its scenarios."""
        count = math.ceil(min(share, 1.0) * len(self.weight))
        first = int(rng.integers(len(self.weight) - count + 1))
        return slice(first, first + count)

    def _terms(self, stations: Ints) -> tuple[Bands, Ints]:
        first, end, origin = self.coverage.bands
        return Bands(first[stations], end[stations], origin[stations]), self.coverage.capacity[stations]
