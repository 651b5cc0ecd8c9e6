"""Every method and goal with site and provider fees, against brute force."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from tests.builders import points_at, square_problem, square_service, stations_at, with_fees
from tests.selection.fee_cases import COVERAGES, fee_case
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler
from vnbgeo.errors import InputError
from vnbgeo.model import Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection import select
from vnbgeo.selection.frontier import frontier
from vnbgeo.selection.local_search.completion import hurriedly_grown
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.local_search.subproblems import Neighbourhood, Subproblem
from vnbgeo.selection.switching import select_from
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

case_of = cache(fee_case)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


CASES = [(2, "disk"), *(slow(seed, coverage) for coverage in COVERAGES for seed in (3, 4))]


def goals_of(case):
    """Some selection costs the budget exactly."""
    return {"alpha": 2.5}, {"budget": float(np.sort(case.cost)[len(case.cost) // 4])}


@pytest.mark.parametrize(("seed", "coverage"), CASES)
def test_sdep_is_brute_force(seed, coverage):
    """On best servers both solvers are Pyomo's."""
    case = case_of(seed, coverage)
    solvers = ["fast", "pyomo"] if seed > 2 and "best-server" not in coverage else ["fast"]
    for goal, solver in product(goals_of(case), solvers):
        settings = SelectionSettings(method="sdep", solver=solver, gap=0.0, **goal)
        selection, objectives = (
            select(case.problem, case.scenarios, settings, 0),
            case.objectives(settings.goal),
        )
        place = case.place(selection.leased)
        assert (selection.status, selection.lease_cost) == ("optimal", pytest.approx(case.cost[place]))
        for found in objectives[place], selection.objective, selection.lower_bound:
            assert found == pytest.approx(objectives.min(), rel=1e-6)


@pytest.mark.parametrize("seed", [2, slow(3), slow(4)])
@pytest.mark.parametrize("most_dense", [0, 8])
def test_sdep_on_the_highs_master_is_brute_force(seed, most_dense, monkeypatch):
    monkeypatch.setattr("vnbgeo.selection.exact.core_search.MOST_DENSE", most_dense)
    case = case_of(seed, "disk")
    for settings in (SelectionSettings(method="sdep", gap=0.0, **goal) for goal in goals_of(case)):
        selection, optimum = (
            select(case.problem, case.scenarios, settings, 0),
            case.objectives(settings.goal).min(),
        )
        assert (selection.objective, selection.lower_bound) == pytest.approx((optimum, optimum), rel=1e-6)


@pytest.mark.parametrize(("seed", "coverage"), CASES)
def test_ga_is_within_a_percent_of_brute_force(seed, coverage):
    case = case_of(seed, coverage)
    goal = goals_of(case)[seed % 2]
    problem = replace(case.problem, services=(square_service(total_mbps=8.0, points=30),))
    selection = select(problem, case.scenarios, SelectionSettings(**goal), 0)
    objectives = case.objectives(SelectionSettings(**goal).goal)
    assert objectives[case.place(selection.leased)] <= 1.01 * objectives.min()


@pytest.mark.slow
@pytest.mark.parametrize("coverage", ["disk", "best-server"])
def test_no_bound_exceeds_brute_force(coverage, monkeypatch):
    """The truth is sampled, and so is known only to about a percent."""
    monkeypatch.setattr("vnbgeo.relaxation.tiles._LINKS_PER_STATION", 200)
    case = case_of(3, coverage, 6)
    scenarios, pool = Sampler.of(case.problem, 0).scenarios("validation", 150), case.problem.stations
    unserved = np.array([expected_unserved_mbps(scenarios, pool.take(each)) for each in case.selections])
    case = replace(case, unserved_mbps=unserved)
    for settings in (SelectionSettings(**goal) for goal in goals_of(case)):
        optimum = case.objectives(settings.goal).min()
        assert 0 < mean_demand_bound(case.problem, settings, pool.leasable) <= 1.01 * optimum


def three_sectors(**fees):
    """Three stations each save 1 at a cost of 0.1. A fourth, which shares nothing, saves as much at 0.9."""
    x = [100.0, 400.0, 700.0, 100.0]
    fees = {name: [fee] * 3 + [0] for name, fee in fees.items()}
    stations = stations_at(x, 500.0, 100.0, cost=[0.1, 0.1, 0.1, 0.9])
    stations = with_fees(stations, "one", provider=["P", "P", "P", "Q"], **fees)
    return square_problem(stations), Scenarios.of([points_at(x[:3], 500.0)])


@pytest.mark.parametrize("method", ["greedy", slow("ga"), "sdep"])
@pytest.mark.parametrize(
    "fees", [{"site_fee": 2.2}, {"provider_fee": 2.2}, {"site_fee": 1.1, "provider_fee": 1.1}]
)
def test_a_group_that_pays_only_as_a_whole_is_found(method, fees):
    selection = select(*three_sectors(**fees), SelectionSettings(method=method, alpha=1.0), 0)
    assert (selection.leased.tolist(), selection.objective) == ([True, True, True, False], pytest.approx(2.5))


def test_only_a_group_that_cannot_pay_even_as_a_whole_is_left_out_for_good():
    for fee, useful in (2.6, [0, 1, 2, 3]), (2.8, [3]):
        problem, scenarios = three_sectors(site_fee=fee / 2, provider_fee=fee / 2)
        start = SlicedSolution.start(problem.stations, scenarios, AlphaGoal(1.0))
        assert sorted(NeighbourIndex.of(start).useful) == useful


def test_a_hurried_pass_finds_a_provider_that_no_station_pays_for():
    problem, scenarios = three_sectors(provider_fee=1.5)
    start = SlicedSolution.start(problem.stations.take(np.arange(3)), scenarios, AlphaGoal(1.0))
    grown, finished = hurriedly_grown(start, Clock(600))
    assert (grown.members, grown.stated_objective, finished) == ({0, 1, 2}, pytest.approx(1.8), True)


@pytest.mark.parametrize("method", ["greedy", slow("ga"), slow("sdep")])
@pytest.mark.parametrize("fee", ["site_fee", "provider_fee"])
def test_a_target_is_met_by_the_group_that_is_cheapest_with_its_fee(method, fee, monkeypatch):
    """Any three stations meet it. A's cost 3.3 with their fee, B's 3.6, and the three that share none 6."""
    monkeypatch.setattr("vnbgeo.selection.counts._SEARCH_SCENARIOS", (8, 8))
    names, cost, fees = np.repeat([*"ABC"], 3), np.repeat([0.6, 0.1, 2.0], 3), np.repeat([1.5, 3.3, 0.0], 3)
    stations = with_fees(
        stations_at([500.0] * 9, 500.0, 800.0, cost=cost), names, provider=names, **{fee: fees}
    )
    problem = square_problem(stations, square_service(target_satisfaction=0.6))
    scenarios = Sampler.of(problem, 0).scenarios("selection", 2)
    selection = select(problem, scenarios, SelectionSettings(method=method), 0, 200)
    assert (names[selection.leased].tolist(), selection.lease_cost) == (["A"] * 3, pytest.approx(3.3))


@pytest.mark.parametrize("seed", [2, *map(slow, (3, 4, 5, 6))])
def test_switching_costs_give_the_brute_force_optimum(seed):
    case, rng = case_of(seed, "disk"), np.random.default_rng(seed)
    for switch_cost in 0.1, 0.3, 0.5, 0.8, 1.2:
        held = case.selections[rng.integers(len(case.selections))]
        settings = SelectionSettings(method="sdep", alpha=1.0, gap=0.0, switch_cost=switch_cost)
        total = (
            case.objectives(settings.goal) + switch_cost * (case.selections != held).sum(axis=1) * held.any()
        )
        found = select_from(held, case.problem, case.scenarios, settings, 0, None)
        assert total[case.place(found.leased)] == pytest.approx(total.min())
        assert found.lease_cost == pytest.approx(case.cost[case.place(found.leased)])


def test_each_point_of_a_frontier_is_the_best_for_its_cost():
    case = case_of(2, "disk")
    points = frontier(case.problem, case.scenarios, SelectionSettings(method="sdep", gap=0.0), 0, 4)
    assert len(points) >= 3
    for point in points:
        assert point.lease_cost == pytest.approx(case.cost[case.place(point.leased)])
        assert point.objective == pytest.approx(
            case.unserved_mbps[case.cost <= point.lease_cost + 1e-9].min()
        )


def test_a_subproblem_counts_only_the_fees_that_it_can_spare():
    """With no demand, a change in the subproblem is a change in cost alone."""
    rng, site = np.random.default_rng(0), np.arange(150) // 3
    stations = stations_at(*rng.uniform(0, 1000, (2, 50))[:, site], 80.0, cost=rng.random(150))
    stations = with_fees(stations, site, 1 + site / 50, site % 3, 5.0)
    start = SlicedSolution.start(stations, Scenarios.of([points_at([-1e4], 0.0)]), AlphaGoal(1.0))
    whole = start.changed_to(np.flatnonzero(rng.random(150) < 0.6).tolist())
    index = NeighbourIndex(start.instance, frozenset(), np.arange(150))
    part = Subproblem.of(whole, Neighbourhood.around(min(whole.members), whole, index))
    for _ in range(20):
        change = frozenset(rng.choice(part.index.useful, 12).tolist())
        here = part.solution.changed_to(part.solution.members ^ change).cost - part.solution.cost
        there = whole.changed_to(whole.members ^ part.in_whole(change)).cost - whole.cost
        assert here * part.solution.instance.unit_cost == pytest.approx(there)


@pytest.mark.parametrize("goal", [{"alpha": 3.0}, slow({"budget": 38.0}), slow({})])
def test_a_map_planned_by_area_pays_one_provider_where_one_is_enough(goal, monkeypatch):
    """A is cheaper on most of the map and B on the rest. C is cheapest everywhere, but for its fee."""
    monkeypatch.setattr("vnbgeo.selection.areas.size.LARGE", 10)
    monkeypatch.setattr("vnbgeo.selection.areas.size._PER_PIECE", 8)
    x, y = (np.tile(100 + 200 * each.ravel(), 3) for each in np.indices((5, 5)))
    provider = np.repeat([*"ABC"], 25)
    cost = np.where(provider == "C", 0.5, np.where((provider == "A") == (x < 800), 0.7, 1.0))
    fee = np.where(provider == "C", 40.0, 15.0)
    stations = with_fees(stations_at(x, y, 260.0, 2.0, cost), provider=provider, provider_fee=fee)
    problem = square_problem(stations, square_service(total_mbps=40.0, points=400, target_satisfaction=0.8))
    scenarios = Sampler.of(problem, 0).scenarios("selection", 8)
    selection = select(problem, scenarios, SelectionSettings(method="greedy", **goal), 0, 50)
    assert "areas" in [each.stage for each in selection.stages]
    assert (set(provider[selection.leased]), selection.leased.sum() >= 16) == ({"A"}, True)


def test_required_stations_must_fit_the_budget_with_their_fees():
    problem, scenarios = three_sectors(site_fee=2.0)
    status = np.array(["required", "required", "candidate", "candidate"])
    problem = replace(problem, stations=replace(problem.stations, status=status))
    with pytest.raises(InputError, match=r"cost 2\.2"):
        select(problem, scenarios, SelectionSettings(budget=2.0), 0)


def test_ga_thesis_refuses_fees_by_name():
    with pytest.raises(InputError, match=r"ga-thesis cannot model fees.*site_fee"):
        select(*three_sectors(site_fee=1.0), SelectionSettings(method="ga-thesis", alpha=1.0), 0)
