"""What any selection that meets the targets must do."""

import numpy as np

from vnbgeo.demand.series import every_series
from vnbgeo.model import Floats, Problem


def allowed_mbps(problem: Problem) -> Floats:
    """The most that each service may leave unserved on average.

    One that wants an availability may lose everything in the rest of the time, at worst its busiest.
    """
    target = np.array([each.target_satisfaction or 0.0 for each in problem.services])
    allowed = (1 - target) * [each.total_mbps for each in problem.services]
    if problem.steps:
        for place, (service, series) in enumerate(zip(problem.services, every_series(problem), strict=True)):
            busiest, time = _from_the_busiest(series.totals_mbps, problem.steps.durations_s)
            failing = np.diff(np.minimum(time, 1 - (service.target_availability or 1.0)), prepend=0.0)
            allowed[place] += target[place] * (failing @ busiest)
    return allowed


def least_cost_of_capacity(problem: Problem) -> float:
    """What it costs at least to have the capacity for the busiest step in which no availability may fail."""
    wanting = [place for place, each in enumerate(problem.services) if each.target_availability]
    if not (problem.steps and wanting):
        return 0.0
    series, services, stations = every_series(problem), problem.services, problem.stations
    due_mbps = np.sum(
        [(services[at].target_satisfaction or 0) * series[at].totals_mbps for at in wanting], axis=0
    )
    may_fail = sum(1 - (services[at].target_availability or 1.0) for at in wanting)
    busiest, time = _from_the_busiest(due_mbps, problem.steps.durations_s)
    needed_mbps = busiest[time > may_fail + 1e-9].max(initial=0.0) * (1 - 1e-5)  # less rounding error

    optional = stations.take(~stations.required & (stations.capacity_mbps > 0))
    order = np.argsort(optional.cost / optional.capacity_mbps)
    capacity_mbps, cost = (
        np.append(0, np.cumsum(each[order])) for each in (optional.capacity_mbps, optional.cost)
    )
    more_mbps = needed_mbps - stations.capacity_mbps[stations.required].sum()
    return stations.lease_cost(stations.required) + float(np.interp(more_mbps, capacity_mbps, cost))


def _from_the_busiest(mbps: Floats, durations_s: Floats) -> tuple[Floats, Floats]:
    """The rates in falling order, and the share of the time that has passed at the end of each."""
    order = np.argsort(-mbps, kind="stable")
    return mbps[order], np.cumsum(durations_s[order]) / durations_s.sum()
