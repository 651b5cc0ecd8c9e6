"""Selecting when some stations are leased already, and each change to that has a cost."""

from dataclasses import replace

import numpy as np

from vnbgeo.model import Bools, Fees, Floats, Problem, Scenarios, Stations
from vnbgeo.selection.choose import Selection, given, select
from vnbgeo.study.methods import SelectionSettings


def select_from(
    held: Bools,
    problem: Problem,
    scenarios: Scenarios,
    settings: SelectionSettings,
    seed: int,
    validation_scenarios: int | None,
) -> Selection:
    """As `select`, with `settings.switch_cost` for each station added to `held` or dropped from it.

    The method sees that as prices: a new station costs that much more, and one that is held that much less,
    which spares the cost of dropping it. The result is given in true costs.
    """
    if not settings.switch_cost or not held.any():
        return select(problem, scenarios, settings, seed, validation_scenarios)
    stations, switch_cost = problem.stations, settings.switch_cost
    held = (held & stations.leasable) | stations.required
    rebate = switch_cost if settings.goal.budget is None else 0.0  # a budget is spent in real money
    price = np.where(held, stations.cost - rebate, stations.cost + switch_cost)
    priced, free = _without_credits(stations, price)
    found = select(replace(problem, stations=priced), scenarios, settings, seed, validation_scenarios)

    def with_switching(leased: Bools) -> float:
        switching = settings.goal.weights.lease_cost * switch_cost * np.count_nonzero(leased != held)
        return given(problem, scenarios, settings, leased).objective + switching

    leased = found.leased | (free & _paid_for(priced, found.leased))
    if not settings.goal.binds_targets:
        choices = [held] if settings.goal.affords(stations.lease_cost(held)) else []
        leased = min(*choices, leased, found.leased, key=with_switching)
    elif stations.coverage.best_server:  # where one more station could cost a target
        leased = found.leased
    judged = given(problem, scenarios, settings, leased)
    return replace(
        found,
        leased=leased,
        lease_cost=judged.lease_cost,
        objective=judged.objective,
        lower_bound=None,
        status="converged" if found.status == "optimal" else found.status,
    )


def _without_credits(stations: Stations, price: Floats) -> tuple[Stations, Bools]:
    """The stations at prices of at least 0, and those whose `price` is less.

    Such a station is worth keeping whenever its fees are paid anyway. So its credit comes off its site's fee,
    and what is left of that off its provider's. If a credit is left even then, the station is required.
    """
    fees, free = stations.fees or Fees.none(len(stations)), price < 0
    fee, credit = fees.fee.copy(), np.maximum(-price, 0.0)
    for group in fees.site, fees.provider:
        total = np.bincount(group, credit, len(fee))
        used = np.minimum(total, fee)
        fee -= used
        credit *= np.divide(total - used, total, out=np.zeros(len(fee)), where=total > 0)[group]
    status = np.where(credit > 0, "required", stations.status)
    fees_left = fees._replace(fee=fee).take(np.arange(len(stations)))
    return replace(stations, cost=np.maximum(price, 0.0), status=status, fees=fees_left), free


def _paid_for(stations: Stations, leased: Bools) -> Bools:
    """Whether each station would add no fee to those of `leased`."""
    everyone = np.arange(len(stations))
    return stations.fees.due(leased, everyone) == 0 if stations.fees else np.ones(len(stations), np.bool_)
