from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.builders import points_at, square_problem, stations_at
from vnbgeo.errors import InputError
from vnbgeo.model import CoverageModel, Scenarios
from vnbgeo.selection.exact import extensive_form as sdep_model
from vnbgeo.selection.exact.extensive_form import select_sdep_model
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

pytestmark = pytest.mark.slow

GRADED = CoverageModel("graded")


def random_case(seed, count=7, points=15):
    """Unequal demands and probabilities, some stations free or required, and units far from 1."""
    rng = np.random.default_rng(seed)
    mbps, money = 10.0 ** rng.integers(-9, 9, 2)
    stations = stations_at(
        *rng.uniform(0, 1000, (2, count)),
        radius_m=rng.uniform(50, 700, count),
        capacity_mbps=mbps * rng.uniform(1, 8, count),
        cost=money * rng.uniform(0.5, 3, count) * (rng.random(count) > 0.1),
        status=rng.choice(["required", "candidate"], count, p=[0.15, 0.85]),
    )
    sizes = rng.integers(0, points, 4)
    snapshots = [points_at(*rng.uniform(0, 1000, (2, n)), mbps * rng.uniform(0, 2, n)) for n in sizes]
    return stations, Scenarios.of(snapshots, rng.dirichlet(np.ones(4))), rng.uniform(0.5, 8) * money / mbps


def solve(stations, scenarios, alpha, start=None, **settings):
    settings = SelectionSettings(method="sdep", alpha=alpha, **settings)
    return select_sdep_model(square_problem(stations), scenarios, settings, np.random.default_rng(0), start)


def objective(stations, scenarios, alpha, leased):
    return stations.cost[leased].sum() + alpha * expected_unserved_mbps(scenarios, stations.take(leased))


def selections(stations):
    return map(np.array, product(*([True] if required else [False, True] for required in stations.required)))


def brute_force(stations, scenarios, alpha):
    return min(objective(stations, scenarios, alpha, leased) for leased in selections(stations))


@pytest.fixture
def poor_fallback(monkeypatch):
    """Greedy is often optimal on small cases, which would hide a wrong model."""

    def only_required(problem, *_):
        return sdep_model.Outcome(problem.stations.required, "converged")

    monkeypatch.setattr(sdep_model, "select_greedy", only_required)


@pytest.mark.usefixtures("poor_fallback")
@pytest.mark.parametrize("seed", range(30))
def test_sdep_equals_brute_force(seed):
    case = random_case(seed)
    outcome, best = solve(*case, gap=0), brute_force(*case)
    assert outcome.status == "optimal"
    assert outcome.leased[case[0].required].all()
    assert objective(*case, outcome.leased) / best == pytest.approx(1)
    assert outcome.lower_bound / best == pytest.approx(1)


@pytest.mark.parametrize("seed", range(15))
def test_with_no_time_the_bound_is_valid_and_the_status_honest(seed):
    case = random_case(seed)
    outcome, best = solve(*case, time_limit_s=1e-9), brute_force(*case)
    found = objective(*case, outcome.leased)
    assert outcome.leased[case[0].required].all()
    assert 0 <= outcome.lower_bound <= best * (1 + 1e-12)
    assert outcome.status == ("optimal" if outcome.lower_bound >= found * (1 - 1e-4) else "time_limit")


def test_without_an_incumbent_the_greedy_selection_stands_in(monkeypatch):
    monkeypatch.setattr(sdep_model, "_BUILDING_UNTIL", 0.0)
    scenarios = Scenarios.of([points_at([0, 0, 0], [0, 0, 0])])
    outcome = solve(stations_at([0, 0, 0], [0, 0, 0], capacity_mbps=2, cost=[1, 5, 2]), scenarios, 10.0)
    assert outcome.leased.tolist() == [True, False, True]
    assert (outcome.status, outcome.lower_bound) == ("time_limit", pytest.approx(2))
    assert "greedy" in outcome.warnings[0]


@pytest.mark.usefixtures("poor_fallback")
@pytest.mark.parametrize("seed", range(3))
def test_the_gap_is_relative_to_the_positive_objective(seed):
    stations, scenarios, alpha = random_case(seed, count=9, points=40)
    case = replace(stations, radius_m=np.full(9, 800.0)), scenarios, 20 * alpha
    outcome = solve(*case, gap=0.1)
    assert outcome.status == "optimal"
    assert 0.9 * objective(*case, outcome.leased) <= outcome.lower_bound <= brute_force(*case) * (1 + 1e-9)


@pytest.mark.usefixtures("poor_fallback")
def test_a_vast_capacity_is_not_had_for_nothing():
    stations = stations_at([0, 0], [0, 0], capacity_mbps=[1e12, 1], cost=[5, 1])
    outcome = solve(stations, Scenarios.of([points_at([0, 0], [0, 0])]), 10.0)
    assert outcome.leased.tolist() == [True, False]
    assert (outcome.status, outcome.lower_bound) == ("optimal", pytest.approx(5))


@pytest.mark.parametrize("cost", [0, 1])
def test_stations_that_reach_no_point_are_not_leased(cost):
    outcome = solve(stations_at([0], [0], cost=cost), Scenarios.of([points_at([900], [900])]), 3.0)
    assert (outcome.leased.tolist(), outcome.status, outcome.lower_bound) == ([False], "optimal", 3)


@pytest.mark.usefixtures("poor_fallback")
@pytest.mark.parametrize("seed", range(6))
def test_graded_sdep_equals_brute_force(seed):
    stations, scenarios, alpha = random_case(seed, count=5)
    case = replace(stations, coverage=GRADED), scenarios, 2 * alpha
    outcome, best = solve(*case, gap=0), brute_force(*case)
    assert outcome.status == "optimal"
    assert objective(*case, outcome.leased) / best == pytest.approx(1)
    assert outcome.lower_bound / best == pytest.approx(1)


@pytest.mark.usefixtures("poor_fallback")
@pytest.mark.parametrize("seed", range(24))
def test_a_budget_buys_the_least_unserved_demand_as_cheaply_as_can_be(seed):
    stations, scenarios, _ = random_case(seed, count=7 if seed % 4 else 5)
    if seed % 4 == 0:
        stations = replace(stations, coverage=GRADED)
    elif seed % 4 == 1:  # so ample that many selections serve everything
        stations = replace(stations, radius_m=4 * stations.radius_m, capacity_mbps=3 * stations.capacity_mbps)
    required, total = stations.cost[stations.required].sum(), stations.cost.sum()
    budget = required + [0.5, 0, 0.3, 0.7, 2][seed % 5] * (total - required)

    def measures(leased):
        unserved = expected_unserved_mbps(scenarios, stations.take(leased)) / scenarios.expected_mbps
        return round(unserved, 9), stations.cost[leased].sum() / total

    best = min(measures(each) for each in selections(stations) if stations.cost[each].sum() <= budget)
    outcome = solve(stations, scenarios, None, budget=budget, gap=0)
    assert outcome.status == "optimal"
    assert measures(outcome.leased) == pytest.approx(best, abs=1e-8)
    assert outcome.lower_bound / scenarios.expected_mbps == pytest.approx(best[0], abs=1e-6)
    hurried = solve(stations, scenarios, None, budget=budget, time_limit_s=1e-9)
    assert hurried.lower_bound / scenarios.expected_mbps <= best[0] + 1e-9


@pytest.mark.usefixtures("poor_fallback")
@pytest.mark.parametrize(("budget", "expected"), [(2, [True, True]), (1, [False, False])])
def test_with_no_time_a_start_within_the_budget_stands(budget, expected):
    stations, scenarios = stations_at([0, 0], [0, 0]), Scenarios.of([points_at([0, 0], [0, 0])])
    outcome = solve(stations, scenarios, None, np.ones(2, bool), budget=budget, time_limit_s=1e-9)
    assert outcome.leased.tolist() == expected


@pytest.mark.usefixtures("poor_fallback")
@pytest.mark.parametrize("cost", [0, 1, 3])
def test_a_budget_is_not_spent_on_stations_that_reach_no_point(cost):
    outcome = solve(stations_at([0], [0], cost=cost), Scenarios.of([points_at([900], [900])]), None, budget=2)
    assert (outcome.leased.tolist(), outcome.status, outcome.lower_bound) == ([False], "optimal", 1)


def test_a_model_too_large_is_refused():
    moment = points_at(np.zeros(1000), np.zeros(1000))
    with pytest.raises(InputError, match=r"500,000 pairs.*scenarios\.count"):
        solve(stations_at(np.zeros(300), np.zeros(300)), Scenarios.of([moment, moment]), 1.0)
