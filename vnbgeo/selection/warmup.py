"""Compile a search's kernels on a toy problem before its clock starts, so that a first run gets its time."""

from functools import cache

import numpy as np

from vnbgeo.model import CoverageModel, Points, Scenarios, Stations
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.selection.local_search.solution import SlicedSolution


@cache
def compile_slicing(coverage: CoverageModel) -> SlicedSolution:
    zero, one = np.zeros(1), np.ones(1)
    stations = Stations(np.array(["toy"]), zero, zero, one, one, one, np.array(["required"]), coverage)
    scenarios = Scenarios.of([Points(zero, zero, one, np.zeros(1, np.int64))])
    solution = SlicedSolution.start(stations, scenarios, AlphaGoal(1.0))
    solution.gain_bounds(solution.positions)
    return solution
