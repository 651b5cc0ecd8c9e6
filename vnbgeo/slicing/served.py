"""How much demand a selection serves, scenario by scenario."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from vnbgeo.coverage.links import link
from vnbgeo.model import Floats, Ints, Points, Scenarios, Stations
from vnbgeo.runtime.threads import map_threads, thread_count
from vnbgeo.slicing.disk.flow import max_flow_totals
from vnbgeo.slicing.graded.program import Program

# Enough to outweigh the cost of a call, and few enough for the links to stay in the processor's cache.
_POINTS_PER_BATCH = 16_384


def served_mbps(scenarios: Scenarios, leased: Stations) -> Floats:
    """The optimum of the slicing LP [3.11-3.14] in each scenario."""

    def serve(points: Points, bounds: Ints) -> Floats:
        if leased.path_loss is not None:
            return np.array(
                [Program(moment, leased).most_served_mbps() for moment in moments(points, bounds)]
            )
        return max_flow_totals(link(points, leased), points.demand_mbps, leased.capacity_mbps, bounds)

    return map_batches(serve, scenarios)


def expected_unserved_mbps(scenarios: Scenarios, leased: Stations) -> float:
    """The demand that goes unserved, weighted by the scenarios' probabilities."""
    return max(0.0, scenarios.expected_mbps - float(scenarios.probability @ served_mbps(scenarios, leased)))


def moments(points: Points, bounds: Ints) -> list[Points]:
    """The scenarios of a batch, one by one."""
    return [points.take(slice(first, last)) for first, last in pairwise(bounds)]


def moment_of(bounds: Ints) -> Ints:
    """The scenario of each point of a batch."""
    return np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))


def map_batches(function: Callable[[Points, Ints], Floats], scenarios: Scenarios) -> Floats:
    """Join the results for runs of scenarios, each given as its points and the scenarios' bounds in them.

    The runs do not depend on the number of threads, so neither does the result.
    """
    start = scenarios.start
    firsts = np.flatnonzero(np.diff(start[:-1] // _POINTS_PER_BATCH, prepend=-1))
    runs = [start[first : last + 1] for first, last in pairwise([*firsts, len(scenarios)])]

    def apply(bounds: Ints) -> Floats:
        return function(scenarios.points.take(slice(bounds[0], bounds[-1])), bounds - bounds[0])

    threaded = min(len(runs), thread_count()) > 1
    return np.concatenate(map_threads(apply, runs) if threaded else [apply(run) for run in runs])
