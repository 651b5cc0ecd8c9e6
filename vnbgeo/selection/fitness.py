"""What a selection costs by its exact cells, with no scenarios."""

from dataclasses import dataclass

import numpy as np

from vnbgeo.cells import CellKernel
from vnbgeo.problem import Problem
from vnbgeo.selection.coverage import Coverage
from vnbgeo.selection.lease import Members

_GRAIN = 1e-6  # of the demand: far above the kernel's error, so that rounding errors break no tie


@dataclass(frozen=True, eq=False)
class CellFitness:
    """Lease cost plus the demand that is beyond its own cell's station, in reach or in capacity.

    It leaves out chance, and the spare capacity that slicing would use: it can shortlist, but not judge.
    """

    kernel: CellKernel
    coverage: Coverage
    demand: int

    @classmethod
    def of(cls, problem: Problem, coverage: Coverage) -> "CellFitness":
        kernel = CellKernel(problem.region, [service.demand for service in problem.services])
        return cls(kernel, coverage, round(problem.total_mbps / coverage.unit_mbps))

    def cost(self, members: Members) -> float:
        """In the units of `coverage`."""
        if not members:
            return self.demand
        positions = np.array(sorted(members), np.int64)
        covered = self.kernel.covered_mbps(self.coverage.stations.take(positions)) / self.coverage.unit_mbps
        served = np.minimum(covered, self.coverage.capacity[positions]).sum()
        grain = _GRAIN * max(self.demand, 1)
        cost = self.coverage.cost[positions].sum() + self.coverage.fine(positions)
        return float(cost + self.demand - np.rint(served / grain) * grain)
