from dataclasses import replace
from itertools import count, product

import numpy as np
import pytest

from tests.builders import square_problem, square_service, stations_at
from vnbgeo.selection.genetic import thesis
from vnbgeo.selection.genetic.thesis import (
    Terms,
    assessor,
    brood,
    first_generation,
    has_halted,
    next_generation,
)
from vnbgeo.selection.outcome import Generation
from vnbgeo.study.methods import SelectionSettings, ThesisSettings

BRIEF = ThesisSettings(population=20, min_generations=30, max_generations=60, fitness_halt=10, genome_halt=20)


def evolve(problem, settings=BRIEF, **others):
    settings = SelectionSettings(method="ga-thesis", alpha=1.0, thesis=settings, **others)
    return thesis.select_thesis(problem, None, settings, np.random.default_rng(0))


def random_problem(stations, mbps=1.0, money=1.0, radius_m=700.0, **terms):
    rng = np.random.default_rng(stations)
    capacity, cost = mbps * rng.choice([1.0, 2.0], stations), money * rng.choice([0.2, 0.3, 0.5], stations)
    pool = stations_at(*rng.uniform(0, 1000, (2, stations)), radius_m, capacity, cost, **terms)
    return square_problem(pool, square_service(total_mbps=4 * mbps, weights=rng.random((4, 4))))


def test_the_cost_is_equation_3_18_in_the_authors_units():
    # Each cell is half of the square, holds 2 Mbit/s, and has corners 559 m from its station.
    pair = stations_at([250, 750], [500, 500], 550, capacity_mbps=1.5, cost=1)
    both, settings = np.array([True, True]), ThesisSettings()
    cost = assessor(square_problem(pair), 1.0)(both).cost(100, settings)
    assert cost == pytest.approx(2 + 2 * 3 + (1.015**100 - 1) * 2 * 0.5)
    wider = square_problem(replace(pair, radius_m=np.full(2, 560.0)))
    assert assessor(wider, 1.5)(both).cost(1, settings) == pytest.approx(2 + 0.015 * 2 * 1.5)


def test_the_weight_stays_finite():
    steep = ThesisSettings(overcapacity_base=10)
    assert Terms(2, 0, 0).cost(10**6, steep) == 2
    assert Terms(9, 0, 0.5).cost(10**6, steep) < Terms(2, 0, 1).cost(10**6, steep) < np.inf


def test_it_finds_the_cheapest_selection_that_breaks_no_limit():
    problem = random_problem(8)
    terms = assessor(problem, 1.0)
    choices = [np.array(each) for each in product([False, True], repeat=8) if any(each)]
    sound = [each for each in choices if terms(each).overload == terms(each).overcoverage == 0]
    outcome = evolve(problem, ThesisSettings(overcapacity_base=1.2))
    cheapest = min(problem.stations.cost[each].sum() for each in sound)
    last = outcome.generations[-1]
    assert (last.best_cost, last.lease_cost) == pytest.approx((cheapest, cheapest))
    assert last.leased == tuple(np.flatnonzero(outcome.leased))
    assert [each.generation for each in outcome.generations] == list(range(1, 201))
    assert (outcome.status, outcome.warnings) == ("converged", ())


def test_currency_and_rate_unit_change_nothing():
    plain, scaled = evolve(random_problem(15)), evolve(random_problem(15, mbps=1e6 / 7, money=7.3e-4))
    assert [each.leased for each in scaled.generations] == [each.leased for each in plain.generations]
    assert scaled.generations[-1].best_cost == pytest.approx(7.3e-4 * plain.generations[-1].best_cost)


@pytest.mark.parametrize("money", [0.0, 1.0])
@pytest.mark.parametrize("stations", [1, 2, 4])
@pytest.mark.parametrize("status", ["candidate", "required"])
def test_tiny_pools_end_with_a_station_leased(stations, money, status):
    leased = evolve(random_problem(stations, money=money, status=status)).leased
    assert leased.all() if status == "required" else leased.any()


def test_a_required_station_is_leased_however_dear():
    stations = stations_at([400, 600], [500, 500], 2000, 10, cost=[1, 99], status=["candidate", "required"])
    assert evolve(square_problem(stations)).leased.tolist() == [False, True]


def test_a_pool_that_cannot_cover_the_region_is_warned_of():
    assert "do not cover" in evolve(random_problem(5, radius_m=100)).warnings[0]


@pytest.mark.parametrize(("stations", "generations"), [(30, 1), (1, 3)])
def test_time_runs_out_within_a_generation(monkeypatch, stations, generations):
    looks = count(1)
    monkeypatch.setattr(thesis.Clock, "expired", property(lambda _: next(looks) >= 5))
    outcome = evolve(random_problem(stations))
    assert (outcome.status, len(outcome.generations)) == ("time_limit", generations)
    assert next(looks) < 10
    assert outcome.leased.any()


@pytest.mark.parametrize(("genes", "size"), [(3, 7), (6, 60), (40, 60)])
def test_generations_are_unique_and_led_by_the_elite(genes, size):
    rng, required = np.random.default_rng(0), np.zeros(genes, bool)
    population = first_generation(required, 60, rng)
    costs = np.full(size, 1e100)
    costs[[4, 2]] = 1, 1e50
    following = next_generation(population, costs, required, ThesisSettings(), rng)
    assert len(np.unique(following, axis=0)) == len(following) == size
    assert following.any(axis=1).all()
    assert np.array_equal(following[:2], population[[4, 2]])


def test_roulette_crossover_and_mutation_have_their_stated_chances():
    rng, required = np.random.default_rng(0), np.zeros(200, bool)
    population = np.repeat([[True], [False]], 2000, axis=0) & ~required
    costs = np.repeat([1.0, 3.0], 2000)
    clones = brood(population, costs, required, 0.0, rng).sum(axis=1)
    assert (clones > 100).mean() == pytest.approx(0.75, abs=0.02)
    assert np.minimum(clones, 200 - clones).mean() == pytest.approx(1, abs=0.05)

    children = brood(population, costs, required, 0.7, rng)
    mixed = abs(children.sum(axis=1) - 100) < 40
    assert mixed.mean() == pytest.approx(0.7 * 2 * 0.75 * 0.25, abs=0.03)
    assert (children[::2] != children[1::2])[mixed[::2]].mean() > 0.98


@pytest.mark.parametrize(
    ("cost", "genome", "last"),
    [
        (lambda g: 1, lambda g: 1, 30),
        (lambda g: min(g, 25), lambda g: g, 34),
        (lambda g: g, lambda g: min(g, 25), 44),
        (lambda g: g, lambda g: g, 60),
    ],
    ids=["minimum", "fitness", "genome", "maximum"],
)
def test_each_halt_comes_at_its_generation(cost, genome, last):
    history = [Generation(g, cost(g), 0, 0, (genome(g),), 0) for g in range(1, 99)]
    assert next(g for g in count(1) if has_halted(history[:g], BRIEF)) == last
