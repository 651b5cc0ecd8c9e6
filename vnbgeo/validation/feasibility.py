"""The feasibility check: what no selection can serve, found before any solving."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnbgeo.demand import Sampler
from vnbgeo.model import Floats, Problem, Scenarios, Service, Stations
from vnbgeo.slicing import link, unserved_by_service_mbps
from vnbgeo.validation.areas import out_of_reach_mbps

_LINKS = 20_000_000  # over all the scenarios tried: more steady the estimate, and slow `check`
_MOST_SCENARIOS = 200
_STREAM = "prospects"  # the name of the random stream, which fixes every seed's result
_EXACT = 1e-9  # of a service's demand


@dataclass(frozen=True, eq=False)
class Feasibility:
    """With every leasable station leased. One entry per service."""

    unreachable_mbps: Floats  # exact for round coverage
    overflow_mbps: Floats  # in reach, but beyond the capacity there: a mean over a few scenarios


def feasibility(problem: Problem, sampler: Sampler) -> Feasibility:
    # Under best-server, fewer stations may serve more than all. But none serve more than all do under `any`.
    pool = problem.stations.take(problem.stations.leasable).under("any")
    total_mbps = np.array([service.total_mbps for service in problem.services])
    unreachable_mbps = out_of_reach_mbps(problem, pool)

    count = int(np.clip(_LINKS // max(1, expected_links(problem, sampler)), 1, _MOST_SCENARIOS))
    overflow_mbps = mean_overflow_mbps(sampler.scenarios(_STREAM, count), pool, problem.services)
    return Feasibility(
        *(np.where(mbps > _EXACT * total_mbps, mbps, 0.0) for mbps in (unreachable_mbps, overflow_mbps))
    )


def mean_overflow_mbps(scenarios: Scenarios, leased: Stations, services: Sequence[Service]) -> Floats:
    """Each service's unserved demand within reach. What lies beyond is known without sampling."""
    points = scenarios.points
    alone = np.diff(link(points, leased).start) == 0
    alone_mbps = np.bincount(points.service[alone], points.demand_mbps[alone], len(services)) / len(scenarios)
    return unserved_by_service_mbps(scenarios, leased, services).mean(axis=0) - alone_mbps


def expected_links(problem: Problem, sampler: Sampler) -> float:
    """Pairs of a point and a leasable station in its reach, in one scenario, judging by a few points."""
    points = sampler.scenario(_STREAM, 0)
    few = points.take(slice(None, None, max(1, len(points) // 256)))
    return len(link(few, problem.stations.take(problem.stations.leasable))) * len(points) / len(few)
