import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.selection.cases import ALPHA, random_case
from vnbgeo.model import Scenarios
from vnbgeo.selection import default_scenario_count, given, select
from vnbgeo.study.methods import SelectionSettings

searches = pytest.mark.parametrize("method", ["greedy", "ga"])


def test_a_given_selection_is_judged_by_slicing():
    problem = square_problem(stations_at([0, 900], [0, 900], radius_m=100.0, cost=[2.0, 5.0]))
    snapshots = [points_at([10, 900], [10, 900], [3.0, 1.0]), points_at([10], [10], 0.5)]
    scenarios = Scenarios.of(snapshots, np.array([0.25, 0.75]))
    selection = given(problem, scenarios, SelectionSettings(alpha=2.0), np.array([True, False]))
    assert (selection.method, selection.status, selection.lease_cost) == ("given", "given", 2.0)
    assert selection.objective == pytest.approx(2 + 2 * 0.25 * 3)


@searches
def test_nothing_leasable(method):
    problem, scenarios = random_case(0, stations=2, status=["excluded", "down"])
    selection = select(problem, scenarios, SelectionSettings(method=method, alpha=ALPHA), 0)
    assert not selection.leased.any()
    assert selection.objective == pytest.approx(ALPHA * scenarios.expected_mbps)
    assert "excluded or down" in selection.warnings[0]


@searches
def test_nothing_worth_leasing(method):
    selection = select(*random_case(0), SelectionSettings(method=method, alpha=1e-3), 0)
    assert not selection.leased.any()
    assert "Raise selection.alpha" in selection.warnings[0]


@searches
def test_a_required_station_is_leased_though_it_does_not_pay(method):
    case = random_case(0, stations=3, status=["down", "candidate", "required"])
    selection = select(*case, SelectionSettings(method=method, alpha=1e-3), 0)
    assert selection.leased.tolist() == [False, False, True]


@searches
def test_free_stations_are_leased_only_where_they_serve(method):
    problem = square_problem(stations_at([100, 100, 900], [100, 100, 900], 50.0, cost=[1.0, 0.0, 0.0]))
    scenarios = Scenarios.of([points_at([100], [100])])
    selection = select(problem, scenarios, SelectionSettings(method=method, alpha=5.0), 0)
    assert selection.leased.tolist() == [False, True, False]


@searches
def test_running_out_of_time_is_said(method):
    selection = select(*random_case(0), SelectionSettings(method=method, alpha=ALPHA, time_limit_s=1e-9), 0)
    assert selection.status == "time_limit"


def test_scenario_counts_suit_method_and_size():
    small = square_problem(stations_at([0.0] * 60, [0.0] * 60), square_service(points=60))
    large = replace(small, services=(square_service(points=12_000),))
    ga, sdep = (SelectionSettings(method=method, alpha=1.0) for method in ("ga", "sdep"))
    assert default_scenario_count(small, ga) >= 1000 > default_scenario_count(large, ga) > 10
    assert 1000 > default_scenario_count(small, sdep) > default_scenario_count(large, sdep) >= 1


def test_a_large_map_gets_fewer_scenarios_if_time_is_short():
    stations = stations_at([0.0] * 900, [0.0] * 900, capacity_mbps=1.0)
    problem = square_problem(stations, square_service(total_mbps=600.0, points=100_000))
    short, middling, long = (
        default_scenario_count(problem, SelectionSettings(alpha=1.0, time_limit_s=each))
        for each in (1, 100, 1e9)
    )
    assert 16 == short < middling < long == 64


def test_the_searches_load_no_pyomo():
    code = "import sys, vnbgeo.selection.genetic.ga; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
