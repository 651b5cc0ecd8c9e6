from dataclasses import replace

import numpy as np
import pytest

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.selection.cases import ALPHA, brute_force, objective, random_case
from vnbgeo.demand import Sampler
from vnbgeo.model import Raster, Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.runtime import threads as threading
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection import default_scenario_count, select
from vnbgeo.selection.genetic.fitness import CellFitness
from vnbgeo.selection.local_search.instance import Instance
from vnbgeo.selection.local_search.mini_batches import MiniBatches
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.refinement import refine
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.study.methods import SelectionSettings

GA = SelectionSettings(alpha=ALPHA)


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 15))]
)
def test_it_finds_the_optimum_of_small_cases(seed):
    status = ["candidate", "excluded", "required" if seed % 2 else "candidate", *["candidate"] * 7]
    problem, scenarios = random_case(seed, stations=10, status=status)
    selection = select(problem, scenarios, GA, seed)
    assert selection.objective == pytest.approx(brute_force(problem.stations, scenarios))
    assert selection.status == "converged"

    assert [each.stage for each in selection.stages] == ["greedy", "seeding", "evolution", "refinement"]
    objectives = [each.objective for each in selection.stages]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] == pytest.approx(selection.objective)
    for each in selection.stages:
        assert each.objective == pytest.approx(objective(problem.stations, scenarios, each.leased))
    for number, each in enumerate(selection.generations, 1):
        assert each.generation == number
        assert each.lease_cost == pytest.approx(problem.stations.cost[list(each.leased)].sum())
        assert each.best_cost == pytest.approx(objective(problem.stations, scenarios, each.leased))


@pytest.mark.parametrize(
    ("large_cost", "start", "best"), [(4.5, {0}, {1, 2, 3, 4}), (3.5, {1, 2, 3, 4}, {0})]
)
def test_refinement_trades_one_large_station_for_several_small_and_back(large_cost, start, best):
    x, y = [250, 750, 250, 750], [250, 250, 750, 750]
    stations = stations_at([500, *x], [500, *y], [400, *[50] * 4], [4, *[1] * 4], [large_cost, *[1] * 4])
    scenarios = Scenarios.of([points_at(x, y)])
    nothing = SlicedSolution.start(stations, scenarios, AlphaGoal(10.0))
    rng = np.random.default_rng(0)
    *_, refined = refine(
        nothing.changed_to(start), NeighbourIndex.of(nothing), MiniBatches.of(scenarios), Clock(600), rng
    )
    assert refined.members == best


def test_cell_fitness_charges_overload_and_uncovered_demand():
    stations = stations_at([250, 750], [500, 500], 200.0, capacity_mbps=[0.1, 5.0], cost=[1.0, 2.0])
    instance = Instance.of(stations, Scenarios.of([points_at([0], [0], 4.0)]), AlphaGoal(ALPHA))
    disk_mbps = 4 * np.pi * 0.2**2
    fitness = CellFitness.of(square_problem(stations), instance)
    assert fitness.fittest([frozenset({0, 1}), frozenset({0}), frozenset({1})]) == {0}
    cost = fitness.cost(fitness.nothing.changed_to(np.arange(2))) * instance.unit_cost
    assert cost == pytest.approx(3 + ALPHA * (4 - 2 * disk_mbps + 0.2 * (disk_mbps - 0.1)), rel=1e-5)


def in_other_units(problem, scenarios, rate, currency):
    pool, (service,) = problem.stations, problem.services
    pool = replace(pool, capacity_mbps=pool.capacity_mbps * rate, cost=pool.cost * currency)
    demand = Raster(service.demand.grid, service.demand.mbps_per_km2 * rate)
    service = replace(service, demand=demand, total_mbps=service.total_mbps * rate)
    points = replace(scenarios.points, demand_mbps=scenarios.points.demand_mbps * rate)
    return replace(problem, stations=pool, services=(service,)), replace(scenarios, points=points)


@pytest.mark.slow
def test_threads_and_units_change_no_generation(monkeypatch):
    """On equal stations and equal demands, where ties abound, and on enough points for two folds."""
    stations = stations_at(*np.random.default_rng(0).uniform(0, 1000, (2, 40)), radius_m=350.0)
    problem = square_problem(stations, square_service(total_mbps=5.0, points=50))
    scenarios = Sampler(problem.region, problem.services, 1).scenarios("selection", 200)

    def history(threads, rate, currency):
        monkeypatch.setattr(threading, "thread_count", lambda: threads)
        settings = SelectionSettings(alpha=4 * currency / rate)
        selection = select(*in_other_units(problem, scenarios, rate, currency), settings, 1)
        return [each.leased for each in selection.generations], selection.leased.tolist()

    assert history(1, 1.0, 1.0) == history(3, 1e6 / 7, 0.013)


@pytest.mark.slow
def test_thousands_of_candidates_come_near_the_cost_of_capacity():
    rng = np.random.default_rng(0)
    stations = stations_at(*rng.uniform(0, 1000, (2, 3000)), 600.0, cost=rng.uniform(1, 2, 3000))
    problem = square_problem(stations, square_service(total_mbps=6.0, points=300))
    scenarios = Sampler(problem.region, problem.services, 1).scenarios("selection", 8)
    selection = select(problem, scenarios, SelectionSettings(alpha=10.0), 1)
    assert selection.objective <= 1.01 * np.sort(stations.cost)[:6].sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "most"),
    [("uniform-60/study", 1.01 * 11.911), ("hetnet-75/study", 1.01 * 8.701), ("milan/centre", 35)],
)
def test_reference_studies_on_fresh_scenarios(reference, study, most):
    from vnbgeo.ingest import read_inputs
    from vnbgeo.study import load_study

    study = load_study(reference / "studies" / f"{study}.toml")
    problem, settings = read_inputs(study).problem, study.selection
    sampler, count = (
        Sampler(problem.region, problem.services, 1),
        default_scenario_count(problem, settings),
    )
    selection = select(problem, sampler.scenarios("selection", count), settings, 1)
    fresh = sampler.scenarios("validation", 2 * count)
    assert objective(problem.stations, fresh, np.flatnonzero(selection.leased), settings.alpha) <= most
