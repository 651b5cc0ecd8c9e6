"""`ga` for targets on a history, where the selection is large: one annealing, whose prices track the targets.

Runs from cold at one price after another would each take minutes, and all but the last would be wasted.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Problem, Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.genetic.shortlist import shortlisted
from vnbgeo.selection.local_search.annealing import Cooling, anneal
from vnbgeo.selection.local_search.greedy import last
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.targets.groups import Prices, blended
from vnbgeo.selection.targets.holdout import HoldOut
from vnbgeo.selection.targets.pricing import TargetPricing

# Each leg's phases of the cooling, and its visits to each station. More visits find cheaper selections in
# more time, and more legs follow the prices more closely.
_LEGS = (0, 0.05, 4), (0.05, 0.2, 12), (0.2, 0.4, 14), (0.4, 0.6, 12), (0.6, 0.8, 8), (0.8, 1, 4), (1, 1, 2)


class Leg(NamedTuple):
    leased: Bools
    prices: Prices
    is_cold: bool  # so that it is worth fitting to the targets
    hurried: bool


def first_pricing(problem: Problem, hold_out: HoldOut, leased: Bools) -> TargetPricing:
    """On a history, from a selection that costs roughly what meeting the targets will."""
    pricing = TargetPricing.first(problem, problem.stations.lease_cost(leased))
    return replace(pricing, price=pricing.price / hold_out.deciding_time)


def track_targets(
    problem: Problem,
    scenarios: Scenarios,
    hold_out: HoldOut,
    leased: Bools,
    clock: Clock,
    rng: np.random.Generator,
) -> Iterator[Leg]:
    """The selection after each leg of the annealing of `leased`. The prices are set anew between legs."""
    pricing, index = first_pricing(problem, hold_out, leased), None
    for number, (first, end, visits) in enumerate(_LEGS):
        goal = AlphaGoal(sum(pricing.prices.values()))
        start = SlicedSolution.start(problem.stations, blended(pricing.prices, scenarios), goal)
        solution = start.changed_to(np.flatnonzero(leased).tolist())
        if index is None or number == 1:  # the first price may be far off
            index, _ = shortlisted(NeighbourIndex.of(start), solution, Clock(clock.left_s / 10))
        own = Clock(clock.left_s * visits / sum(each for *_, each in _LEGS[number:]))
        cooling = Cooling(own, first, last=end, visits=visits)
        leased = last(
            anneal(solution, replace(index, instance=start.instance), cooling, rng), solution
        ).leased
        yield Leg(leased, pricing.prices, end == 1, cooling.hurried)
        if clock.expired:
            return
        # At the target itself, since dropping stations afterwards turns slack into little money.
        pricing = pricing.after(hold_out.assured(leased), aim=1.0)
