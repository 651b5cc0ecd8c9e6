"""How many scenarios to choose on."""

import math

import numpy as np

from vnbgeo import limits
from vnbgeo.problem import Problem
from vnbgeo.study.methods import SelectionSettings

_SEARCH_POINTS = 100_000
_SEARCH_SCENARIOS = 32, 2000
_GRADED_POINTS = 30_000  # each scenario takes an LP to judge
_GRADED_SCENARIOS = 4, 500


def default_scenario_count(problem: Problem, settings: SelectionSettings) -> int:
    """For a study that does not say."""
    if settings.method == "sdep":
        from vnbgeo.selection.sdep import default_sdep_scenarios  # loads the solver

        return default_sdep_scenarios(problem, settings)
    if problem.stations.path_loss is not None:
        return _count(problem, _GRADED_POINTS, _GRADED_SCENARIOS)
    return search_scenario_count(problem)


def search_scenario_count(problem: Problem) -> int:
    """For a search by max-flow, which overfits less the more points it sees in all."""
    return _count(problem, _SEARCH_POINTS, _SEARCH_SCENARIOS)


def _count(problem: Problem, wanted_points: int, bounds: tuple[int, int]) -> int:
    points = sum(service.points for service in problem.services)
    return min(
        int(np.clip(math.ceil(wanted_points / points), *bounds)), limits.SCENARIO_POINTS.most // points
    )
