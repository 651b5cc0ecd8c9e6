import tracemalloc

import numpy as np
import pytest
from scipy import stats

from vnbgeo.demand import sslt
from vnbgeo.errors import InputError
from vnbgeo.model import Grid


def log_field(grid, omega_max=0.1, mu=1.5, sigma=0.7, terms=2000, seed=1):
    return np.log(sslt(grid, omega_max, mu, sigma, terms, np.random.default_rng(seed)).mbps_per_km2)


def test_equals_the_sum_written_term_by_term():
    y, x = (np.indices((4, 6)) + 0.5) * np.array([7.0, 5.0])[:, None, None]
    draws = np.random.default_rng(1).random((30, 4)) * (0.1, 0.1, 2 * np.pi, 2 * np.pi)
    field = np.mean([np.cos(i * x + phi) * np.cos(j * y + psi) for i, j, phi, psi in draws], axis=0)
    expected = 0.7 * stats.zscore(field, axis=None) + 1.5
    assert log_field(Grid(0, 0, 5.0, 7.0, 6, 4), terms=30) == pytest.approx(expected)


def test_the_marginal_is_log_normal():
    field = log_field(Grid(0, 0, 30.0, 30.0, 200, 200))
    assert (field.mean(), field.std()) == pytest.approx((1.5, 0.7))
    assert stats.kstest(field.ravel(), stats.norm(1.5, 0.7).cdf).statistic < 0.01


def test_the_autocorrelation_is_sinc_times_sinc():
    field = log_field(Grid(0, 0, 10.0, 8.0, 400, 400), mu=0, sigma=1, terms=5000)
    for rows, columns in [(0, 1), (1, 0), (2, 1), (0, 3), (6, 0), (1, 4), (9, 9)]:
        measured = np.mean(field[rows:, columns:] * field[: 400 - rows, : 400 - columns])
        expected = np.sinc(0.1 * 10 * columns / np.pi) * np.sinc(0.1 * 8 * rows / np.pi)
        assert measured == pytest.approx(expected, abs=0.04)


@pytest.mark.slow
def test_many_terms_take_little_memory():
    tracemalloc.start()
    log_field(Grid(0, 0, 20.0, 20.0, 100, 100), terms=100_000)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50e6  # all the cosines at once would take 160 MB


def test_one_pixel_takes_the_median():
    assert log_field(Grid(0, 0, 1.0, 1.0, 1, 1)).item() == pytest.approx(1.5)


def test_a_mean_given_without_its_logarithm_is_refused():
    with pytest.raises(InputError, match="mu = 900"):
        log_field(Grid(0, 0, 1.0, 1.0, 3, 3), mu=900)
