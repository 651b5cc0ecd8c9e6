"""The last stage of `ga`: local search on the true objective."""

from functools import partial

import numpy as np

from vnbgeo import progress
from vnbgeo.compiled import map_threads
from vnbgeo.selection.clock import Clock
from vnbgeo.selection.folds import Folds
from vnbgeo.selection.lease import Lease, Members
from vnbgeo.selection.moves import Atlas, vary

_MOVES_PER_ROUND = 16  # fixed, so that the result does not depend on the number of threads
_PATIENCE_PER_STATION = 30  # moves
_WORTHWHILE = 1e-4  # of the stake: a smaller gain is kept, but does not prolong the search


def refine(lease: Lease, atlas: Atlas, folds: Folds, clock: Clock, rng: np.random.Generator) -> Lease:
    """Try rounds of random moves side by side and keep those that gain, until gains dry up."""
    idle, mark = 0, lease.objective
    with progress.track("Refining by slicing") as report:
        while idle < _PATIENCE_PER_STATION * (len(lease.members) + 1) and not clock.expired:
            base = lease
            for members in map_threads(partial(_gain, base, atlas, folds), rng.spawn(_MOVES_PER_ROUND)):
                lease = _merged(lease, base.members, members)
            idle += _MOVES_PER_ROUND
            if mark - lease.objective > _WORTHWHILE * lease.stake:
                idle, mark = 0, lease.objective
            report(0, f"objective {lease.stated_objective:.6g}")
    return lease


def _gain(lease: Lease, atlas: Atlas, folds: Folds, rng: np.random.Generator) -> Members:
    """The members after one random move if it gains, else as they were."""
    members = vary(lease.on(folds.pick(rng)), atlas, rng).members
    return (folds.improved(lease, members, rng) or lease).members


def _merged(lease: Lease, before: Members, after: Members) -> Lease:
    """`lease` with the same change made to it, if that still gains."""
    changed = lease.changed_to(lease.members - (before - after) | (after - before))
    return changed if changed.beats(lease) else lease
