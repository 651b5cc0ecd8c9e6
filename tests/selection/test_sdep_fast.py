from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.selection.cases import ALPHA, brute_force, random_case, under
from vnbgeo.errors import InputError
from vnbgeo.ingest import read_inputs
from vnbgeo.model import Scenarios
from vnbgeo.selection import select
from vnbgeo.selection.exact import sdep, solver
from vnbgeo.selection.exact.sdep import default_sdep_scenarios, select_sdep
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study import load_study
from vnbgeo.study.methods import SelectionSettings


def run(problem, scenarios, start=None, **keys):
    """The outcome, and its objective as the slicing room finds it."""
    settings = SelectionSettings(method="sdep", **{"gap": 0.0, **keys})
    outcome = select_sdep(problem, scenarios, settings, np.random.default_rng(0), start)
    return outcome, judged(problem, scenarios, settings, outcome.leased)


def judged(problem, scenarios, settings, leased):
    chosen = problem.stations.take(leased)
    return settings.goal.objective(chosen.cost.sum(), expected_unserved_mbps(scenarios, chosen))


@pytest.mark.parametrize(
    ("seed", "model"),
    [
        *product(range(12), ["disk"]),
        *(pytest.param(seed, "graded", marks=pytest.mark.slow) for seed in range(4, 10)),
    ],
)
def test_fast_plain_and_ga_agree_with_brute_force(seed, model):
    status = ["required"] * (seed % 3) + ["candidate"] * (7 - seed % 3)
    problem, scenarios = random_case(seed, stations=7, points=16, scenarios=3, status=status)
    problem = under(model, problem)
    stations = problem.stations
    budget = stations.cost[stations.required].sum() + 0.3 * seed
    goal = {"budget": budget} if seed % 2 else {"alpha": ALPHA}
    allowed = [
        leased
        for leased in map(np.array, product([False, True], repeat=len(stations)))
        if leased[stations.required].all() and stations.cost[leased].sum() <= goal.get("budget", np.inf)
    ]
    optimum = min(judged(problem, scenarios, SelectionSettings(**goal), leased) for leased in allowed)
    for name in "fast", "pyomo":
        outcome, objective = run(problem, scenarios, solver=name, **goal)
        assert outcome.status == "optimal"
        assert any((outcome.leased == leased).all() for leased in allowed)
        assert objective == pytest.approx(optimum, abs=1e-8)
        assert outcome.lower_bound == pytest.approx(optimum, abs=1e-6)
    assert select(problem, scenarios, SelectionSettings(**goal), seed).objective == pytest.approx(
        optimum, abs=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["disk", "graded"])
@pytest.mark.parametrize("seed", range(8))
def test_fast_agrees_with_plain_beyond_brute_force(seed, model):
    problem, scenarios = random_case(seed, stations=24, points=24, scenarios=4)
    problem = under(model, problem)
    if seed % 2:  # stations of one kind are branched on in groups
        alike = replace(problem.stations, cost=np.ones(24), capacity_mbps=np.full(24, 1.5))
        problem = replace(problem, stations=alike)
    goal = {"alpha": 4.0} if seed < 4 else {"budget": 4.0}
    fast, plain = (run(problem, scenarios, solver=name, **goal)[1] for name in ("fast", "pyomo"))
    assert fast == pytest.approx(plain, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("model", ["disk", "graded"])
@pytest.mark.slow
def test_an_ample_budget_buys_the_cheapest_that_serves_all(model):
    problem = under(model, square_problem(stations_at([0, 0, 0, 0], [0, 0, 0, 0], cost=[3, 1, 4, 2])))
    scenarios = Scenarios.of([points_at([1, 2], [1, 2])])
    outcome, unserved_mbps = run(problem, scenarios, np.ones(4, bool), budget=100.0)
    assert (outcome.status, unserved_mbps, outcome.lower_bound) == ("optimal", 0, 0)
    assert outcome.leased.tolist() == [False, True, False, True]


@pytest.mark.parametrize(("x", "demand_mbps"), [([], 1.0), ([900.0], 1.0), ([1.0], 0.0)])
@pytest.mark.parametrize("goal", [{"alpha": 5.0}, {"budget": 5.0}, {"budget": 0.0}])
@pytest.mark.parametrize("model", ["disk", "graded"])
def test_nothing_is_leased_where_nothing_can_be_served(x, demand_mbps, goal, model):
    scenarios = Scenarios.of([points_at(x, x, demand_mbps)])
    outcome, objective = run(under(model, square_problem(stations_at([0], [0]))), scenarios, **goal)
    assert (outcome.status, outcome.leased.any()) == ("optimal", False)
    assert outcome.lower_bound == pytest.approx(objective)


def test_a_start_over_the_budget_is_passed_over():
    problem, scenarios = random_case(0)
    outcome, _ = run(problem, scenarios, np.ones(8, bool), budget=2.0)
    assert 0 < problem.stations.cost[outcome.leased].sum() <= 2


def test_heuristics_change_no_optimum_and_runs_repeat(monkeypatch):
    problem, scenarios = random_case(3, stations=30)
    _, expected = run(problem, scenarios, alpha=4.0)
    monkeypatch.setattr(sdep, "_FEW_STATIONS", 0)
    monkeypatch.setattr(solver, "_WORK_BEFORE_HEURISTIC", 0)
    monkeypatch.setattr("vnbgeo.selection.exact.branch_and_cut._DEEPEST_DIVE", 2)
    (first, objective), (second, _) = (run(problem, scenarios, alpha=4.0) for _ in range(2))
    assert objective == pytest.approx(expected)
    assert (first.leased.tolist(), first.lower_bound) == (second.leased.tolist(), second.lower_bound)


def test_thousands_of_stations_that_are_too_dear_change_no_optimum():
    problem, scenarios = random_case(1, stations=6)
    many = problem.stations.take(np.arange(7002) % 6)
    many = replace(many, cost=many.cost + np.arange(7002) // 6 * 5.0)
    outcome, objective = run(replace(problem, stations=many), scenarios, alpha=ALPHA)
    assert (outcome.status, objective) == ("optimal", pytest.approx(brute_force(problem.stations, scenarios)))


def test_a_size_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(sdep, "MOST_LINKS", 5)
    with pytest.raises(InputError, match=r'method = "ga", or lower scenarios\.count'):
        run(*random_case(0), alpha=ALPHA)


def test_graded_links_count_for_more(monkeypatch):
    problem, scenarios = random_case(0)
    monkeypatch.setattr(sdep, "MOST_LINKS", len(scenarios.points) * len(problem.stations))
    assert run(problem, scenarios, alpha=ALPHA)[0].status == "optimal"
    with pytest.raises(InputError, match=f"up to {sdep.MOST_LINKS // 4:,} pairs"):
        run(under("graded", problem), scenarios, alpha=ALPHA)


@pytest.mark.parametrize(("stations", "points"), [(60, 60), (4000, 2000)])
def test_the_default_scenarios_fit_the_solver(stations, points):
    problem = square_problem(stations_at(*np.zeros((2, stations))), square_service(points=points))
    fast, plain = (default_sdep_scenarios(problem, SelectionSettings(solver=s)) for s in ("fast", "pyomo"))
    assert 1 <= plain < fast <= sdep.MOST_LINKS / (stations * points)


@pytest.mark.parametrize(
    ("name", "lowest", "highest"),
    [("uniform-60", 11.732635, 11.732637), pytest.param("hetnet-75", 8.6622, 8.6814, marks=pytest.mark.slow)],
)
def test_the_reference_studies_are_closed(reference, name, lowest, highest):
    study = load_study(reference / "studies" / name / "fixed-scenarios.toml")
    inputs = read_inputs(study)
    outcome, objective = run(inputs.problem, inputs.fixed_scenarios, alpha=study.selection.alpha)
    assert outcome.status == "optimal"
    assert lowest <= objective <= highest
    assert outcome.lower_bound == pytest.approx(objective, rel=2e-7)
