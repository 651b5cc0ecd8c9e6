import numpy as np
import pytest
from scipy import stats

from vnbgeo.validation.estimate import estimate_share


@pytest.mark.parametrize("seen", [0, 1, 17, 50])
def test_all_or_nothing_gives_clopper_pearson(seen):
    found = estimate_share((np.arange(50) < seen).astype(float), surprise=1.0)
    assert (found.low, found.high) == pytest.approx(tuple(stats.binomtest(seen, 50).proportion_ci()))


def test_many_varied_samples_give_the_usual_interval():
    samples = np.random.default_rng(0).normal(0.3, 0.02, 20_000)
    found = estimate_share(samples, surprise=0.04)
    assert found.high - found.low == pytest.approx(2 * 1.96 * stats.sem(samples), rel=0.04)


@pytest.mark.parametrize("value", [0.0, 1e-17, 0.1, 1 / 3, 1 - 1e-16, 1.0])
def test_equal_samples_leave_room_for_doubt(value):
    found = estimate_share(np.full(300, value), surprise=0.1)
    assert 0 <= found.low <= found.mean <= found.high <= 1
    assert 1e-4 < found.high - found.low < 1e-2


@pytest.mark.parametrize(("capacity", "count"), [(10, 2), (10, 30), (20, 5), (28, 200), (31, 200), (34, 200)])
def test_intervals_hold_the_truth_however_rare_the_shortfall(capacity, count):
    crowd, sizes = stats.binom(60, 1 / 3), np.arange(61)
    truth = crowd.pmf(sizes) @ np.maximum(sizes - capacity, 0) / 60
    samples = np.maximum(crowd.rvs((400, count), random_state=1) - capacity, 0) / 60
    found = [estimate_share(each, surprise=60**-0.5) for each in samples]
    assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.93
