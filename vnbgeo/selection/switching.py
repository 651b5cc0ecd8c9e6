"""Selecting when some stations are leased already, and each change to that has a cost."""

from dataclasses import replace

import numpy as np

from vnbgeo.model import Bools, Problem, Scenarios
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
    priced = replace(
        stations, cost=np.maximum(price, 0.0), status=np.where(price < 0, "required", stations.status)
    )
    shifted = replace(problem, stations=priced)
    found = select(shifted, scenarios, settings, seed, validation_scenarios)

    leased, affordable = found.leased, settings.goal.affords(stations.lease_cost(held))
    if not settings.goal.binds_targets and affordable:
        stays = given(shifted, scenarios, settings, held).objective <= found.objective
        leased = held if stays else leased
    judged = given(problem, scenarios, settings, leased)
    return replace(
        found,
        leased=leased,
        lease_cost=judged.lease_cost,
        objective=judged.objective,
        lower_bound=None,
        status="converged" if found.status == "optimal" else found.status,
    )
