"""How many scenarios to choose on."""

import math

import numpy as np

from vnbgeo.model import Problem
from vnbgeo.runtime import limits
from vnbgeo.selection.areas.size import LARGE
from vnbgeo.selection.local_search.subproblems import stations_per_site
from vnbgeo.slicing import slicer_for
from vnbgeo.study.methods import SelectionSettings

# More points, over all scenarios, make a search overfit less and each of its steps slower.
_SEARCH_POINTS = 100_000
_SEARCH_SCENARIOS = 32, 2000
_POINTS_PER_STATION, _MOST_POINTS = 6_000, 1_500_000
# Likewise, for a problem that is planned by area. Every pass slices them all, so a short limit gets fewer.
_AREA_SCENARIOS, _AREA_POINTS_PER_SECOND = (16, 64), 28_000
_STEPS = 192  # of a history: more overfit its days less
# A larger map needs as many steps as a city does, so its history may take more points, as memory allows.
_HISTORY_POINTS_PER_STATION, _MOST_HISTORY_POINTS = 17_000, 7_000_000
_FEWEST_SCENARIOS = 8  # where slicing takes more effort than under disks


def default_scenario_count(problem: Problem, settings: SelectionSettings) -> int:
    """For a study that does not say."""
    if settings.method == "sdep":
        from vnbgeo.selection.exact.sdep import default_sdep_scenarios  # loads the solver

        return default_sdep_scenarios(problem, settings)
    if settings.method != "ga":
        return search_scenario_count(problem)
    pool, needed, points = problem.stations, _stations_needed(problem), problem.scenario_points
    wanted_points, most_points = 0, _MOST_POINTS
    if problem.steps:
        wanted_points = _STEPS * points
        most_points = int(np.clip(_HISTORY_POINTS_PER_STATION * needed, _MOST_POINTS, _MOST_HISTORY_POINTS))
    if settings.alpha and needed <= LARGE:
        together = 1.0 if pool.coverage.best_server else stations_per_site(pool.fees, pool.leasable)
        wanted_points = round(_POINTS_PER_STATION * needed / together)
    wanted_points = min(wanted_points, most_points)
    if needed <= LARGE:
        return _count(problem, max(_SEARCH_POINTS, wanted_points))
    fewest, usual = _AREA_SCENARIOS
    in_time = math.ceil(min(_AREA_POINTS_PER_SECOND * settings.time_limit_s / points, _SEARCH_SCENARIOS[1]))
    return min(_count(problem, max(usual * points, wanted_points)), max(fewest, in_time))


def search_scenario_count(problem: Problem) -> int:
    """For a search by slicing, which overfits less the more points it sees in all."""
    return _count(problem, _SEARCH_POINTS)


def _stations_needed(problem: Problem) -> int:
    """At least, to carry the demand."""
    capacity_mbps = np.sort(problem.stations.capacity_mbps[problem.stations.leasable])[::-1]
    return int(np.searchsorted(np.cumsum(capacity_mbps), problem.total_mbps * (1 + 1e-9)))


def _count(problem: Problem, wanted_points: int) -> int:
    points, effort = problem.scenario_points, slicer_for(problem.stations).search_effort
    count = int(np.clip(math.ceil(wanted_points / points), *_SEARCH_SCENARIOS))
    return min(max(_FEWEST_SCENARIOS, count // effort), limits.SCENARIO_POINTS.most // points)
