"""Small runs of the scenarios, on which a change is tried before all of them judge it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vnbgeo.model import Scenarios
from vnbgeo.selection.local_search.solution import Lease, Members

_POINTS_PER_FOLD = 5000
_LEAST_SCENARIOS = 2
_STANDARD_ERRORS = 2.0
_MOST_POINTS, _SKETCH_POINTS = 250_000, 45_000


def sketch(lease: Lease) -> Lease:
    """The lease on all its scenarios, or on the first few if there are too many to build a selection on."""
    points = int(np.count_nonzero(lease.coverage.demand))
    if points <= _MOST_POINTS:
        return lease
    return lease.on(slice(0, math.ceil(len(lease.weight) * _SKETCH_POINTS / points)))


@dataclass(frozen=True)
class Folds:
    rows: tuple[slice, ...]

    @classmethod
    def of(cls, scenarios: Scenarios) -> "Folds":
        count = max(1, min(len(scenarios.points) // _POINTS_PER_FOLD, len(scenarios) // _LEAST_SCENARIOS))
        edges = [len(scenarios) * fold // count for fold in range(count + 1)]
        return cls(tuple(slice(*pair) for pair in pairwise(edges)))

    def pick(self, rng: np.random.Generator) -> slice:
        return self.rows[rng.integers(len(self.rows))]

    def improved(self, lease: Lease, members: Members, rng: np.random.Generator) -> Lease | None:
        """The lease of `members`, if it beats `lease`. One that clearly loses on a fold goes no further."""
        if members == lease.members:
            return None
        if len(self.rows) > 1 and _clearly_worse(lease.on(self.pick(rng)), members):
            return None
        changed = lease.changed_to(members)
        return changed if changed.beats(lease) else None


def _clearly_worse(lease: Lease, members: Members) -> bool:
    """A paired test, scenario by scenario."""
    changed = lease.changed_to(members)
    spread = float(np.std(changed.flows.unserved - lease.flows.unserved, ddof=1))
    standard_error = spread * math.sqrt((lease.weight**2).sum())
    return changed.objective - lease.objective > _STANDARD_ERRORS * standard_error
