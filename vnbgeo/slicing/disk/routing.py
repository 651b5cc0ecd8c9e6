"""Incremental slicing under disk coverage: a maximum flow for each scenario, repaired after each change."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from vnbgeo.coverage.bitsets import WORD_BITS
from vnbgeo.model import Floats, Ints, Points
from vnbgeo.slicing.disk.rerouting import HOLDER, POINT, RATE, Flows, gain_bounds, reroute
from vnbgeo.slicing.incremental import Routing, ScenarioTable, within


@dataclass(frozen=True, eq=False)
class FlowRouting(Routing):
    table: ScenarioTable
    rows: slice
    leased: Ints
    flows: Flows

    @classmethod
    def of_nothing(cls, table: ScenarioTable) -> Self:
        demand = table.demand
        count, points = demand.shape
        pieces = np.zeros((count, points, 3), np.int64)
        order = np.argsort(demand == 0, axis=1, kind="stable")  # a piece is never empty
        pieces[..., POINT], pieces[..., RATE] = order, np.take_along_axis(demand, order, axis=1)
        cut = np.full((count, points // WORD_BITS), ~np.uint64(0))
        flows = Flows(pieces, np.count_nonzero(demand, axis=1), demand.sum(axis=1), cut)
        return cls(table, slice(0, count), np.zeros(0, np.int64), flows)

    @property
    def unserved(self) -> Ints:
        return self.flows.unserved

    def changed_to(self, leased: Ints) -> Self:
        return self._rerouted(leased, self.table.capacity[leased])

    def gain_bounds(self, candidates: Ints, weight: Floats) -> Floats:
        table, rows = self.table, self.rows
        bands, capacity = table.bands.of(candidates), table.capacity[candidates]
        return gain_bounds(table.reach[rows], bands, capacity, table.demand[rows], weight, self.flows)

    def on(self, rows: slice) -> Self:
        flows = Flows(*(part[rows] for part in self.flows))  # type: ignore[arg-type]
        return type(self)(self.table, within(self.rows, rows), self.leased, flows)

    def left_for(self, stations: Ints) -> list[Points]:
        """The stations first get room for all the shortage, which draws what it can into their reach."""
        own = np.isin(self.leased, stations)
        ample = self._rerouted(self.leased, self.table.capacity[self.leased] + own * self.unserved.max())
        rest = ample.changed_to(self.leased[~own])
        left = []
        for pieces, used, x, y in zip(
            rest.flows.pieces, rest.flows.used, self.table.x[self.rows], self.table.y[self.rows], strict=True
        ):
            unserved = pieces[:used][pieces[:used, HOLDER] == len(rest.leased)]
            point, piece = np.unique(unserved[:, POINT], return_inverse=True)
            rate = np.bincount(piece, unserved[:, RATE]).astype(np.float64)
            left.append(Points(x[point], y[point], rate, np.zeros_like(point)))
        return left

    def _rerouted(self, leased: Ints, capacity: Ints) -> Self:
        slots = {station: slot for slot, station in enumerate(leased.tolist())}
        nobody = len(slots)
        slot_of = np.array([*(slots.get(each, nobody) for each in self.leased.tolist()), nobody])
        reach, bands = self.table.reach[self.rows], self.table.bands.of(leased)
        old, room = self.flows, 4 * nobody + 16
        while True:
            pieces = np.empty((len(reach), old.used.max() + room, 3), np.int64)
            new = Flows(pieces, np.empty_like(old.used), np.empty_like(old.used), np.empty_like(old.cut))
            if reroute(reach, bands, capacity, slot_of, old, new):
                return type(self)(self.table, self.rows, leased, new)
            room *= 4
