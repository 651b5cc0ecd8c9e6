"""A selection problem as the heuristics see it: one number to minimise, in the units of incremental slicing.

A lease cost is counted as the unserved rate that would cost as much, rounded to 32 bits. So the study's
currency and rate unit leave no trace in a search.
"""

from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Floats, Goal, Ints, Scenarios, Stations
from vnbgeo.slicing import slicer_for
from vnbgeo.slicing.incremental import UNITS_PER_SCENARIO, ScenarioTable

_COST_BITS = 32  # fewer make costs tie alike in every currency, and more tell closer costs apart


@dataclass(frozen=True, eq=False)
class Instance:
    table: ScenarioTable
    goal: Goal
    cost: Floats  # per station, in the table's units
    unit_cost: float  # one of those units, in the study's currency

    @classmethod
    def of(cls, stations: Stations, scenarios: Scenarios, goal: Goal) -> "Instance":
        table = ScenarioTable.of(stations, scenarios)
        unit_cost = goal.search_alpha(stations.lease_cost(), scenarios.expected_mbps) * table.unit_mbps
        mantissa, exponent = np.frexp(stations.cost / unit_cost)
        cost = np.ldexp(np.rint(mantissa * 2.0**_COST_BITS), exponent - _COST_BITS)
        return cls(table, goal, cost, unit_cost)

    @property
    def stations(self) -> Stations:
        return self.table.stations

    @property
    def effort(self) -> int:
        """How many times as long as under disks a step of a search takes."""
        return slicer_for(self.stations).search_effort

    @property
    def has_budget(self) -> bool:
        return self.goal.budget is not None

    def lease_cost(self, positions: Ints) -> float:
        """Of those stations, in the table's units."""
        return float(self.cost[positions].sum())

    def money_left(self, positions: Ints) -> float:
        """After leasing those stations, in the study's currency."""
        return self.goal.money_left(self.stations.lease_cost(positions))

    def penalty(self, positions: Ints) -> float:
        """Nothing within the budget. Beyond it, more than serving all demand could make up for."""
        left = self.money_left(positions)
        return 0.0 if left >= 0 else 2 * UNITS_PER_SCENARIO * (1 - left / self.stations.lease_cost(positions))
