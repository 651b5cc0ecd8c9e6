"""What a selection costs by its exact cells, with no scenarios."""

from dataclasses import dataclass

import numpy as np

from vnbgeo.coverage.cells import CellKernel, Covered
from vnbgeo.model import Problem
from vnbgeo.selection.local_search.instance import Instance
from vnbgeo.selection.local_search.solution import Members

_GRAIN = 1e-6  # of the demand: far above the kernel's error, so that rounding errors break no tie
_SPILL = 0.8  # of the overload for which other stations have room: the share that slicing is taken to pass on


@dataclass(frozen=True, eq=False)
class CellFitness:
    """Lease cost plus the demand that no station reaches, or that overloads its cell and cannot spill.

    It leaves out chance, and guesses what slicing would pass to neighbours: it can propose, but not judge.
    Sectors and signal rasters have no exact cells, so among their selections it prefers none.
    """

    nothing: Covered | None
    instance: Instance
    demand: int

    @classmethod
    def of(cls, problem: Problem, instance: Instance) -> "CellFitness":
        kernel = CellKernel(problem.region, problem.densities) if instance.stations.all_round else None
        nothing = kernel.covered(instance.stations, np.zeros(0, np.int64)) if kernel else None
        return cls(nothing, instance, round(problem.total_mbps / instance.table.unit_mbps))

    def fittest(self, brood: list[Members]) -> Members:
        """Siblings share most of their cells, so each redoes only those in which it differs from the last."""
        if self.nothing is None:
            return brood[0]
        cells, costs = self.nothing, []
        for members in brood:
            cells = cells.changed_to(np.array(sorted(members), np.int64))
            costs.append(self.cost(cells))
        return brood[int(np.argmin(costs))]

    def cost(self, cells: Covered) -> float:
        """In the units of `instance`."""
        instance, positions = self.instance, cells.leased
        load, capacity = cells.mbps / instance.table.unit_mbps, instance.table.capacity[positions]
        alone, pooled = np.minimum(load, capacity).sum(), min(load.sum(), capacity.sum())
        served = alone + _SPILL * (pooled - alone)
        grain = _GRAIN * max(self.demand, 1)
        cost = instance.lease_cost(positions) + instance.penalty(positions)
        return float(cost + self.demand - np.rint(served / grain) * grain)
