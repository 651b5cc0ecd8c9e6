"""The solver's front: a program in, its best selection and a proven bound out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from vnbgeo.model import Bools
from vnbgeo.runtime import progress
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.exact.blocks import Blocks, blocks_of
from vnbgeo.selection.exact.core_search import search_for
from vnbgeo.selection.exact.program import Program
from vnbgeo.selection.exact.search import Search, SideConstraint
from vnbgeo.selection.outcome import Status
from vnbgeo.study.methods import Weights

_BUDGET_SLACK = 1e-12  # of the budget, so that 0.1 + 0.2 is within 0.3
_TIE = 1e-10  # of the demand: selections that differ by less serve equally well
# Work is counted in arithmetic steps and not in seconds, so that a result can be repeated.
_WORK_BEFORE_HEURISTIC = 4e9  # sooner helps hard programs, and delays those that are nearly solved
_WORK_ON_TIES = 1e10  # more may find a cheaper equal, but never serves more demand


@dataclass(frozen=True, eq=False)
class Solution:
    leased: Bools
    objective: float
    lower_bound: float
    status: Status  # optimal (within the gap), time_limit or interrupted
    nodes: int


def solve(
    program: Program,
    gap: float,
    clock: Clock,
    starts: Iterable[Bools] = (),
    heuristic: Callable[[], Bools] | None = None,
) -> Solution:
    """The best selection found before the relative `gap` is reached, the clock expires or Ctrl-C is pressed.

    Parameters
    ----------
    program
        What to minimise, and over which stations.
    gap
        How far the objective may be above the proven bound, as a share of the objective.
    clock
        The time limit.
    starts
        Selections to begin from. Those over the budget are passed over.
    heuristic
        Asked for one more selection if the search proves long.
    """
    program = replace(program, required=program.completed(program.required))
    blocks = blocks_of(program)
    budget = np.inf if program.budget is None else max(program.budget, program.cost[program.required].sum())
    constraint = SideConstraint(Weights(1.0, 0.0), budget * (1 + _BUDGET_SLACK))
    search = search_for(program)(program, blocks, program.weights, constraint, gap)
    search.offer(program.required)
    interrupted = _run(search, clock, np.inf, starts, heuristic)
    leased = search.leased
    if not program.weights.lease_cost and not (interrupted or clock.expired):
        leased, interrupted = _cheapest_equal(program, blocks, search, gap, clock)
    status: Status = "interrupted" if interrupted else "optimal" if search.finished else "time_limit"
    return Solution(leased, search.objective, min(search.bound, search.objective), status, search.nodes)


def _run(
    search: Search,
    clock: Clock,
    most_work: float,
    starts: Iterable[Bools] = (),
    heuristic: Callable[[], Bools] | None = None,
) -> bool:
    """Advance the search while there is reason to. Returns whether Ctrl-C ended it."""
    try:
        for start in starts:
            search.offer(start)
        with progress.track("Solving the sDEP", clock.limit_s) as report:
            while not (search.finished or clock.expired or search.work > most_work):
                search.advance()
                if (
                    heuristic
                    and search.work > _WORK_BEFORE_HEURISTIC
                    and not (search.finished or clock.expired)
                ):
                    search.offer(heuristic())
                    heuristic = None
                report(clock.seconds, f"gap {1 - search.bound / (search.objective or 1.0):.2%}")
    except KeyboardInterrupt:
        return True
    return False


def _cheapest_equal(
    program: Program, blocks: Blocks, found: Search, gap: float, clock: Clock
) -> tuple[Bools, bool]:
    """The cheapest selection that a short search finds to serve as much, and whether Ctrl-C ended that."""
    demand_mbps = float(np.repeat(program.probability, np.diff(program.start)) @ program.demand_mbps)
    constraint = SideConstraint(Weights(0.0, 1.0), found.unserved_mbps(found.leased) + _TIE * demand_mbps)
    search = search_for(program)(program, blocks, Weights(1.0, 0.0), constraint, gap)
    search.offer(found.leased)
    interrupted = _run(search, clock, _WORK_ON_TIES)
    return search.leased, interrupted
