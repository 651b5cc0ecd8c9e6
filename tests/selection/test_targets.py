from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.builders import square_problem, square_service, stations_at
from vnbgeo.demand import Sampler
from vnbgeo.ingest import read_inputs
from vnbgeo.model import CoverageModel
from vnbgeo.selection import default_scenario_count, select, shortfalls
from vnbgeo.slicing import unserved_by_service_mbps
from vnbgeo.study import load_study
from vnbgeo.study.methods import SelectionSettings, ThesisSettings
from vnbgeo.validation import validate

WEST, EAST = [[1.0, 0, 0, 0]], [[0, 0, 0, 1.0]]  # strips 250 m wide, of a square kilometre
COUNT = 200
QUICK = ThesisSettings(population=12, min_generations=20, max_generations=60)


@pytest.fixture(autouse=True)
def few_scenarios(request, monkeypatch):
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr("vnbgeo.selection.counts._SEARCH_SCENARIOS", (32, 100))


def planned(problem, method="greedy", count=COUNT, **keys):
    """The selection, and what is said of its misses."""
    sampler = Sampler(problem.region, problem.services, 0)
    settings = SelectionSettings(method=method, thesis=QUICK, **keys)
    selection = select(problem, sampler.scenarios("selection", 10), settings, 0, count)
    validation = validate(problem, selection.leased, sampler, settings.goal.weights, count)
    return selection, shortfalls(problem, validation, sampler, selection)


def strips(west, east, capacity_mbps=1.0, cost=1.0):
    """So many stations that reach all of the western strip and none of the eastern, and the reverse."""
    x = [125.0] * west + [875.0] * east
    return stations_at(x, [500.0] * len(x), 520.0, capacity_mbps, cost)


@pytest.mark.parametrize("method", ["greedy", "ga", "sdep"])
def test_a_small_strict_service_far_away_is_served_and_the_large_one_no_more_than_it_asks(method):
    large = square_service("large", 10.0, 20, weights=WEST, target_satisfaction=0.65)
    small = square_service("small", 0.01, 5, weights=EAST, target_satisfaction=0.95)
    selection, missed = planned(square_problem(strips(10, 2), large, small), method)
    assert (selection.leased[:10].sum(), selection.leased[10:].sum(), missed) == (7, 1, [])
    assert selection.objective == selection.lease_cost == selection.stages[-1].objective == 8
    assert selection.alpha > 0
    assert (selection.lower_bound is not None) == (method == "sdep")


@pytest.mark.parametrize(("priority", "stations"), [(-1, 2), (0, 4), (1, 5)])
def test_a_service_without_a_target_is_served_only_as_far_as_it_stands_in_the_way(priority, stations):
    """At equal priority the other is served in full before this one passes 60%: that takes 3.2 Mbit/s."""
    asking = square_service("asking", 2.0, 20, weights=WEST, target_satisfaction=0.6)
    other = square_service("other", 3.0 if priority else 2.0, 20, weights=WEST, priority=priority)
    elsewhere = square_service("elsewhere", 3.0, 20, weights=EAST, priority=priority)
    selection, missed = planned(square_problem(strips(6, 3), asking, other, elsewhere))
    assert (selection.leased[:6].sum(), selection.leased[6:].sum(), missed) == (stations, 0, [])


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_no_cheaper_selection_meets_the_targets_with_room_to_spare(seed):
    rng = np.random.default_rng(seed)
    pool = stations_at(*rng.uniform(100, 900, (2, 8)), *rng.uniform([450, 1, 0.5], [800, 3, 2], (8, 3)).T)
    services = (
        square_service("first", 1.0, 20, weights=rng.random((2, 2)), priority=1, target_satisfaction=0.9),
        square_service("second", 5.0, 30, weights=rng.random((2, 2)), target_satisfaction=0.75),
    )
    problem = square_problem(pool, *services)
    selection, missed = planned(problem, "ga", count=1000)
    assert missed == []
    others = Sampler(problem.region, services, 99).scenarios("others", 100)
    for leased in map(np.array, product([False, True], repeat=8)):
        if pool.cost[leased].sum() < selection.lease_cost - 1e-9:
            short = unserved_by_service_mbps(others, pool.take(leased), services).mean(axis=0) / [1.0, 5.0]
            assert (1 - short < [0.93, 0.78]).any()


def test_ga_thesis_raises_its_margin_until_the_target_is_met():
    rng = np.random.default_rng(0)
    pool = stations_at(*rng.uniform(0, 1000, (2, 14)), 650.0)
    problem = square_problem(pool, square_service(total_mbps=3.5, points=8, target_satisfaction=0.985))
    selection, missed = planned(problem, "ga-thesis", count=1000)
    assert missed == []
    assert selection.demand_margin > 1
    assert selection.stages[0].objective < selection.lease_cost < 14
    assert selection.generations[-1].lease_cost == selection.lease_cost


@pytest.mark.parametrize("method", ["greedy", "ga"])
def test_out_of_reach(method):
    service = square_service(total_mbps=2.0, weights=[[3.0, 0, 0, 1]], target_satisfaction=0.9)
    selection, (missed,) = planned(square_problem(strips(5, 0), service), method)
    assert selection.lease_cost == 2
    assert missed.startswith("data misses its target of 90% by 1")
    assert ": reach is lacking, as no station on offer reaches 25% of its demand" in missed


def test_out_of_capacity_while_another_service_is_met():
    heavy = square_service("heavy", 4.0, weights=WEST, target_satisfaction=0.9)
    light = square_service("light", 4.0, weights=EAST, target_satisfaction=0.4)
    selection, (missed,) = planned(square_problem(strips(2, 4), heavy, light))
    assert (selection.leased[:2].sum(), selection.leased[2:].sum()) == (2, 2)
    assert missed.startswith("heavy misses its target of 90% by 40.")
    assert ": capacity is lacking, as 50% of its demand" in missed


def test_out_of_both():
    service = square_service(weights=[[3.0, 0, 0, 1]], target_satisfaction=0.9)
    assert "reach and capacity are lacking" in planned(square_problem(strips(1, 0), service))[1][0]


@pytest.mark.parametrize(
    ("target", "said"), [(1.0, "no sample can prove 100%"), (0.9999, "validation.scenarios")]
)
def test_a_target_too_high_to_show_leases_only_what_serves(target, said):
    service = square_service(total_mbps=2.5, weights=WEST, target_satisfaction=target)
    selection, (missed,) = planned(square_problem(strips(6, 2), service))
    assert selection.lease_cost == 3
    assert said in missed


def test_running_out_of_time_is_said_and_the_pool_is_not_blamed():
    problem = square_problem(strips(6, 0), square_service(weights=WEST, target_satisfaction=0.9))
    selection, (missed,) = planned(problem, "ga", time_limit_s=1e-9)
    assert selection.status == "time_limit"
    assert "time ran out, though the stations on offer could meet it; raise selection.time_limit_s" in missed


def test_required_stations_count_and_excluded_ones_do_not():
    pool = strips(4, 1, cost=[1.0, 0.1, 2.0, 3.0, 1.0])
    pool = replace(pool, status=np.array(["candidate", "excluded", "candidate", "required", "required"]))
    service = square_service(total_mbps=2.0, weights=WEST, target_satisfaction=0.9)
    assert planned(square_problem(pool, service), "ga")[0].leased.tolist() == [True, False, False, True, True]


def test_graded_coverage_is_judged_as_it_is():
    service = square_service(total_mbps=2.0, points=10, weights=WEST, target_satisfaction=0.8)
    pool = replace(strips(12, 0), coverage=CoverageModel("graded"))
    selection, missed = planned(square_problem(pool, service), count=50)
    assert missed == []
    assert selection.lease_cost > 2  # which would do under disk coverage
    assert selection.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize(("method", "seed"), [("ga", 3), ("sdep", 5)])
def test_uniform_60_meets_99_percent_with_12_stations(reference, method, seed):
    overrides = {"seed": seed, "selection.alpha": None, "services.0.target_satisfaction": 0.99}
    study = load_study(reference / "studies/uniform-60/study.toml", overrides | {"selection.method": method})
    inputs = read_inputs(study)
    problem, settings = inputs.problem, study.selection
    assert settings.goal.binds_targets
    scenarios = inputs.sampler.scenarios("selection", default_scenario_count(problem, settings))
    selection = select(problem, scenarios, settings, seed)
    assert selection.leased.sum() <= 12
    others = Sampler(problem.region, problem.services, 1000 + seed)
    assert validate(problem, selection.leased, others, settings.goal.weights, 2000).satisfaction.low >= 0.99
