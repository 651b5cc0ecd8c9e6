"""The goal of a budget, as `ga` and `greedy` see it: a ceiling on cost, which otherwise only breaks ties."""

import math

from vnbgeo.errors import InputError
from vnbgeo.model import Scenarios, Stations
from vnbgeo.selection.local_search.instance import Coverage
from vnbgeo.selection.local_search.solution import Lease
from vnbgeo.study.methods import SelectionSettings

_TIE = 1e-6  # of the demand: what saving all the money is worth


def starting_lease(stations: Stations, scenarios: Scenarios, settings: SelectionSettings) -> Lease:
    """The required stations, valued by the settings' alpha or budget."""
    if settings.alpha is not None:
        return Lease.of_required(Coverage.of(stations, scenarios, settings.alpha))
    assert settings.budget is not None, "targets are searched for through alphas and budgets"
    return lease_for_serving(stations, scenarios, settings.budget)


def lease_for_serving(stations: Stations, scenarios: Scenarios, budget: float = math.inf) -> Lease:
    """The required stations, valued so that any station that serves more demand is worth its cost."""
    money = min(budget, float(stations.cost.sum())) or 1.0
    alpha = money / (_TIE * (scenarios.expected_mbps or 1.0))
    return Lease.of_required(Coverage.of(stations, scenarios, alpha, budget))


def require_affordable(stations: Stations, budget: float) -> None:
    required = stations.take(stations.required)
    cost = float(required.cost.sum())
    if cost > budget and not math.isclose(cost, budget, rel_tol=1e-12):
        ids = ", ".join(required.station_id[:5]) + (", ..." if len(required) > 5 else "")
        raise InputError(
            f"selection.budget: the required stations ({ids}) cost {cost:.12g}, which is more than "
            f"{budget:.12g}; raise the budget, or require fewer stations"
        )
