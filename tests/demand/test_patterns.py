"""Recent demand against a series, on a square kilometre of 20 × 20 pixels."""

import numpy as np
import pytest
import shapely

from vnbgeo.demand.observed import Spread
from vnbgeo.demand.patterns import Pattern, growth, squares_over
from vnbgeo.model import Grid, Raster
from vnbgeo.validation.baseline import Baseline

GRID, REGION = Grid(0.0, 0.0, 50.0, 50.0, 20, 20), shapely.box(0, 0, 1000, 1000)
WEST = np.tile(np.arange(20) < 10, (20, 1)).astype(float)


def commuting(days, noise=0.05):
    """Hourly maps: the west is busy by day and the east in the evening, and one night has a crowd."""
    hour = np.arange(24 * days)[:, None, None] % 24
    mbps = 0.1 + WEST * np.exp(-(((hour - 12) / 3) ** 2)) + (1 - WEST) * np.exp(-(((hour - 20) / 2) ** 2))
    mbps[43:46, 2, 2] += 150
    return mbps * np.random.default_rng(days).lognormal(0, noise, mbps.shape)


def pattern_of(mbps):
    spread = Spread.over(GRID, REGION, np.full((20, 20), 1 / 400), 800)
    return Pattern.of(mbps, spread, squares_over(GRID, 100))


def shift_of(pattern, mbps, may_fall=True):
    frames = [Raster(GRID, each / GRID.pixel_km2) for each in mbps]
    return pattern.compared(frames, REGION, len(frames), may_fall).shift


@pytest.mark.parametrize("noise", [0.05, 2.0])
def test_no_stretch_of_a_series_is_a_shift_from_it(noise):
    mbps = commuting(4, noise)
    pattern = pattern_of(mbps)
    for count in (1, 6, 30):
        assert max(shift_of(pattern, mbps[at : at + count]) for at in range(0, 66, 13)) < 1e-3


def test_steps_of_equal_totals_are_no_shift():
    mbps = np.array([WEST, 1 - WEST] * 6)
    assert shift_of(pattern_of(mbps), mbps[1:9] * (1 + 1e-7 * np.arange(8))[:, None, None]) < 1e-3


def test_growth_decline_and_a_move_are_what_they_measure():
    pattern, day = pattern_of(commuting(4)), commuting(3)[48:]
    assert shift_of(pattern, day) < 0.03
    assert shift_of(pattern, 1.4 * day) == pytest.approx(0.4, abs=0.03)
    assert shift_of(pattern, 0.5 * day) == pytest.approx(0.5, abs=0.03)
    assert shift_of(pattern, 0.5 * day, may_fall=False) < 0.03
    moved = 0.8 * day
    moved[:, 15, 15] += 0.2 * day.sum(axis=(1, 2))
    assert shift_of(pattern, moved) == pytest.approx(0.4, abs=0.03)


def test_noise_is_what_chance_gives_other_days_of_a_sparse_trace():
    rows = np.random.default_rng(0).poisson(0.02, (12 * 24, 20, 20)).astype(float)
    pattern = pattern_of(rows[: 8 * 24])
    shifts = [shift_of(pattern, rows[at : at + 6]) for at in range(8 * 24, 12 * 24, 6)]
    assert 0.3 < np.median(shifts) < max(shifts) < pattern.noise(6, 3600)
    assert pattern_of(commuting(8)).noise(6, 3600) < 0.1
    assert pattern_of(commuting(2)).noise(6, 3600) == 0


def test_growth_is_measured_from_the_busiest_stretch():
    planned = np.array([1.0, 1.0, 2.0, 2.0, 0.0, 0.0])
    assert growth(np.array([3.0, 3.0]), planned, 2) == pytest.approx(1.5)
    assert growth(np.zeros(2), planned, 2) == 0


def test_a_baseline_allows_its_own_bad_hours_but_not_for_longer():
    baseline = Baseline(3600.0, np.full(8, 10.0), np.array([0, 0, 2.0, 2, 0, 0, 0, 0]), None)
    hours = 3600.0 * np.arange(4)
    assert [baseline.worst_satisfaction(hours[:count]) for count in (2, 4)] == pytest.approx([0.8, 0.9])
    assert (baseline.allows(0.8, hours[:2]), baseline.allows(0.8, hours)) == (True, False)
    assert baseline.allows(0.8, hours / 2)
