from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from tests.builders import square_problem, square_service, stations_at
from vnbgeo.demand import Sampler
from vnbgeo.study.methods import Weights
from vnbgeo.validation import fresh, validate

# The first reaches the whole square. The second reaches a disk inside it, a quarter of π of its area.
STATIONS = stations_at([500, 500], [500, 500], [1000, 500], capacity_mbps=[6, 3], cost=[5, 2])


def judge(leased, *services, count=None, seed=1):
    problem = square_problem(STATIONS, *services)
    sampler = Sampler(problem.region, problem.services, seed)
    return validate(problem, np.array(leased), sampler, Weights(1.0, 10.0), count=count)


def test_intervals_hold_the_binomial_truth():
    inside = np.arange(21)
    unserved = 4 - stats.binom.pmf(inside, 20, np.pi / 4) @ np.minimum(0.2 * inside, 3)
    found = [judge([False, True], count=40, seed=seed) for seed in range(60)]
    for name, truth in [
        ("unserved_mbps", unserved),
        ("satisfaction", 1 - unserved / 4),
        ("objective", 2 + 10 * unserved),
    ]:
        estimates = [getattr(each, name) for each in found]
        assert np.mean([each.low <= truth <= each.high for each in estimates]) >= 0.9
        assert np.mean([each.mean for each in estimates]) == pytest.approx(truth, rel=0.02)


def test_the_default_count_reaches_a_tenth_of_a_percent():
    found = judge([False, True], square_service(points=200, total_mbps=3.7))
    assert 0.0007 < found.satisfaction.mean - found.satisfaction.low <= 0.001


def test_the_default_count_has_an_end(monkeypatch):
    monkeypatch.setattr(fresh, "_MOST_SCENARIOS", 500)
    assert judge([False, True], square_service(points=1)).scenarios == 500


def test_services_are_judged_by_the_slicing_rule():
    found = judge([True, False], square_service("best", priority=1), square_service("rest"), count=20)
    assert found.services["best"].mean == found.services["best"].high == 1
    assert found.services["best"].low < 1
    assert found.services["rest"].mean == pytest.approx(0.5)
    assert found.satisfaction.mean == pytest.approx(0.75)


def test_leasing_nothing_serves_nothing():
    found = judge([False, False], count=5)
    assert (found.satisfaction.low, found.satisfaction.mean) == pytest.approx((0, 0))
    assert found.objective.mean == pytest.approx(40)


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    whole = judge([False, True], count=25)
    monkeypatch.setattr(fresh, "_POINTS_PER_BATCH", 150)
    batched = judge([False, True], count=25)
    assert batched.scenarios == 25
    assert astuple(batched.objective) == pytest.approx(astuple(whole.objective))


@pytest.mark.parametrize(("points", "scenarios"), [(20, 200), (100, 80), (400, 50)])
def test_very_large_scenarios_are_drawn_in_smaller_numbers(points, scenarios, monkeypatch):
    monkeypatch.setattr(fresh, "_FEWEST_POINTS", 8000)
    monkeypatch.setattr(fresh, "_MOST_POINTS", 0)
    assert judge([True, False], square_service(points=points)).scenarios == scenarios
