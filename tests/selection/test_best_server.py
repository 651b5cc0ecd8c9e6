from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import shapely

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.selection.cases import ALPHA, random_case
from tests.slicing.best_server import DISK, GRADED, crowded_case, most_served_mbps
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler
from vnbgeo.model import Scenarios
from vnbgeo.model.goal import AlphaGoal, Weights
from vnbgeo.runtime import threads
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection import select
from vnbgeo.selection.local_search.annealing import Cooling
from vnbgeo.selection.on_cells import ga
from vnbgeo.selection.on_cells.search import CellSearch
from vnbgeo.selection.targets.groups import blended
from vnbgeo.slicing import served_mbps
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation import validate

pytestmark = pytest.mark.slow

both_models = pytest.mark.parametrize("coverage", [DISK, GRADED], ids=["disk", "graded"])
GOALS = [{"alpha": ALPHA}, {"budget": 2.5}]


def every_selection(stations):
    return [
        leased
        for leased in map(np.array, product([False, True], repeat=len(stations)))
        if leased[stations.required].all()
    ]


def optimum(stations, goal, unserved_mbps):
    affordable = [each for each in every_selection(stations) if goal.affords(stations.cost[each].sum())]
    return min(goal.objective(stations.cost[each].sum(), unserved_mbps(each)) for each in affordable)


@both_models
@pytest.mark.parametrize("goal", GOALS, ids=["alpha", "budget"])
@pytest.mark.parametrize("seed", range(3))
def test_ga_and_sdep_equal_brute_force_on_fixed_scenarios(seed, goal, coverage):
    problem, scenarios = random_case(seed, stations=6, points=10, scenarios=2)
    stations = (
        crowded_case(seed, coverage, stations=6)[1] if seed else replace(problem.stations, coverage=coverage)
    )
    problem = replace(problem, stations=stations)

    def unserved_mbps(leased):
        served = [most_served_mbps(points, stations.take(leased)) for points in scenarios]
        return scenarios.expected_mbps - scenarios.probability @ served

    best = optimum(stations, SelectionSettings(**goal).goal, unserved_mbps)
    for method in "ga", "sdep":
        found = select(problem, scenarios, SelectionSettings(method=method, gap=0.0, **goal), 1)
        assert found.objective == pytest.approx(best, abs=1e-6), method
    assert found.lower_bound == pytest.approx(best, abs=1e-4)
    assert select(problem, scenarios, SelectionSettings(method="greedy", **goal), 1).objective >= best - 1e-9


@both_models
@pytest.mark.parametrize("method", ["ga", "sdep", "greedy"])
def test_a_free_station_is_left_if_leasing_it_serves_less(method, coverage):
    stations = replace(
        stations_at([0, 100], [0, 0], 500, capacity_mbps=[20, 1], cost=[1, 0]), coverage=coverage
    )
    scenarios = Scenarios.of([points_at([0, 90, 110], [0, 0, 0], 2.0)])
    found = select(square_problem(stations), scenarios, SelectionSettings(method=method, alpha=10), 1)
    assert (found.leased.tolist(), found.objective) == ([True, False], pytest.approx(1))


def drawn_case(seed, stations, status="candidate"):
    """Three services on grids of their own, in a region with a hole. Some stations share a spot."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-100, 1100, (2, stations))
    x[::4], y[::4] = x[1], y[1]
    radius_m, capacity_mbps = rng.choice([200.0, 450, 800], stations), rng.uniform(8, 30, stations) / stations
    pool = stations_at(x, y, radius_m, capacity_mbps, rng.uniform(2, 10, stations) / stations, status)
    hole = shapely.box(400, 400, 600, 600)  # the middle pixel of 5 × 5
    services = []
    for name, across, points in ("a", 5, 12), ("b", 10, 40), ("c", 15, 25):
        weights = rng.lognormal(size=(across, across))
        weights[2 * across // 5 : 3 * across // 5, 2 * across // 5 : 3 * across // 5] = 0
        services.append(square_service(name, rng.uniform(1, 4), points, weights=weights))
    problem = square_problem(replace(pool, coverage=DISK), *services)
    return replace(problem, region=problem.region.difference(hole))


def in_closed_form_mbps(search, leased):
    """Afresh: as the start of a search in which those stations are required."""
    stations = replace(search.stations, status=np.where(leased, "required", "candidate"))
    return replace(search, stations=stations).start(np.random.default_rng(0)).unserved_mbps


@pytest.mark.parametrize("prices", [{(0, 1, 2): 1.0}, {(1,): 1.0}, {(0,): 3.0, (0, 2): 1.0}])
@pytest.mark.parametrize("seed", range(2))
def test_the_closed_form_equals_sampling_within_its_error(seed, prices):
    problem = drawn_case(seed, 14)
    problem = replace(
        problem, stations=replace(problem.stations, capacity_mbps=problem.stations.capacity_mbps / 4)
    )
    scenarios = blended(prices, Sampler.of(problem, seed).scenarios("test", 1500))
    leased = np.arange(14) < 10
    asked_mbps = np.add.reduceat(scenarios.points.demand_mbps, scenarios.start[:-1])
    weighted = (
        (asked_mbps - served_mbps(scenarios, problem.stations.take(leased))) * scenarios.probability * 1500
    )
    samples = weighted.reshape(1500, -1).sum(axis=1)
    closed = in_closed_form_mbps(CellSearch.of(problem, scenarios, AlphaGoal(1.0)), leased)
    assert closed == pytest.approx(samples.mean(), abs=3.5 * samples.std() / np.sqrt(1500))
    assert closed > 20 * samples.std() / np.sqrt(1500)


@pytest.mark.parametrize("seed", range(4))
def test_redoing_only_the_touched_cells_equals_starting_afresh(seed):
    problem, rng = drawn_case(seed, 80), np.random.default_rng(seed)
    search = CellSearch.of(problem, Sampler.of(problem, 0).scenarios("test", 2), AlphaGoal(4.0))
    start, everywhere = search.start(rng), np.ones(80, bool)
    found = set(search.annealed(start, start.leased, everywhere, 3.0, 150, Cooling(Clock(600)), rng))
    assert len(found) > 3
    for each in found:
        assert each.unserved_mbps == pytest.approx(in_closed_form_mbps(search, each.leased), abs=1e-7)


@pytest.mark.parametrize(
    "goal", [{"alpha": 1.0}, {"alpha": 50.0}, {"budget": 2.0}, {"budget": 100.0}], ids=str
)
@pytest.mark.parametrize("seed", range(2))
def test_ga_on_cells_finds_the_true_optimum_which_the_bound_stays_under(seed, goal):
    problem = drawn_case(seed, 8, ["candidate"] * 7 + ["required" if seed else "candidate"])
    settings, scenarios = SelectionSettings(**goal), Sampler.of(problem, 0).scenarios("selection", 4)
    search = CellSearch.of(problem, scenarios, AlphaGoal(1.0))
    best = optimum(problem.stations, settings.goal, lambda leased: in_closed_form_mbps(search, leased))
    found = select(problem, scenarios, settings, seed)
    assert [each.stage for each in found.stages] == ["seeding", "evolution", "refinement"]
    assert (found.status, found.stages[-1].objective) == ("converged", pytest.approx(best, rel=1e-5))
    assert found.leased[problem.stations.required].all()
    assert mean_demand_bound(problem, settings, found.leased, time_limit_s=0.2) <= best


def test_the_threads_change_no_result(monkeypatch):
    problem = drawn_case(0, 20)
    monkeypatch.setattr(ga, "_EXACT", ga._EXACT._replace(most_steps=40))

    def generations(count):
        for module in threads, ga:
            monkeypatch.setattr(module, "thread_count", lambda: count)
        found = select(
            problem, Sampler.of(problem, 0).scenarios("selection", 2), SelectionSettings(alpha=3), 1
        )
        return [(each.leased, each.mean_cost) for each in found.generations], found.stages[-1].leased

    assert generations(1) == generations(4)


def test_a_short_limit_still_gives_a_selection_and_says_so():
    problem = drawn_case(0, 300)
    settings = SelectionSettings(alpha=5, time_limit_s=1.0)
    found = select(problem, Sampler.of(problem, 0).scenarios("selection", 2), settings, 1)
    assert (found.status, found.leased.any()) == ("time_limit", True)


def test_seeding_that_was_cut_short_is_made_up_for_if_time_is_left(monkeypatch):
    monkeypatch.setattr(ga, "_SEEDING_TIME", 0.0)
    problem = drawn_case(0, 12)
    found = select(problem, Sampler.of(problem, 0).scenarios("selection", 2), SelectionSettings(alpha=5), 1)
    assert (found.status, found.stages[-1].stage) == ("converged", "more evolution")


@pytest.mark.parametrize("method", ["ga", "greedy"])
def test_targets_are_met_on_best_servers(method):
    rng = np.random.default_rng(0)
    stations = stations_at(*rng.uniform(0, 1000, (2, 24)), 600.0, rng.uniform(0.6, 1.2, 24))
    problem = square_problem(
        replace(stations, coverage=DISK), square_service(points=200, target_satisfaction=0.95)
    )
    found = select(
        problem, Sampler.of(problem, 0).scenarios("selection", 20), SelectionSettings(method=method), 1, 200
    )
    judged = validate(problem, found.leased, Sampler.of(problem, 9), Weights(1.0, 0.0), 200)
    assert judged.satisfaction.low >= 0.95
    assert found.leased.sum() <= (6 if method == "ga" else 9)
