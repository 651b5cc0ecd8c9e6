from dataclasses import replace

import numpy as np
import pytest

from tests.histories import LAWS, STATIONS, STEPS_A_DAY, brute_force, demand_of, problem_of, unserved_mbps
from vnbgeo.bounds import mean_demand
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler
from vnbgeo.demand.holding_out import for_selection
from vnbgeo.model.goal import Weights
from vnbgeo.selection import select
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation import validate

SOME = np.array([1, 1, 0, 0, 0, 1, 0], bool)
TARGET = 0.97


def validated(problem, leased=SOME, count=None):
    return validate(problem, leased, Sampler.of(problem, 1), Weights(1.0, 2.0), count)


def truth(mbps, leased):
    lost = unserved_mbps(mbps, leased)
    availability = np.mean(lost <= (1 - TARGET) * mbps.sum(axis=1))
    return 1 - lost.sum() / mbps.sum(), availability, STATIONS.cost[leased].sum() + 2 * lost.mean()


def estimates(validation):
    return validation.satisfaction, validation.availability["data"], validation.objective


@pytest.mark.parametrize("law", LAWS)
def test_the_figures_are_those_of_the_last_days(law):
    mbps = demand_of(law, 12, np.random.default_rng(1))
    validation = validated(problem_of(mbps, target_satisfaction=TARGET))
    assert (validation.basis, validation.scenarios) == ("held-out steps", 3 * STEPS_A_DAY)
    expected = truth(mbps[-3 * STEPS_A_DAY :], SOME)
    assert [each.mean for each in estimates(validation)] == pytest.approx(expected, rel=1e-6)
    assert all(each.low < each.mean < each.high for each in estimates(validation))


def test_steps_count_by_their_length():
    mbps = demand_of("weather", 8, np.random.default_rng(2))
    problem = problem_of(mbps, target_satisfaction=TARGET)
    seconds = np.tile(np.arange(1.0, STEPS_A_DAY + 1), 8)
    validation = validated(replace(problem, steps=replace(problem.steps, durations_s=seconds)))
    repeated = np.repeat(mbps, seconds.astype(int), axis=0)[-2 * 78 :]
    assert [each.mean for each in estimates(validation)] == pytest.approx(truth(repeated, SOME), rel=1e-6)


def test_more_draws_do_not_narrow_what_days_leave_open():
    problem = problem_of(demand_of("weekends", 12, np.random.default_rng(3)), points=400)
    few, many = (validated(problem, count=count).satisfaction for count in (72, 360))
    assert many.high - many.low > 0.8 * (few.high - few.low) > 0.02


def test_a_bad_day_that_is_not_held_out_widens_the_interval():
    mbps = np.tile(demand_of("weather", 1, np.random.default_rng(4)) / 3, (12, 1))
    assert validated(problem_of(mbps)).satisfaction.low == pytest.approx(1)
    mbps[:STEPS_A_DAY] *= 9
    found = validated(problem_of(mbps)).satisfaction
    assert found.mean == pytest.approx(1)
    assert found.low < 1 - unserved_mbps(mbps, SOME).sum() / mbps.sum()


def test_a_few_perfect_days_do_not_prove_a_high_availability():
    mbps = demand_of("weather", 8, np.random.default_rng(5)) / 9
    found = validated(problem_of(mbps, target_satisfaction=TARGET)).availability["data"]
    assert found.mean == 1
    assert found.low < 0.95


GOALS = [
    (SelectionSettings(alpha=2.0), {}),
    (SelectionSettings(budget=2.5), {}),
    (SelectionSettings(), {"target_satisfaction": TARGET}),
    (SelectionSettings(), {"target_satisfaction": TARGET, "target_availability": 0.9}),
]


@pytest.mark.parametrize(
    ("settings", "targets"), GOALS, ids=["alpha", "budget", "satisfaction", "availability"]
)
def test_the_bound_is_under_brute_force_and_above_that_of_the_mean(settings, targets, monkeypatch):
    mbps = demand_of("weekends", 8, np.random.default_rng(6))
    whole = mean_demand_bound(problem_of(mbps, **targets), settings, SOME)
    monkeypatch.setattr("vnbgeo.bounds.mean_demand._MOST_WHOLE", 0)  # so that only the steps differ
    bound, of_the_mean = (
        mean_demand_bound(problem_of(each, **targets), settings, SOME)
        for each in (mbps, np.tile(mbps.mean(axis=0), (len(mbps), 1)))
    )
    assert 1.1 * of_the_mean < bound <= whole
    assert whole <= min(brute_force(each, settings, **targets) for each in (mbps, mbps[-2 * STEPS_A_DAY :]))


@pytest.mark.slow
@pytest.mark.parametrize(("law", "days"), [("weather", 8), ("weekends", 8), ("matches", 21)])
def test_intervals_hold_the_long_run_truth(law, days):
    """Of histories of 8 days, three in ten would have no match at all, which no interval can allow for."""
    rng, held = np.random.default_rng(7), []
    long_run, settings = demand_of(law, 5000, rng), SelectionSettings(method="greedy", alpha=2.0)
    truths = {}
    for seed in range(200):
        problem = problem_of(demand_of(law, days, rng), target_satisfaction=TARGET)
        scenarios = Sampler.of(for_selection(problem), seed).weighted("selection", 24)
        leased = select(problem, scenarios, settings, seed).leased
        if (key := leased.tobytes()) not in truths:
            truths[key] = truth(long_run, leased)
        found = estimates(validated(problem, leased))
        held.append([each.low <= true <= each.high for each, true in zip(found, truths[key], strict=True)])
    print(f"{law}, {days} days: satisfaction, availability and objective held in {np.mean(held, axis=0)}")
    assert np.mean(held, axis=0).min() >= 0.92


@pytest.mark.slow
def test_the_bound_never_exceeds_the_optimum(monkeypatch):
    monkeypatch.setattr(mean_demand, "_ROUNDS", 12)  # plenty for four places
    rng, shares = np.random.default_rng(8), []
    while len(shares) < 200:
        (settings, targets), mbps = GOALS[len(shares) % 4], demand_of(rng.choice(LAWS), 8, rng)
        if optimum := brute_force(mbps, settings, **targets):
            problem = problem_of(mbps, **targets)
            whole = replace(problem, steps=replace(problem.steps, held_out=np.zeros(len(mbps), bool)))
            shares.append(mean_demand_bound(whole, settings, SOME) / optimum)
    print(f"the bound is {np.median(shares):.0%} of the optimum in the median, and at most {max(shares):.1%}")
    assert max(shares) <= 1
