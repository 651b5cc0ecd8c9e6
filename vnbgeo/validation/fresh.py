"""Judge a selection on scenarios that played no part in choosing it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.demand.sampling import StepSampler
from vnbgeo.model import Bools, Floats, Problem, Service, Stations
from vnbgeo.model.coverage import Association
from vnbgeo.model.goal import Weights
from vnbgeo.runtime import progress
from vnbgeo.runtime.solves import map_batches
from vnbgeo.runtime.threads import thread_count
from vnbgeo.slicing import unserved_by_service_mbps
from vnbgeo.validation.estimate import Estimate, Validation, estimate_share
from vnbgeo.validation.held_out import validate_on_steps

_WANTED_ERROR = 0.001  # of satisfaction, either way
_MOST_SCENARIOS = 20_000  # more narrow the interval of a tiny study, in more time
# The higher count, if it holds no more points. So large a scenario has little noise by itself.
_FEWEST_SCENARIOS, _FEWEST_POINTS = (50, 200), 8_000_000
_MOST_POINTS = 6_000_000  # over all scenarios, unless the fewest scenarios hold more
_POINTS_PER_BATCH = 200_000  # more take more memory, and fewer leave the threads idle more


def validate(
    problem: Problem,
    leased: Bools,
    sampler: Sampler,
    weights: Weights,
    count: int | None,
    purpose: str = "validation",
) -> Validation:
    """Slice `count` fresh scenarios by the rule used in operation; or on a history, its held-out steps.

    With no count, take enough for ±0.1% of satisfaction, in all and per service, within a fixed allowance of
    scenarios and points.

    Parameters
    ----------
    problem, leased
        The stations on offer, and whether each is leased.
    sampler
        Draws the scenarios.
    weights
        The goal's, for the objective.
    count
        How many scenarios, if the study fixes that.
    purpose
        The random stream. A search that validates its candidates uses one of its own.
    """
    if isinstance(sampler, StepSampler):
        return validate_on_steps(problem, leased, sampler, weights, count, purpose)
    stations, services = problem.stations.take(leased), problem.services
    points = sum(service.points for service in services)
    batch = max(2 * thread_count(), _POINTS_PER_BATCH // points)
    most = count or max(fewest_scenarios(points), min(_MOST_SCENARIOS, _MOST_POINTS // points))
    wanted = count or min(most, fewest_scenarios(points))
    unserved_mbps = np.zeros((0, len(services)))

    with progress.track("Validating", most) as report:
        while (done := len(unserved_mbps)) < wanted:
            runs = [range(first, min(first + batch, wanted)) for first in range(done, wanted, batch)]
            for more_mbps in map_batches(partial(_unserved_mbps, sampler, purpose, stations, services), runs):
                unserved_mbps = np.vstack([unserved_mbps, more_mbps])
                report(len(unserved_mbps), f"{len(unserved_mbps):,} scenarios")
            wanted = min(most, _scenarios_needed(unserved_mbps, services))
        report(most, f"{len(unserved_mbps):,} scenarios")

    overall, *each = _unserved_shares(unserved_mbps, services)
    return Validation(
        scenarios=len(unserved_mbps),
        objective=overall.mapped(
            weights.lease_cost * stations.lease_cost(), weights.unserved_mbps * problem.total_mbps
        ),
        satisfaction=overall.mapped(1.0, -1.0),
        unserved_mbps=overall.mapped(0.0, problem.total_mbps),
        services={
            service.name: share.mapped(1.0, -1.0) for service, share in zip(services, each, strict=True)
        },
    )


def fewest_scenarios(points: int) -> int:
    """For a steady mean, if each has so many points."""
    return int(np.clip(_FEWEST_POINTS // points, *_FEWEST_SCENARIOS))


def satisfaction_by_association(
    problem: Problem, leased: Bools, sampler: Sampler, validation: Validation
) -> dict[Association, float]:
    """The mean satisfaction under each association, on the very scenarios of the `validation` of `leased`."""
    own = problem.stations.coverage.association
    found = {own: validation.satisfaction.mean}
    for other in set(get_args(Association)) - {own}:
        under = replace(problem, stations=problem.stations.under(other))
        found[other] = validate(
            under, leased, sampler, Weights(0.0, 1.0), validation.scenarios
        ).satisfaction.mean
    return found


def _unserved_mbps(
    sampler: Sampler, purpose: str, leased: Stations, services: Sequence[Service], run: range
) -> Floats:
    return unserved_by_service_mbps(sampler.scenarios(purpose, len(run), run.start), leased, services)


def _scenarios_needed(unserved_mbps: Floats, services: Sequence[Service]) -> int:
    """Errors shrink at least as 1/√n. Aim a little high, but at most double, since they may shrink as 1/n."""
    shares = _unserved_shares(unserved_mbps, services)
    error = max(max(share.high - share.mean, share.mean - share.low) for share in shares)
    growth = min(2.0, 1.1 * (error / _WANTED_ERROR) ** 2) if error > _WANTED_ERROR else 1.0
    return math.ceil(growth * len(unserved_mbps))


def _unserved_shares(unserved_mbps: Floats, services: Sequence[Service]) -> list[Estimate]:
    """The share of demand that goes unserved: of all services together, then of each."""

    def share(short_mbps: Floats, total_mbps: float, surprise: float) -> Estimate:
        return estimate_share(np.clip(short_mbps / total_mbps, 0.0, 1.0), surprise)

    total_mbps = sum(service.total_mbps for service in services)
    return [
        share(unserved_mbps.sum(axis=1), total_mbps, _swing_mbps(services) / total_mbps),
        *(
            share(short_mbps, service.total_mbps, _surprise(service, services))
            for service, short_mbps in zip(services, unserved_mbps.T, strict=True)
        ),
    ]


def _surprise(service: Service, services: Sequence[Service]) -> float:
    """The share that a service may lose unexpectedly, by a swing of its own demand or of its competitors'."""
    competitors = [other for other in services if other.priority >= service.priority]
    peers_mbps = sum(other.total_mbps for other in competitors if other.priority == service.priority)
    return max(_swing_mbps([service]) / service.total_mbps, _swing_mbps(competitors) / peers_mbps)


def _swing_mbps(services: Sequence[Service]) -> float:
    """√Σd² over the points: twice the largest standard deviation that the demand in any area can have."""
    return math.sqrt(sum(service.total_mbps**2 / service.points for service in services))
