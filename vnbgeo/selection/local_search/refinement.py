"""The last stage of `ga` under a budget: local search on the true objective."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.local_search.mini_batches import Folds
from vnbgeo.selection.local_search.moves import Atlas, vary
from vnbgeo.selection.local_search.solution import Lease, Members

_MOVES_PER_ROUND = 16  # fixed, so that the result does not depend on the number of threads
_PATIENCE_PER_STATION = 30  # moves
_WORTHWHILE = 1e-4  # of the stake: a smaller gain is kept, but does not prolong the search


def refine(
    lease: Lease, atlas: Atlas, folds: Folds, clock: Clock, rng: np.random.Generator
) -> Iterator[Lease]:
    """The lease after each round of random moves, tried side by side, until gains dry up."""
    idle, mark = 0, lease.objective
    while idle < _PATIENCE_PER_STATION * (len(lease.members) + 1) and not clock.expired:
        base = lease
        for members in map_threads(partial(_gain, base, atlas, folds), rng.spawn(_MOVES_PER_ROUND)):
            lease = _merged(lease, base.members, members)
        idle += _MOVES_PER_ROUND
        if mark - lease.objective > _WORTHWHILE * lease.stake:
            idle, mark = 0, lease.objective
        yield lease


def _gain(lease: Lease, atlas: Atlas, folds: Folds, rng: np.random.Generator) -> Members:
    """The members after one random move if it gains, else as they were."""
    members = vary(lease.on(folds.pick(rng)), atlas, rng).members
    return (folds.improved(lease, members, rng) or lease).members


def _merged(lease: Lease, before: Members, after: Members) -> Lease:
    """`lease` with the same change made to it, if that still gains."""
    changed = lease.changed_to(lease.members - (before - after) | (after - before))
    return changed if changed.beats(lease) else lease
