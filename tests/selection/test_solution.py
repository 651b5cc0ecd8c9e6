import numpy as np
import pytest

from tests.builders import points_at, stations_at
from tests.selection.cases import ALPHA, objective, random_case
from vnbgeo.model import Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.selection.local_search.solution import SlicedSolution


def nothing_leased(stations, scenarios):
    return SlicedSolution.start(stations, scenarios, AlphaGoal(ALPHA))


@pytest.mark.parametrize("points", [2, 30, 400])
@pytest.mark.parametrize("seed", range(4))
def test_rerouting_equals_slicing_afresh(seed, points):
    problem, scenarios = random_case(seed, stations=14, points=points)
    rng = np.random.default_rng(seed)
    solution = nothing_leased(problem.stations, scenarios)
    for _ in range(25):
        solution = solution.changed_to(
            solution.members ^ set(rng.integers(14, size=rng.integers(1, 4)).tolist())
        )
        expected = objective(problem.stations, scenarios, solution.members)
        assert solution.objective * solution.instance.unit_cost == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_cut_bounds_every_gain_and_is_exact_with_nothing_leased(seed):
    problem, scenarios = random_case(seed, stations=14, points=150)
    nothing = nothing_leased(problem.stations, scenarios)
    others = np.arange(5, 14)

    def gains(solution):
        return np.array(
            [solution.unserved - solution.changed_to(solution.members | {s}).unserved for s in others]
        )

    assert nothing.gain_bounds(others) == pytest.approx(gains(nothing), abs=1)
    some = nothing.changed_to(range(5))
    assert np.all(some.gain_bounds(others) >= gains(some) - 1)


def test_the_rim_is_reached_and_empty_scenarios_and_points_do_no_harm():
    stations = stations_at([0.0], [0.0], radius_m=5.0, capacity_mbps=1e30)
    rim = points_at([0, 3, 0, 0, 0], [-5, 4, 5, 5.001, 0], demand_mbps=[1, 2, 4, 8, 0])
    solution = nothing_leased(stations, Scenarios.of([points_at([], []), rim])).changed_to({0})
    assert solution.routing.unserved * solution.instance.table.unit_mbps == pytest.approx([0, 8])
