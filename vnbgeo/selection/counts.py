"""How many scenarios to choose on."""

import math

import numpy as np

from vnbgeo.model import Problem
from vnbgeo.runtime import limits
from vnbgeo.slicing import slicer_for
from vnbgeo.study.methods import SelectionSettings

# More points, over all scenarios, make a search overfit less and each of its steps slower.
_SEARCH_POINTS = 100_000
_SEARCH_SCENARIOS = 32, 2000
_POINTS_PER_STATION, _MOST_POINTS = 6_000, 1_500_000
_GRADED_POINTS = 30_000  # each scenario takes an LP to judge
_GRADED_SCENARIOS = 4, 500


def default_scenario_count(problem: Problem, settings: SelectionSettings) -> int:
    """For a study that does not say."""
    if settings.method == "sdep":
        from vnbgeo.selection.exact.sdep import default_sdep_scenarios  # loads the solver

        return default_sdep_scenarios(problem, settings)
    if slicer_for(problem.stations).solves_lps:
        return _count(problem, _GRADED_POINTS, _GRADED_SCENARIOS)
    if settings.method == "ga" and settings.alpha:
        wanted_points = min(_POINTS_PER_STATION * _stations_needed(problem), _MOST_POINTS)
        return _count(problem, max(_SEARCH_POINTS, wanted_points), _SEARCH_SCENARIOS)
    return search_scenario_count(problem)


def search_scenario_count(problem: Problem) -> int:
    """For a search by max-flow, which overfits less the more points it sees in all."""
    return _count(problem, _SEARCH_POINTS, _SEARCH_SCENARIOS)


def _stations_needed(problem: Problem) -> int:
    """At least, to carry the demand."""
    capacity_mbps = np.sort(problem.stations.capacity_mbps[problem.stations.leasable])[::-1]
    return int(np.searchsorted(np.cumsum(capacity_mbps), problem.total_mbps * (1 + 1e-9)))


def _count(problem: Problem, wanted_points: int, bounds: tuple[int, int]) -> int:
    points = problem.scenario_points
    return min(
        int(np.clip(math.ceil(wanted_points / points), *bounds)), limits.SCENARIO_POINTS.most // points
    )
