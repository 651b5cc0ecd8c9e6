"""Whether the selection in force does clearly better than a new one, on the same demand and stations."""

from collections.abc import Sequence

import numpy as np

from vnbgeo.ingest.inputs import Inputs
from vnbgeo.model import Bools, Service
from vnbgeo.outputs.wording import number
from vnbgeo.selection.targets.missed import missed_targets
from vnbgeo.validation import Estimate, Validation, validate

# A selection must be better by this share, besides sampling error. With less, near ties would go to the one
# in force, which then stays in drift.
_CLEAR_MARGIN = 0.01


def advantage(inputs: Inputs, leased_ids: Sequence[str], chosen: Bools, new: Validation) -> str | None:
    """How the stations in force beat `chosen`, in words; None unless they clearly do and may stay.

    Those that are down serve nothing, and are still paid for. `new` is the validation of `chosen`.
    """
    problem, goal = inputs.problem, inputs.study.selection.goal
    stations = problem.stations
    held = np.isin(stations.station_id, leased_ids)
    working, cost = held & stations.leasable, stations.lease_cost(held)
    against_status = (held & (stations.status == "excluded")) | (stations.required & ~held)
    if against_status.any() or not goal.affords(cost) or (working == chosen).all():
        return None

    old = validate(problem, working, inputs.sampler, goal.weights, new.scenarios)
    objective = old.objective.mapped(goal.weights.lease_cost * (cost - stations.lease_cost(working)), 1)
    if goal.binds_targets:
        old_misses, new_misses = (bool(missed_targets(problem, each)) for each in (old, new))
        if new_misses and not old_misses:
            return "it meets the targets, and the new one does not"
        if old_misses:
            old_mbps, new_mbps = (_under_targets_mbps(problem.services, each) for each in (old, new))
            if new_misses and _clearly_under(old_mbps, new_mbps):
                return (
                    f"it is {number(old_mbps.mean)} Mbit/s under the targets, against {number(new_mbps.mean)}"
                )
            return None
    if _clearly_under(objective, new.objective):
        return f"its objective is {number(objective.mean)}, against {number(new.objective.mean)}"
    return None


def _clearly_under(old: Estimate, new: Estimate) -> bool:
    """Both come from the same scenarios, so it is enough that each mean lies outside the other's interval."""
    return old.high < new.mean and old.mean < new.low and old.mean < new.mean * (1 - _CLEAR_MARGIN)


def _under_targets_mbps(services: Sequence[Service], validation: Validation) -> Estimate:
    total = np.zeros(3)
    for service in services:
        found = validation.towards_target(service)
        lacking = (service.target or 0.0) - np.array([found.mean, found.high, found.low])
        total += service.total_mbps * np.maximum(lacking, 0.0)
    return Estimate(*total.tolist())
