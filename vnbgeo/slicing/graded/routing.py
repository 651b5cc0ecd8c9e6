"""Incremental slicing under graded coverage: each scenario's rates and prices, repaired after a change."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from vnbgeo.coverage.margin import Footprints, footprints_of
from vnbgeo.coverage.rates import share_curve
from vnbgeo.model import Floats, Ints, Points
from vnbgeo.slicing.graded.paths import ROUNDING
from vnbgeo.slicing.graded.repricing import NEW, Demand, Sites, Slicings, gain_bounds, reslice
from vnbgeo.slicing.incremental import Routing, ScenarioTable, within

# Once more than one station in so many changes, the prices of another scenario are the better start.
_STATIONS_PER_CHANGE = 4
_FEW_CHANGES = 4


@dataclass(frozen=True, eq=False)
class PricedRouting(Routing):
    table: ScenarioTable
    footprints: Footprints  # of all the table's stations
    rows: slice
    leased: Ints
    slicings: Slicings

    @classmethod
    def of_nothing(cls, table: ScenarioTable) -> Self:
        slicings = _blank(table.demand, 0, 0)
        slicings.value[:], slicings.unserved[:], slicings.used[:] = 1.0, table.demand.sum(axis=1), 0
        rows, leased = slice(0, len(table.demand)), np.zeros(0, np.int64)
        return cls(table, footprints_of(table.stations), rows, leased, slicings)

    @property
    def unserved(self) -> Floats:
        return self.slicings.unserved

    def changed_to(self, leased: Ints) -> Self:
        slots = {station: slot for slot, station in enumerate(self.leased.tolist())}
        old_slot = np.array([slots.get(station, NEW) for station in leased.tolist()], np.int64)
        changes = len(slots) - len(leased) + 2 * np.count_nonzero(old_slot == NEW)
        warm = bool(changes <= max(_FEW_CHANGES, len(leased) // _STATIONS_PER_CHANGE))
        demand, sites, spare = self._demand, self._sites(leased), 2 * len(leased) + 16
        while True:
            new = _blank(demand.rate, len(leased), demand.rate.shape[1] + spare)
            if reslice(demand, sites, old_slot, self.slicings, new, warm):
                return replace(self, leased=leased, slicings=new)
            spare *= 4

    def gain_bounds(self, candidates: Ints, weight: Floats) -> Floats:
        return gain_bounds(self._demand, self._sites(candidates), weight, self.slicings)

    def on(self, rows: slice) -> Self:
        slicings = Slicings(*(part[rows] for part in self.slicings))  # type: ignore[arg-type]
        return replace(self, rows=within(self.rows, rows), slicings=slicings)

    def left_for(self, stations: Ints) -> list[Points]:
        """The others keep their rates, since any others would serve less in all."""
        outside, slicings, left = ~np.isin(self.leased, stations), self.slicings, []
        for row, (x, y, demand, _) in enumerate(zip(*self._demand, strict=True)):
            kept = np.flatnonzero(outside[slicings.slot[row, : slicings.used[row]]])
            rate = demand - np.bincount(slicings.point[row, kept], slicings.rate[row, kept], len(demand))
            (point,) = np.nonzero(rate > 10 * ROUNDING * demand)
            left.append(Points(x[point], y[point], rate[point].astype(np.float64), np.zeros_like(point)))
        return left

    @property
    def _demand(self) -> Demand:
        table, rows = self.table, self.rows
        return Demand(table.x[rows], table.y[rows], table.demand[rows], table.reach[rows])

    def _sites(self, stations: Ints) -> Sites:
        table = self.table
        capacity, curve = table.capacity[stations].astype(np.float64), share_curve(table.stations.coverage)
        return Sites(table.bands.of(stations), self.footprints.of(stations), capacity, curve)


def _blank(demand: Ints, stations: int, pieces: int) -> Slicings:
    scenarios, points = demand.shape
    return Slicings(
        price=np.empty((scenarios, stations)),
        value=np.empty((scenarios, points), np.float32),
        unserved=np.empty(scenarios),
        used=np.empty(scenarios, np.int64),
        point=np.empty((scenarios, pieces), np.int32),
        slot=np.empty((scenarios, pieces), np.int32),
        rate=np.empty((scenarios, pieces)),
    )
