"""The feasibility check: what no selection can serve, found before any solving."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.model import Floats, Problem, Scenarios, Service, Stations
from vnbgeo.slicing import link, unserved_by_service_mbps
from vnbgeo.validation.areas import out_of_reach_mbps
from vnbgeo.validation.days import ROUNDING

_LINKS = 20_000_000  # over all the scenarios tried: more steady the estimate, and slow `check`
_MOST_SCENARIOS = 200
_STREAM = "prospects"  # the name of the random stream, which fixes every seed's result
_EXACT = 1e-9  # of a service's demand


@dataclass(frozen=True, eq=False)
class Feasibility:
    """With every leasable station leased. One entry per service."""

    unreachable_mbps: Floats  # exact for round coverage
    overflow_mbps: Floats  # in reach, but beyond the capacity there: a mean over a few scenarios
    availability: Floats  # the share of those scenarios in which it reaches its `target_satisfaction`


def feasibility(problem: Problem, sampler: Sampler) -> Feasibility:
    # Under best-server, fewer stations may serve more than all. But none serve more than all do under `any`.
    pool = problem.stations.take(problem.stations.leasable).under("any")
    total_mbps = np.array([service.total_mbps for service in problem.services])
    unreachable_mbps = out_of_reach_mbps(problem, pool)

    count = int(np.clip(_LINKS // max(1, expected_links(problem, sampler)), 1, _MOST_SCENARIOS))
    scenarios = sampler.scenarios(_STREAM, count)
    unserved_mbps = unserved_by_service_mbps(scenarios, pool, problem.services)
    overflow_mbps = unserved_mbps.mean(axis=0) - _mean_unreached_mbps(scenarios, pool, len(total_mbps))
    allowed = np.array([1 + ROUNDING - (each.target_satisfaction or 0.0) for each in problem.services])
    at_target = unserved_mbps <= allowed * [points.mbps_by_service(len(allowed)) for points in scenarios]
    unreachable_mbps, overflow_mbps = (
        np.where(mbps > _EXACT * total_mbps, mbps, 0.0) for mbps in (unreachable_mbps, overflow_mbps)
    )
    return Feasibility(unreachable_mbps, overflow_mbps, at_target.mean(axis=0))


def mean_overflow_mbps(scenarios: Scenarios, leased: Stations, services: Sequence[Service]) -> Floats:
    """Each service's unserved demand within reach. What lies beyond is known without sampling."""
    unserved_mbps = unserved_by_service_mbps(scenarios, leased, services).mean(axis=0)
    return unserved_mbps - _mean_unreached_mbps(scenarios, leased, len(services))


def _mean_unreached_mbps(scenarios: Scenarios, leased: Stations, services: int) -> Floats:
    points = scenarios.points
    return points.take(np.diff(link(points, leased).start) == 0).mbps_by_service(services) / len(scenarios)


def expected_links(problem: Problem, sampler: Sampler) -> float:
    """Pairs of a point and a leasable station in its reach, in one scenario, judging by a few points."""
    points = sampler.scenario(_STREAM, 0)
    few = points.take(slice(None, None, max(1, len(points) // 256)))
    return len(link(few, problem.stations.take(problem.stations.leasable))) * len(points) / max(1, len(few))
