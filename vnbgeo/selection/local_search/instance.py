"""A selection problem as the heuristics see it: one number to minimise, in the units of incremental slicing.

A lease cost is counted as the unserved rate that would cost as much, rounded to 32 bits. So the study's
currency and rate unit leave no trace in a search.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vnbgeo.model import Fees, Floats, Goal, Ints, Scenarios, Stations
from vnbgeo.model.fees import LeaseCosts
from vnbgeo.slicing import slicer_for
from vnbgeo.slicing.incremental import UNITS_PER_SCENARIO, ScenarioTable

_COST_BITS = 32  # fewer make costs tie alike in every currency, and more tell closer costs apart


@dataclass(frozen=True, eq=False)
class Instance(LeaseCosts):
    table: ScenarioTable
    goal: Goal
    cost: Floats  # per station, in the table's units
    unit_cost: float  # one of those units, in the study's currency
    fees: Fees | None = None  # in the table's units too

    @classmethod
    def of(cls, stations: Stations, scenarios: Scenarios, goal: Goal) -> "Instance":
        table = ScenarioTable.of(stations, scenarios)
        unit_cost = goal.search_alpha(stations.lease_cost(), scenarios.expected_mbps) * table.unit_mbps
        fees = stations.fees and stations.fees._replace(fee=_rounded(stations.fees.fee / unit_cost))
        return cls(table, goal, _rounded(stations.cost / unit_cost), unit_cost, fees)

    def with_fees(self, fee: Floats) -> "Instance":
        """With other fees in the objective, of which infinity bars a group. A budget pays the true ones."""
        return replace(self, fees=self.fees and self.fees._replace(fee=fee))

    @cached_property
    def typical_cost(self) -> Floats:
        """Each station's cost, with an equal share of its site's fee."""
        if not self.fees:
            return self.cost
        site = self.fees.site
        return self.cost + self.fees.fee[site] / np.bincount(site)[site]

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

    def money_left(self, positions: Ints) -> float:
        """After leasing those stations, in the study's currency."""
        return self.goal.money_left(self.stations.lease_cost(positions))

    def penalty(self, positions: Ints) -> float:
        """Nothing within the budget. Beyond it, more than serving all demand could make up for."""
        left = self.money_left(positions)
        return 0.0 if left >= 0 else 2 * UNITS_PER_SCENARIO * (1 - left / self.stations.lease_cost(positions))


def _rounded(cost: Floats) -> Floats:
    mantissa, exponent = np.frexp(cost)
    return np.ldexp(np.rint(mantissa * 2.0**_COST_BITS), exponent - _COST_BITS)
