"""Planning by area for an alpha, or within a budget."""

import numpy as np

from vnbgeo.model import Bools, Goal, Scenarios, Stations
from vnbgeo.selection.areas.allotment import Allotment
from vnbgeo.selection.areas.ladders import Extent, Ladder, Rung
from vnbgeo.selection.areas.passes import AreaSearch
from vnbgeo.selection.areas.price import first_price, next_price
from vnbgeo.selection.outcome import Interrupted, Outcome

_SMALL_CHANGE = 3e-4  # of a budget: less is left unspent between passes
_MOST_TOP_UPS = 4  # each spends what the last one left


def select_by_area(search: AreaSearch, scenarios: Scenarios, ladder: Ladder | None) -> Outcome:
    """From the first `ladder`, if that is known. Ctrl-C raises `Interrupted` with the best so far."""
    try:
        rungs = (ladder or search.first_ladder(scenarios, search.settings.goal)).rungs
        (_at_alpha if search.settings.alpha else _within_budget)(search, scenarios, rungs)
    except KeyboardInterrupt:
        raise Interrupted(search.outcome) from None
    return search.outcome


def _at_alpha(search: AreaSearch, scenarios: Scenarios, rungs: list[Rung]) -> None:
    stations, goal = search.problem.stations, search.settings.goal
    search.latest, _ = _affordable(stations, stations.required, rungs, goal)
    now = Allotment.of(stations, scenarios, search.latest)
    search.record("greedy", now.leased, goal.objective(now.lease_cost, now.unserved_mbps))
    for plan, seconds in search.passes(priced=False):
        now = search.improved(now, goal.weights.unserved_mbps, plan, seconds, keep=True)
        search.record(plan.name, now.leased, goal.objective(now.lease_cost, now.unserved_mbps))


def _within_budget(search: AreaSearch, scenarios: Scenarios, rungs: list[Rung]) -> None:
    """Pieces are planned at one price, which closes in on the budget. Each pass is then fitted to it."""
    stations, goal = search.problem.stations, search.settings.goal
    search.latest, climbed = _affordable(stations, stations.required, rungs, goal)
    best = now = Allotment.of(stations, scenarios, search.latest)
    search.record("greedy", best.leased, best.unserved_mbps)
    beyond_help_mbps = max(
        0.0, now.unserved_mbps - sum(rung.mbps for rung in rungs) + sum(rung.mbps for rung in climbed)
    )
    alpha = first_price(climbed)
    for plan, seconds in search.passes(priced=True) if alpha else ():
        found = search.improved(now, alpha, plan, seconds)
        short_mbps = max(found.unserved_mbps - beyond_help_mbps, found.unserved_mbps / 10)
        wanted_mbps = short_mbps - goal.money_left(found.lease_cost) / alpha
        alpha = next_price(alpha, found, short_mbps / wanted_mbps if wanted_mbps > 0 else np.inf)
        leased = _spent(search, scenarios, _saved(search, scenarios, found.leased), _SMALL_CHANGE)
        now = found if leased is found.leased else Allotment.of(stations, scenarios, leased)
        best = min(best, now, key=lambda each: (each.unserved_mbps, each.lease_cost))
        search.record(plan.name, best.leased, best.unserved_mbps)
    if search.finished and (leased := _spent(search, scenarios, best.leased, 0.0)) is not best.leased:
        after = Allotment.of(stations, scenarios, leased)
        best = min(best, after, key=lambda each: each.unserved_mbps)
        search.record("completion", best.leased, best.unserved_mbps)


def _affordable(stations: Stations, leased: Bools, rungs: list[Rung], goal: Goal) -> tuple[Bools, list[Rung]]:
    """The selection with each rung that the money pays for, and those rungs."""
    positions, climbed = np.flatnonzero(leased), []
    for rung in rungs:
        more = np.append(positions, rung.stations)
        if goal.budget is None or goal.affords(stations.lease_cost(more)):
            positions = more
            climbed.append(rung)
    return np.isin(np.arange(len(stations)), positions) if climbed else leased, climbed


def _saved(search: AreaSearch, scenarios: Scenarios, leased: Bools) -> Bools:
    """Without the stations that are least missed, as far as the budget needs."""
    stations, goal = search.problem.stations, search.settings.goal
    while (excess := -goal.money_left(stations.lease_cost(leased))) > 0:
        rungs = search.ladder(scenarios, leased, False, goal, Extent(cost=excess)).rungs
        if not rungs:  # on best servers all that is left may lie along the seams
            return search.latest
        leased = leased.copy()
        for rung in rungs:
            if not goal.affords(stations.lease_cost(leased)):
                leased[rung.stations] = False
    return leased


def _spent(search: AreaSearch, scenarios: Scenarios, leased: Bools, small_change: float) -> Bools:
    """With more stations, until none can be paid for or only that share of the budget is left."""
    stations, goal = search.problem.stations, search.settings.goal
    for _ in range(_MOST_TOP_UPS):
        cost = stations.lease_cost(leased)
        if (left := goal.money_left(cost)) < max(
            small_change * cost, stations.cost[~leased].min(initial=np.inf)
        ):
            break
        rungs = search.ladder(scenarios, leased, True, goal, Extent(cost=left)).rungs
        leased, climbed = _affordable(stations, leased, rungs, goal)
        if not climbed or search.clock.expired:
            break
    return leased
