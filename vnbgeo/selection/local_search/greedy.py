"""`greedy`: lease the station that serves the most new demand per cost, for as long as one pays."""

from collections import deque
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from vnbgeo.model import Floats, Ints, Problem, Scenarios
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.bundles import bundle_additions
from vnbgeo.selection.local_search.providers import better_providers
from vnbgeo.selection.local_search.solution import FREE, SlicedSolution
from vnbgeo.selection.outcome import Interrupted, Outcome, Stage, Status, WarmStart, positions_of
from vnbgeo.study.methods import SelectionSettings

T = TypeVar("T")
U = TypeVar("U")

_PRICED_AT_ONCE = 256  # gain bounds per call: more waste work on weak candidates, and fewer on calls


def select_greedy(
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    rng: np.random.Generator,
    start: WarmStart | None = None,
) -> Outcome:
    clock = Clock(settings.time_limit_s)
    solution = SlicedSolution.start(problem.stations, scenarios, settings.goal)
    try:
        if start:
            solution = pruned(solution.changed_to(positions_of(start.leased)), clock)
        for better in greedy(solution, clock):
            solution = better
    except KeyboardInterrupt:
        raise Interrupted(Outcome(solution.leased, "interrupted")) from None
    status: Status = "time_limit" if clock.expired else "converged"
    return Outcome(solution.leased, status, stages=(stage("greedy", solution, clock),))


def stage(name: str, solution: SlicedSolution, clock: Clock) -> Stage:
    return Stage(name, solution.stated_objective, clock.seconds, tuple(solution.positions.tolist()))


def greedy(start: SlicedSolution, clock: Clock) -> Iterator[SlicedSolution]:
    """Ever better solutions, of which the last is the answer."""
    solution = start
    for solution in _completions(start, clock):
        yield solution
    yield from better_providers(solution, lambda part: last(_completions(part, clock), part), clock)


def _completions(start: SlicedSolution, clock: Clock) -> Iterator[SlicedSolution]:
    """Under a budget, a bargain can leave too little for a far better station: so try ignoring prices too."""
    cost, solution = start.instance.typical_cost, start
    for solution in _growth(start, cost, clock):
        yield solution
    yield (solution := prune_and_refill(solution, clock))
    if start.instance.has_budget and not clock.expired and np.ptp(cost) > 0:
        price_blind = prune_and_refill(last(_growth(start, np.ones_like(cost), clock), start), clock)
        if price_blind.beats(solution):
            yield price_blind


def last(items: Iterator[T], otherwise: U) -> T | U:
    return next(iter(deque(items, maxlen=1)), otherwise)


def prune_and_refill(solution: SlicedSolution, clock: Clock) -> SlicedSolution:
    """Drop the stations that no longer pay, and lease more, where that can free money or raise gains."""
    instance = solution.instance
    if not instance.has_budget and solution.routing.gains_diminish and not instance.fees:
        return solution
    solution = pruned(solution, clock)
    return solution if clock.expired else last(_growth(solution, instance.typical_cost, clock), solution)


def pruned(solution: SlicedSolution, clock: Clock) -> SlicedSolution:
    """Without the stations that do not pay, of which the dearest go first."""
    instance = solution.instance
    optional = solution.positions[~instance.stations.required[solution.positions]].tolist()
    for part in solution.parts(sorted(optional, key=lambda each: (-instance.cost[each], each))):
        if not clock.expired:
            thinned = solution.without(part)
            solution = thinned if thinned.beats(solution) else solution
    return solution


def _growth(start: SlicedSolution, price: Floats, clock: Clock) -> Iterator[SlicedSolution]:
    candidates = np.flatnonzero(~start.leased)
    with progress.track("Leasing greedily", 1.0) as report:
        for solution in additions(start, candidates, price[candidates]):
            yield solution
            report(1 - solution.unserved / start.unserved, f"{len(solution.members)} stations")
            if clock.expired:
                break


def additions(
    solution: SlicedSolution, candidates: Ints, price: Floats, trials: int | None = None, slack: float = 1.0
) -> Iterator[SlicedSolution]:
    """The solution after each addition of the candidate that gains most per `price`, of those that pay.

    Served demand is submodular: a station's gain only falls as others are added. So an old gain bounds the
    present one, as the minimum cut does, and a candidate is sliced only while its bound is the highest. With
    `trials`, each step settles for the best of that many slicings, and with `slack` for a candidate that no
    other can beat by that factor.

    Under best-server a gain may also rise. Old gains then only order the candidates, and all are tried again
    before the end.

    With fees, `price` stands in for the typical cost, and a step may add several stations of one site.
    """
    one_pass = bundle_additions if solution.instance.fees else _single_additions
    while True:
        before = solution
        for solution in one_pass(before, candidates, price, trials or len(candidates), slack):
            yield solution
        if solution is before or solution.routing.gains_diminish:
            return


def _single_additions(
    solution: SlicedSolution, candidates: Ints, price: Floats, trials: int, slack: float
) -> Iterator[SlicedSolution]:
    cost, price = solution.instance.cost[candidates], np.maximum(price, FREE)
    bound = np.where(solution.leased[candidates], 0.0, solution.instance.table.capacity[candidates])
    while step := _best_addition(solution, candidates, cost, price, bound, trials, slack):
        chosen, solution = step
        bound[chosen] = 0.0
        yield solution


def _best_addition(
    solution: SlicedSolution,
    candidates: Ints,
    cost: Floats,
    price: Floats,
    bound: Floats,
    trials: int,
    slack: float,
) -> tuple[int, SlicedSolution] | None:
    """The best candidate's place and the solution with it. Tightens `bound` on the way."""
    np.minimum(bound, solution.unserved, out=bound)
    bound[~solution.affords(candidates)] = 0.0
    score = np.where(bound > cost, bound / price, 0.0)
    priced = score == 0
    best, best_score = None, 0.0
    trials = min(trials, len(candidates))
    while trials and score[leader := int(score.argmax())] > slack * best_score:
        if priced[leader]:
            added = solution.changed_to(solution.members | {int(candidates[leader])})
            bound[leader] = gain = solution.unserved - added.unserved
            if added.beats(solution) and gain / price[leader] > best_score:
                best, best_score = (leader, added), gain / price[leader]
            score[leader] = 0.0
            trials -= 1
        else:
            batch = np.flatnonzero(~priced)
            if len(batch) > _PRICED_AT_ONCE:
                batch = batch[score[batch] >= np.partition(score[batch], -_PRICED_AT_ONCE)[-_PRICED_AT_ONCE]]
            bound[batch] = np.minimum(bound[batch], solution.gain_bounds(candidates[batch]))
            score[batch] = np.where(bound[batch] > cost[batch], bound[batch] / price[batch], 0.0)
            priced[batch] = True
    return best
