"""Selecting on a history, against brute force over its steps."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.builders import stations_at, with_fees
from tests.histories import (
    LAWS,
    STATIONS,
    STEPS_A_DAY,
    X,
    Y,
    brute_force,
    demand_of,
    problem_of,
    unserved_mbps,
)
from vnbgeo.bounds.certify import certify
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler
from vnbgeo.demand.holding_out import for_selection
from vnbgeo.model import CoverageModel
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection import default_scenario_count, select, shortfalls
from vnbgeo.selection.targets.cross_validation import optimism
from vnbgeo.selection.targets.missed import missed_targets
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import CertifySettings, SelectionSettings
from vnbgeo.validation import validate
from vnbgeo.validation.steps import StepSlicer

MODELS = [
    CoverageModel(model, association=each) for model in ("disk", "graded") for each in ("any", "best-server")
]


def selected(problem, count=1000, **keys):
    scenarios = Sampler.of(for_selection(problem), 1).weighted("selection", count)
    return select(problem, scenarios, SelectionSettings(time_limit_s=60, **keys), 1)


def validated(problem, leased):
    return validate(problem, leased, Sampler.of(problem, 1), SelectionSettings().goal.weights, None)


@pytest.mark.slow
@pytest.mark.parametrize("goal", [{"alpha": 2.0}, {"budget": 3.5}])
@pytest.mark.parametrize("method", ["sdep", "ga"])
def test_the_selection_is_the_best_over_the_planned_steps(method, goal):
    mbps = demand_of("weekends", 8, np.random.default_rng(1))
    optimum = brute_force(mbps[: 6 * STEPS_A_DAY], SelectionSettings(**goal))
    assert selected(problem_of(mbps), method=method, **goal).objective == pytest.approx(optimum, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sdep", "ga"])
def test_so_it_is_with_sectors_that_share_the_fee_of_their_site(method):
    site, fee = np.array([0, 0, 1, 1, 2, 2, 2, 3]), np.array([0.9, 0.4, 1.3, 0.0])
    cost = np.array([0.5, 0.6, 0.7, 0.8, 0.3, 0.2, 0.4, 1.7])
    masts = stations_at([500] * 8, np.array([200, 800, 500, 500])[site], 600, [9, 9, 6, 8, 7, 6, 9, 5], cost)
    azimuth_deg = np.array([270, 90, 270, 90, 225, 135, 0, np.nan])
    sectors = replace(masts, azimuth_deg=azimuth_deg, beamwidth_deg=np.where(site < 3, 90.0, np.nan))
    mbps = demand_of("weekends", 8, np.random.default_rng(1))

    def optimum(stations, fee):
        def objective(leased):
            lost_mbps = unserved_mbps(mbps[: 6 * STEPS_A_DAY], leased, stations).mean()
            return cost[leased].sum() + fee[np.unique(site[leased])].sum() + lost_mbps

        return min((objective(np.array(each)), each) for each in product([False, True], repeat=8))

    best, leased = optimum(sectors, fee)
    assert best > 1.01 * max(optimum(masts, fee)[0], optimum(sectors, 0 * fee)[0])  # both count
    found = selected(problem_of(mbps, with_fees(sectors, site, fee[site])), method=method, alpha=1.0)
    assert found.objective == pytest.approx(best, rel=1e-4)
    assert tuple(found.leased) == leased


@pytest.mark.slow
@pytest.mark.parametrize("coverage", MODELS[1:], ids=str)
def test_so_it_is_under_the_other_models(coverage):
    stations = replace(STATIONS, coverage=coverage)
    problem = problem_of(demand_of("weekends", 4, np.random.default_rng(2)), stations)

    def optimum(part):
        steps = Sampler.of(part, 1).weighted("all", 1000)
        every = (stations.take(np.array(each)) for each in product([False, True], repeat=len(stations)))
        return min(each.lease_cost() + 2 * expected_unserved_mbps(steps, each) for each in every)

    best = optimum(for_selection(problem))
    for method, slack in ("sdep", 1e-3), ("ga", 0.01), ("greedy", 0.5):
        assert best * (1 - 1e-6) <= (found := selected(problem, method=method, alpha=2.0)).objective
        assert found.objective <= best * (1 + slack)
    assert 0 < mean_demand_bound(problem, SelectionSettings(alpha=2.0), found.leased) <= optimum(problem)


@pytest.mark.parametrize("targets", [{}, {"target_availability": 0.8}])
def test_held_out_days_play_no_part_and_a_miss_on_them_is_told(targets):
    mbps = np.tile(demand_of("weather", 3, np.random.default_rng(3)), (4, 1))
    harder = mbps * np.repeat([1, 3], [9 * STEPS_A_DAY, 3 * STEPS_A_DAY])[:, None]
    usual, hard = (problem_of(each, target_satisfaction=0.97, **targets) for each in (mbps, harder))
    leased = (selection := selected(usual, 20, method="greedy")).leased
    assert selected(hard, 20, method="greedy").leased.tolist() == leased.tolist()
    assert shortfalls(usual, validated(usual, leased), Sampler.of(usual, 1), selection) == []
    [miss] = shortfalls(hard, validated(hard, leased), Sampler.of(hard, 1), selection)
    assert "held-out days were harder" in miss or "is lacking" in miss
    assert miss.startswith(
        "data misses its availability of 80%" if targets else "data misses its target of 97%"
    )


@pytest.mark.slow
@pytest.mark.parametrize("availability", [0.8, 0.9], ids=["with a margin", "where none can be had"])
def test_an_availability_gives_up_the_match_nights(availability):
    mbps = demand_of("matches", 56, np.random.default_rng(4))
    mbps[:, 3] += 9 * np.maximum(0, mbps[:, 3] - 6)  # far beyond all capacity
    problem = problem_of(mbps, target_satisfaction=0.99, target_availability=availability)
    found = selected(problem, 100)
    validation = validated(problem, found.leased)
    assert validation.satisfaction.mean < 0.99
    assert validation.availability["data"].mean >= availability
    assert validation.availability["data"].low >= 0.8
    assert found.lease_cost <= brute_force(mbps, SelectionSettings(), 0.99, 0.96) < 0.65 * STATIONS.cost.sum()


@pytest.mark.slow
@pytest.mark.parametrize("availability", [None, 0.85])
def test_promised_targets_hold_in_the_long_run(availability):
    rng, borne_out, true = np.random.default_rng(5), [], []
    for law in LAWS * 8:
        long_run = demand_of(law, 2000, rng)
        problem = problem_of(
            demand_of(law, 21, rng), target_satisfaction=0.97, target_availability=availability
        )
        leased = selected(problem, 20, method="greedy").leased
        borne_out.append(not missed_targets(problem, validated(problem, leased)))
        lost, demand = unserved_mbps(long_run, leased), long_run.sum(axis=1)
        true.append(
            np.mean(lost <= 0.03 * demand) >= 0.85 if availability else lost.sum() <= 0.03 * demand.sum()
        )
    print(f"borne out: {np.mean(borne_out):.0%}; of those, true: {np.mean(np.array(true)[borne_out]):.0%}")
    assert np.mean(borne_out) >= 0.8
    assert np.mean(np.array(true)[borne_out]) >= 0.95


@pytest.mark.parametrize("large", [500, 0], ids=["whole", "by area"])
def test_cross_validation_sees_crowds_that_never_come_back(large, monkeypatch):
    monkeypatch.setattr("vnbgeo.selection.areas.size.LARGE", large)
    stations, days = stations_at(X, Y, 100, 10), 4
    steady = np.full((days * STEPS_A_DAY, 4), [1.0, 1.0, 0.0, 0.0])
    roaming = steady.copy()
    roaming[:STEPS_A_DAY, 2] = roaming[STEPS_A_DAY : 2 * STEPS_A_DAY, 3] = 1
    for mbps, expected in (steady, 1), (roaming, 3):
        problem = problem_of(mbps, stations, target_satisfaction=0.99)
        slicer = StepSlicer(problem, Sampler.of(problem, 1), "any", np.arange(len(mbps)))
        assert optimism(slicer, np.array([0.01]), 1, Clock(60)).tolist() == [expected]


def test_nine_cities_are_planned_on_as_many_steps_as_one():
    def steps(cities):
        stations = stations_at(np.zeros(100 * cities), np.zeros(100 * cities), 2000, 1 / cities)
        problem = problem_of(
            np.full((2 * STEPS_A_DAY, 4), 12.0), stations, 4000 * cities, target_satisfaction=0.99
        )
        return default_scenario_count(problem, SelectionSettings())

    assert steps(1) == steps(9) == 192


@pytest.mark.slow
def test_a_certificate_holds_the_true_gap():
    mbps, settings = demand_of("matches", 14, np.random.default_rng(6)), SelectionSettings(alpha=2.0)
    problem, leased = problem_of(mbps), np.array([1, 1, 1, 0, 0, 0, 1], bool)
    objective = STATIONS.cost[leased].sum() + 2 * unserved_mbps(mbps, leased).mean()
    gap = 1 - brute_force(mbps, settings) / objective
    found = certify(problem, leased, Sampler.of(problem, 1), settings, CertifySettings(time_limit_s=60))
    assert 0.05 < gap <= found.gap_high + 1e-6 < gap + 0.03
    assert "history's own 168 steps" in found.warnings[-1]
