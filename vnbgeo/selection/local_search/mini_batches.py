"""Mini-batches: small runs of the scenarios, on which a change is tried before all of them judge it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vnbgeo.model import Scenarios
from vnbgeo.selection.local_search.solution import Members, SlicedSolution

_POINTS_PER_BATCH = 5000  # fewer make a trial quicker and noisier
_LEAST_SCENARIOS = 2  # in a batch, so that it has a standard error
_STANDARD_ERRORS = 2.0  # fewer reject bad changes sooner, and good ones more often
# Beyond the first number of points, selections are built on a subsample of the second, for speed.
# Where slicing takes more effort than under disks, a point counts as that many.
_MOST_POINTS, _SUBSAMPLE_POINTS = 250_000, 45_000


def subsampled(solution: SlicedSolution) -> SlicedSolution:
    """The solution on all its scenarios, or on the first few if there are too many to build one on."""
    points = solution.instance.effort * int(np.count_nonzero(solution.instance.table.demand))
    if points <= _MOST_POINTS:
        return solution
    return solution.on(slice(0, math.ceil(len(solution.weight) * _SUBSAMPLE_POINTS / points)))


@dataclass(frozen=True)
class MiniBatches:
    rows: tuple[slice, ...]

    @classmethod
    def of(cls, scenarios: Scenarios) -> "MiniBatches":
        count = max(1, min(len(scenarios.points) // _POINTS_PER_BATCH, len(scenarios) // _LEAST_SCENARIOS))
        edges = [len(scenarios) * batch // count for batch in range(count + 1)]
        return cls(tuple(slice(*pair) for pair in pairwise(edges)))

    def pick(self, rng: np.random.Generator) -> slice:
        return self.rows[rng.integers(len(self.rows))]

    def improved(
        self, solution: SlicedSolution, members: Members, rng: np.random.Generator
    ) -> SlicedSolution | None:
        """The solution of `members`, if it beats `solution`. A clear loss on one batch rules it out."""
        if members == solution.members:
            return None
        if len(self.rows) > 1 and _clearly_worse(solution.on(self.pick(rng)), members):
            return None
        changed = solution.changed_to(members)
        return changed if changed.beats(solution) else None


def _clearly_worse(solution: SlicedSolution, members: Members) -> bool:
    """A paired test, scenario by scenario."""
    changed = solution.changed_to(members)
    spread = float(np.std(changed.routing.unserved - solution.routing.unserved, ddof=1))
    standard_error = spread * math.sqrt((solution.weight**2).sum())
    return changed.objective - solution.objective > _STANDARD_ERRORS * standard_error
