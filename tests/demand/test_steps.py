from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.builders import points_at, square_service, stations_at
from tests.histories import STEPS_A_DAY, demand_of, problem_of
from vnbgeo.demand import Sampler, pixel_mbps
from vnbgeo.demand.holding_out import for_selection, for_validation, is_in_days, with_hold_out
from vnbgeo.demand.observed import Spread
from vnbgeo.demand.series import during, series_of_pixels, series_of_rows
from vnbgeo.demand.step_points import StepPoints
from vnbgeo.errors import InputError
from vnbgeo.model import Grid, Problem
from vnbgeo.slicing import link

GRID = Grid(0.0, 0.0, 250.0, 250.0, 4, 4)
TRIANGLE = shapely.Polygon([(0, 0), (1000, 0), (0, 900)])
HOUR = 3600.0


def hourly(hours, share=0.25, **keys):
    return with_hold_out(np.array(hours) * HOUR, np.full(len(hours), HOUR), [None], share, **keys)


@pytest.mark.parametrize(("hours", "days", "held"), [(504, 21, 5), (96, 4, 1), (101, 4, 1), (110, 5, 1)])
def test_the_last_whole_days_are_held_out(hours, days, held):
    steps = hourly(range(7, 7 + hours))
    assert (is_in_days(steps), steps.block[-1] + 1) == (True, days)
    assert steps.held_out.tolist() == [False] * (hours - 24 * held) + [True] * (24 * held)


def test_days_without_steps_do_not_count():
    assert hourly([*range(72), *range(240, 360)]).held_out.sum() == 48


def test_a_day_of_23_hours_is_one_day():
    durations_s = np.array([24, 24, 24, 24, 24, 23, 24, 24]) * HOUR
    steps = with_hold_out(np.cumsum(durations_s) - durations_s, durations_s, [None], 0.25)
    assert steps.block.tolist() == list(range(8))


@pytest.mark.parametrize("share", [0.01, 0.99])
def test_some_days_are_held_out_and_some_are_not(share):
    assert 24 <= hourly(range(120), share).held_out.sum() <= 72


def test_too_few_days_give_blocks_from_all_over():
    steps = hourly(range(48))
    assert (is_in_days(steps), steps.held_out.sum()) == (False, 12)
    assert steps.held_out[:24].sum() == 6
    with pytest.raises(InputError, match="3 steps, which is too few"):
        hourly(range(3))


def test_selection_and_validation_share_no_step():
    mbps = demand_of("weather", 8, np.random.default_rng(0))
    problem, cut = problem_of(mbps), 6 * STEPS_A_DAY
    for part, own in (for_selection(problem), mbps[:cut]), (for_validation(problem), mbps[cut:]):
        assert part.total_mbps == pytest.approx(own.sum(axis=1).mean())
        assert pixel_mbps(part.densities[0], part.region).sum() == pytest.approx(part.total_mbps)
        for points in Sampler.of(part, 1).weighted("any", 20):
            assert np.isclose(own, points.demand_mbps[[0, 2, 1, 3]]).all(axis=1).any()


def test_busy_steps_are_drawn_more_often_and_the_weights_make_up_for_it():
    mbps = demand_of("matches", 14, np.random.default_rng(1))
    problem, seconds = problem_of(mbps), np.random.default_rng(2).uniform(1, 3, len(mbps))
    sampler = Sampler.of(replace(problem, steps=replace(problem.steps, durations_s=seconds)), 1)
    samples = [sampler.weighted("any", 10, 10 * each) for each in range(80)]
    excess = np.array([[max(0, points.demand_mbps[3] - 5) for points in sample] for sample in samples])
    means = (excess * [sample.probability for sample in samples]).sum(axis=1)
    wanted = np.maximum(0, mbps[:, 3] - 5)
    assert means.mean() == pytest.approx(np.average(wanted, weights=seconds), abs=3 * means.std() / 80**0.5)
    assert means.std() < 0.7 * wanted.std() / 10**0.5
    assert (excess > 0).mean() > 2 * (wanted > 0).mean()


def triangle_series(maps):
    spread = Spread.over(GRID, TRIANGLE, np.ones((4, 4)), 64)
    return series_of_pixels(spread, maps, len(maps), GRID, TRIANGLE)


def by_pixel(points):
    return np.histogram2d(points.y, points.x, [np.arange(5) * 250.0] * 2, weights=points.demand_mbps)[0]


def test_points_follow_their_own_step_within_the_region():
    rng = np.random.default_rng(3)
    maps = rng.lognormal(size=(2, 4, 4)) * (np.add.outer(range(4), range(4)) < 4)
    points = StepPoints.of(triangle_series(maps), TRIANGLE)
    drawn, even, few = points.drawn(1, 40_000, 0, rng), points.even(1, 200, 0, rng), points.even(1, 5, 0, rng)
    assert by_pixel(drawn) == pytest.approx(maps[1], abs=0.01 * maps[1].sum())
    assert by_pixel(even) == pytest.approx(maps[1])
    assert (len(few) < 8, few.demand_mbps.sum()) == (True, pytest.approx(maps[1].sum()))
    assert all(shapely.intersects_xy(TRIANGLE, each.x, each.y).all() for each in (drawn, even, few))


def test_thinned_rows_are_right_on_average():
    rng = np.random.default_rng(4)
    rows = points_at(*rng.uniform(0, 1000, (2, 300)), rng.lognormal(0, 1.5, 300))
    points, near = StepPoints.of(series_of_rows([rows]), TRIANGLE), stations_at([300], [300], 300)

    def reached_mbps(some):
        return some.demand_mbps[link(some, near).point].sum()

    thinned = [reached_mbps(points.even(0, 50, 0, rng)) for _ in range(200)]
    assert np.mean(thinned) == pytest.approx(reached_mbps(rows), rel=0.02)


def test_all_services_take_the_same_step_and_one_without_times_never_changes():
    ramp = np.arange(5.0)[:, None, None] * (np.add.outer(range(4), range(4)) < 2)
    series = [triangle_series(ramp), triangle_series(2 * ramp), None]
    steps = with_hold_out(np.arange(5) * HOUR, np.full(5, HOUR), series, 0.25)
    services = tuple(square_service(name, points=7) for name in "abc")
    problem = during(Problem(TRIANGLE, stations_at([0], [0]), services, steps=steps), np.arange(5))
    totals = np.array([each.mbps_by_service(3) for each in Sampler.of(problem, 1).scenarios("any", 50)])
    assert totals[:, 1] == pytest.approx(2 * totals[:, 0])
    assert totals[:, 2] == pytest.approx(4 * 0.45)
    assert np.bincount(np.rint(totals[:, 0] / 3).astype(int)) == pytest.approx([10] * 5, abs=1)
