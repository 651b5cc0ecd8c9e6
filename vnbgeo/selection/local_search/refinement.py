"""The last stage of `ga` under a budget: local search on the true objective."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.local_search.mini_batches import MiniBatches
from vnbgeo.selection.local_search.moves import NeighbourIndex, vary
from vnbgeo.selection.local_search.solution import Members, SlicedSolution

_MOVES_PER_ROUND = 16  # fixed, so that the result does not depend on the number of threads
_PATIENCE_PER_STATION = 30  # moves without a gain: more find rarer gains, and stop later
_WORTHWHILE = 1e-4  # of the scale: a smaller gain is kept, but does not prolong the search


def refine(
    solution: SlicedSolution,
    index: NeighbourIndex,
    batches: MiniBatches,
    clock: Clock,
    rng: np.random.Generator,
) -> Iterator[SlicedSolution]:
    """The solution after each round of random moves, tried side by side, until gains dry up."""
    idle, mark = 0, solution.objective
    while idle < _PATIENCE_PER_STATION * (len(solution.members) + 1) and not clock.expired:
        base = solution
        for members in map_threads(partial(_gain, base, index, batches), rng.spawn(_MOVES_PER_ROUND)):
            solution = _merged(solution, base.members, members)
        idle += _MOVES_PER_ROUND
        if mark - solution.objective > _WORTHWHILE * solution.scale:
            idle, mark = 0, solution.objective
        yield solution


def _gain(
    solution: SlicedSolution, index: NeighbourIndex, batches: MiniBatches, rng: np.random.Generator
) -> Members:
    """The members after one random move if it gains, else as they were."""
    members = vary(solution.on(batches.pick(rng)), index, rng).members
    return (batches.improved(solution, members, rng) or solution).members


def _merged(solution: SlicedSolution, before: Members, after: Members) -> SlicedSolution:
    """`solution` with the same change made to it, if that still gains."""
    changed = solution.changed_to(solution.members - (before - after) | (after - before))
    return changed if changed.beats(solution) else solution
