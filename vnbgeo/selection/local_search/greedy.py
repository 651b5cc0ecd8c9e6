"""`greedy`: lease the station that serves the most new demand per cost, for as long as one pays."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from vnbgeo.model import Floats, Ints, Problem, Scenarios
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.budget import starting_lease
from vnbgeo.selection.local_search.solution import Lease
from vnbgeo.selection.outcome import Interrupted, Outcome, Stage, Status
from vnbgeo.selection.warmup import compile_slicing
from vnbgeo.study.methods import SelectionSettings

_PRICED_AT_ONCE = 256
_FREE = 1e-200  # stands in for a cost of zero in a ratio


def select_greedy(
    problem: Problem, scenarios: Scenarios, settings: SelectionSettings, rng: np.random.Generator
) -> Outcome:
    compile_slicing()
    clock = Clock(settings.time_limit_s)
    lease = starting_lease(problem.stations, scenarios, settings)
    try:
        for better in greedy(lease, clock):
            lease = better
    except KeyboardInterrupt:
        raise Interrupted(Outcome(lease.leased, "interrupted")) from None
    status: Status = "time_limit" if clock.expired else "converged"
    return Outcome(lease.leased, status, stages=(stage("greedy", lease, clock),))


def stage(name: str, lease: Lease, clock: Clock) -> Stage:
    return Stage(name, lease.stated_objective, clock.seconds, tuple(lease.positions.tolist()))


def greedy(start: Lease, clock: Clock) -> Iterator[Lease]:
    """Ever better leases, of which the last is the answer.

    Under a budget, a bargain can leave too little for a far better station: so try ignoring prices too.
    """
    cost, lease = start.coverage.cost, start
    for lease in _growth(start, cost, clock):
        yield lease
    yield (lease := spend_the_rest(lease, clock))
    if start.coverage.has_budget and not clock.expired and np.ptp(cost) > 0:
        lavish = spend_the_rest(last(_growth(start, np.ones_like(cost), clock), start), clock)
        if lavish.beats(lease):
            yield lavish


def last(leases: Iterator[Lease], otherwise: Lease) -> Lease:
    return next(iter(deque(leases, maxlen=1)), otherwise)


def spend_the_rest(lease: Lease, clock: Clock) -> Lease:
    """Under a budget, give up the stations that add nothing, and lease more while the money lasts."""
    coverage = lease.coverage
    if not coverage.has_budget:
        return lease
    for station in sorted(lease.members, key=lambda each: (-coverage.cost[each], each)):
        if not coverage.stations.required[station] and not clock.expired:
            thinned = lease.changed_to(lease.members - {station})
            lease = thinned if thinned.beats(lease) else lease
    return lease if clock.expired else last(_growth(lease, coverage.cost, clock), lease)


def _growth(start: Lease, price: Floats, clock: Clock) -> Iterator[Lease]:
    candidates = np.flatnonzero(~start.leased)
    with progress.track("Leasing greedily", 1.0) as report:
        for lease in additions(start, candidates, price[candidates]):
            yield lease
            report(1 - lease.unserved / start.unserved, f"{len(lease.members)} stations")
            if clock.expired:
                break


def additions(lease: Lease, candidates: Ints, price: Floats, trials: int | None = None) -> Iterator[Lease]:
    """The lease after each addition of the candidate that gains most per `price`, of those worth their cost.

    Served demand is submodular: a station's gain only falls as others are added. So an old gain bounds the
    present one, as the minimum cut does, and a candidate is sliced only while its bound leads the field. With
    `trials`, each step settles for the best of that many slicings.
    """
    cost, price = lease.coverage.cost[candidates], np.maximum(price, _FREE)
    bound = lease.coverage.capacity[candidates].astype(np.float64)
    while step := _best_addition(lease, candidates, cost, price, bound, trials or len(candidates)):
        chosen, lease = step
        bound[chosen] = 0.0
        yield lease


def _best_addition(
    lease: Lease, candidates: Ints, cost: Floats, price: Floats, bound: Floats, trials: int
) -> tuple[int, Lease] | None:
    """The best candidate's place and the lease with it. Tightens `bound` on the way."""
    np.minimum(bound, lease.unserved, out=bound)
    bound[lease.coverage.stations.cost[candidates] > lease.money_left] = 0.0
    score = np.where(bound > cost, bound / price, 0.0)
    priced = score == 0
    best, best_score = None, 0.0
    trials = min(trials, len(candidates))
    while trials and score[leader := int(score.argmax())] > best_score:
        if priced[leader]:
            added = lease.changed_to(lease.members | {int(candidates[leader])})
            bound[leader] = gain = lease.unserved - added.unserved
            if added.beats(lease) and gain / price[leader] > best_score:
                best, best_score = (leader, added), gain / price[leader]
            score[leader] = 0.0
            trials -= 1
        else:
            batch = np.flatnonzero(~priced)
            if len(batch) > _PRICED_AT_ONCE:
                batch = batch[score[batch] >= np.partition(score[batch], -_PRICED_AT_ONCE)[-_PRICED_AT_ONCE]]
            bound[batch] = np.minimum(bound[batch], lease.gain_bounds(candidates[batch]))
            score[batch] = np.where(bound[batch] > cost[batch], bound[batch] / price[batch], 0.0)
            priced[batch] = True
    return best
