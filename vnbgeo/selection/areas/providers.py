"""Which providers a large map is planned with. Their fees tie all pieces together, so this is settled first.

Each set of providers is judged by one hurried greedy pass over the whole map.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vnbgeo.model import Fees, Floats, Problem, Scenarios, Stations
from vnbgeo.model.goal import BudgetGoal, Goal
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.areas.ladders import Rung
from vnbgeo.selection.areas.passes import AreaSearch
from vnbgeo.slicing import expected_unserved_mbps

_SMALL_FEE = 0.002  # of the lease cost: a smaller one is left to the pieces, which spares a pass
_SPARE = 0.25  # of what the strictest target allows: the most that barring providers may put out of reach


def with_providers_chosen(
    pool: Problem, scenarios: Scenarios, goal: Goal, search_of: Callable[[Problem], AreaSearch], clock: Clock
) -> Stations:
    """The stations, with those excluded whose provider is not worth its fee.

    The best station of each other provider becomes required, so that every piece counts its fee as paid.
    """
    stations, fees = pool.stations, pool.stations.fees
    assert fees
    unpaid = fees.unpaid(stations.required)
    trials = _Trials(pool, scenarios, goal, search_of, fees)
    everyone = frozenset(each for each in np.unique(fees.provider).tolist() if unpaid[each])
    first = best = trials.without(frozenset(), everyone)
    large = {each for each in everyone if unpaid[each] > _SMALL_FEE * first.cost[-1]}

    merit = partial(trials.merit, with_all=first)

    # Backward elimination, past any step that loses: two providers may be dearer than either alone.
    latest = first
    while fewer := [
        trials.without(latest.barred | {each}, everyone)
        for each in sorted(large & latest.used, key=lambda each: (-unpaid[each], each))
        if not clock.expired
    ]:
        best = min(best, latest := min(fewer, key=merit), key=merit)

    status = np.where(np.isin(fees.provider, sorted(best.barred)), "excluded", stations.status).astype("U9")
    anchors = {fees.provider[each]: each for rung in reversed(best.rungs) for each in rung.stations}
    required = stations.required.copy()
    required[[station for provider, station in anchors.items() if provider in large]] = True
    if goal.affords(stations.lease_cost(required)):
        status[required] = "required"
    return replace(stations, status=status)


@dataclass(frozen=True, eq=False)
class _Trial:
    barred: frozenset[int]
    used: frozenset[int]
    rungs: list[Rung]
    cost: Floats  # the lease cost before the first rung and after each, with the fees of all that it uses
    mbps: Floats  # served by the rungs so far


@dataclass(frozen=True, eq=False)
class _Trials:
    pool: Problem
    scenarios: Scenarios
    goal: Goal
    search_of: Callable[[Problem], AreaSearch]
    fees: Fees

    def without(self, barred: frozenset[int], everyone: frozenset[int]) -> _Trial:
        stations, fees = self.pool.stations, self.fees
        kept, fee = np.flatnonzero(~np.isin(fees.provider, sorted(barred))), fees.fee.copy()
        fee[sorted(everyone)] = 0.0
        offered, rungs = replace(stations, fees=fees._replace(fee=fee)).take(kept), []
        if len(kept):
            pays = self.goal if all(self.goal.weights) else BudgetGoal()
            ladder = self.search_of(replace(self.pool, stations=offered)).first_ladder(self.scenarios, pays)
            rungs = [rung._replace(stations=kept[rung.stations].tolist()) for rung in ladder.rungs]
        used = everyone.intersection(
            fees.provider[[each for rung in rungs for each in rung.stations]].tolist()
        )
        first = stations.lease_cost(stations.required) + fees.fee[sorted(used)].sum()
        cost, mbps = np.cumsum([(first, 0.0), *((rung.cost, rung.mbps) for rung in rungs)], axis=0).T
        return _Trial(barred, used, rungs, cost, mbps)

    def merit(self, trial: _Trial, with_all: _Trial) -> tuple[float, float]:
        """Lower is better: the objective, but for a constant, and then the cost."""
        goal, cost, mbps = self.goal, trial.cost, trial.mbps
        if goal.budget is not None:
            return -round(float(np.interp(goal.budget, cost, mbps)) / self.pool.total_mbps, 6), cost[-1]
        if not goal.binds_targets:
            return goal.objective(cost[-1], -mbps[-1]), cost[-1]
        allowed = [(1 - (each.target_satisfaction or 0.0)) * each.total_mbps for each in self.pool.services]
        if mbps[-1] < with_all.mbps[-1] - _SPARE * min(allowed):
            return np.inf, cost[-1]
        required = self.pool.stations.take(self.pool.stations.required)
        wanted_mbps = expected_unserved_mbps(self.scenarios, required) - sum(allowed)
        return float(np.interp(wanted_mbps, mbps, cost)), cost[-1]
