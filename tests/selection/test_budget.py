from itertools import product

import numpy as np
import pytest

from tests.builders import points_at, square_problem, stations_at
from tests.selection.cases import random_case
from vnbgeo.errors import InputError
from vnbgeo.model import Scenarios
from vnbgeo.selection import given, select
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

searches = pytest.mark.parametrize("method", ["greedy", "ga"])


def least_unserved(stations, scenarios, budget):
    choices = (np.array(genes) for genes in product([False, True], repeat=len(stations)))
    return min(
        expected_unserved_mbps(scenarios, stations.take(leased))
        for leased in choices
        if stations.cost[leased].sum() <= budget and leased[stations.required].all()
    )


def apart(demand_mbps, cost, status="candidate"):
    """A knapsack: each station reaches one point of its own."""
    x = 100.0 + 200 * np.arange(len(cost))
    problem = square_problem(stations_at(x, x, 50.0, 100.0, cost, status))
    return problem, Scenarios.of([points_at(x, x, demand_mbps)])


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]
)
def test_ga_serves_the_most_that_the_budget_can(seed):
    status = ["required" if seed % 2 else "candidate", *["candidate"] * 8]
    problem, scenarios = random_case(seed, stations=9, status=status)
    budget = 2.0 + seed % 3
    selection = select(problem, scenarios, SelectionSettings(budget=budget), seed)
    assert selection.lease_cost <= budget
    assert selection.objective == pytest.approx(least_unserved(problem.stations, scenarios, budget), abs=1e-4)
    assert selection.stages[-1].objective == pytest.approx(selection.objective)
    assert selection.generations[-1].best_cost >= selection.objective - 1e-6
    assert (selection.alpha, selection.budget) == (None, budget)


@pytest.mark.parametrize("seed", range(5))
def test_greedy_leaves_no_money_that_would_serve_more(seed):
    problem, scenarios = random_case(seed)
    stations = problem.stations
    selection = select(problem, scenarios, SelectionSettings(method="greedy", budget=3.0), seed)
    assert selection.lease_cost <= 3.0
    for extra in np.flatnonzero(stations.cost <= 3.0 - selection.lease_cost):
        more = stations.take(selection.leased | (np.arange(len(stations)) == extra))
        assert expected_unserved_mbps(scenarios, more) == pytest.approx(selection.objective, abs=1e-5)


@searches
def test_a_bargain_does_not_crowd_out_a_far_better_station(method):
    selection = select(*apart([2.0, 9.0], [1.0, 10.0]), SelectionSettings(method=method, budget=10), 0)
    assert selection.leased.tolist() == [False, True]


@searches
def test_money_that_serves_nothing_is_kept(method):
    problem = square_problem(stations_at([100, 500, 300], [100] * 3, [50, 50, 250], 9.0, [1.0, 1.0, 3.0]))
    scenarios = Scenarios.of([points_at([100, 500], [100, 100])])
    selection = select(problem, scenarios, SelectionSettings(method=method, budget=1e9), 0)
    assert (selection.lease_cost, selection.objective) == (2.0, 0.0)


@searches
def test_a_budget_is_met_to_the_cent(method):
    case = apart(1.0, [0.1, 0.2], ["required", "candidate"])
    assert select(*case, SelectionSettings(method=method, budget=0.3), 0).leased.all()
    assert not select(*case, SelectionSettings(method=method, budget=0.2999), 0).leased.all()


@searches
def test_a_budget_of_nothing_buys_what_is_free(method):
    settings = SelectionSettings(method=method, budget=0)
    assert select(*apart(1.0, [0.0, 1.0]), settings, 0).leased.tolist() == [True, False]
    assert "Raise selection.budget" in select(*apart(1.0, [1.0, 1.0]), settings, 0).warnings[0]


def test_required_stations_beyond_the_budget_are_refused_but_a_given_selection_is_judged():
    problem, scenarios = apart([1.0, 4.0], [3.0, 1.0], ["required", "candidate"])
    settings = SelectionSettings(budget=2)
    with pytest.raises(InputError, match=r"selection.budget: the required stations \(s00000\) cost 3"):
        select(problem, scenarios, settings, 0)
    assert given(problem, scenarios, settings, np.array([True, False])).objective == 4.0
    assert given(problem, scenarios, SelectionSettings(), np.array([True, False])).objective == 3.0
