"""Two weeks of days on a square kilometre of four pixels, with a crowd in one of them on Saturdays."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from tests.builders import square_problem, square_service, stations_at
from vnbgeo.demand import pixel_mbps
from vnbgeo.demand.holding_out import DAY_S, with_hold_out
from vnbgeo.demand.joining import has_moved, joined
from vnbgeo.demand.recent import Frames
from vnbgeo.demand.series import map_of, members
from vnbgeo.model import Raster
from vnbgeo.model.steps import Pixels, Positions, Series

SERVICE = square_service(weights=np.ones((2, 2)))
GRID = SERVICE.demand.grid
USUAL, SATURDAY = [2.0, 2.0, 0.0, 0.0], [2.0, 2.0, 1.0, 0.0]
DAYS = np.array([SATURDAY if day % 7 == 5 else USUAL for day in range(14)], np.float32)[:, :3]
OF_PIXELS = Series(Pixels(GRID, members(np.arange(3), 4)), DAYS, np.arange(14))
OF_ROWS = Series(Positions(*np.array([[10.0, 600, 10], [10, 10, 600]])), csr_array(DAYS), np.arange(14))


def planned(*series):
    steps = with_hold_out(DAY_S * np.arange(14.0), np.full(14, float(DAY_S)), series, 0.25)
    problem = square_problem(stations_at([500], [500]))
    return replace(problem, services=(SERVICE,) * len(series), steps=steps)


def frames(first_day, *maps):
    rasters = [Raster(GRID, np.reshape(each, (2, 2)) / GRID.pixel_km2) for each in maps]
    return Frames(DAY_S * (first_day + np.arange(len(maps), dtype=float)), np.sum(maps, axis=1), rasters)


def by_step(problem, service=0):
    series, region = problem.steps.series[service], problem.region
    maps = (map_of(series, series.at(step), GRID, region) for step in range(len(problem.steps)))
    return np.array([pixel_mbps(each, region).ravel() for each in maps])


@pytest.mark.parametrize("series", [OF_PIXELS, OF_ROWS])
def test_frames_follow_the_history_and_may_bring_new_places(series):
    new = [1.0, 1.0, 0.0, 2.0]
    problem, from_feeds, growth = joined(planned(series), {0: frames(13, USUAL, new)}, 0.25, outdated=False)
    assert by_step(problem) == pytest.approx(np.vstack([np.pad(DAYS, ((0, 0), (0, 1))), new]))
    assert (np.flatnonzero(from_feeds).tolist(), growth) == ([13, 14], {0: 1.0})


@pytest.mark.parametrize("count", range(1, 12))
def test_neither_the_newest_day_nor_every_one_of_a_weekday_is_held_out(count):
    steps = joined(planned(OF_PIXELS), {0: frames(14, *[USUAL] * count)}, 0.5, outdated=False).problem.steps
    assert steps.held_out.sum() >= 7
    assert not steps.held_out[-1]
    assert len(np.unique(steps.starts_s[~steps.held_out] // DAY_S % 7)) == 7


def test_older_steps_grow_as_the_last_day_has_and_a_service_without_frames_keeps_its_week():
    grown = frames(18, [5.0, 5.0, 0.0, 0.0], [5.0, 5.0, 0.0, 0.0])
    problem, _, growth = joined(planned(OF_PIXELS, OF_PIXELS), {0: grown}, 0.25, outdated=False)
    assert growth == {0: pytest.approx(2)}
    assert by_step(problem)[5] == pytest.approx(2 * np.array(SATURDAY))
    assert by_step(problem, 1)[-2:] == pytest.approx(np.array([USUAL, SATURDAY]))


def test_after_a_move_the_history_only_fills_the_rest_of_the_week():
    before, moved = planned(OF_PIXELS), frames(14, *[[0.0, 2.0, 0.0, 2.0]] * 5)
    grown = frames(14, *[[4.0, 4.0, 0.0, 0.0]] * 5)
    assert [has_moved(before, 0, each, 500, 0.3, True) for each in (moved, grown)] == [True, False]
    steps = joined(before, {0: moved}, 0.25, outdated=True).problem.steps
    assert (steps.starts_s / DAY_S).tolist() == [5, 6, 12, 13, 14, 15, 16, 17, 18]


@pytest.mark.parametrize("series", [OF_PIXELS, OF_ROWS])
def test_after_a_move_a_week_of_frames_replaces_the_history(series):
    moved = [[0.0, 2.0, 0.0, 2.0]] * 8
    problem, from_feeds, _ = joined(planned(series), {0: frames(14, *moved)}, 0.25, outdated=True)
    assert from_feeds.all()
    assert by_step(problem) == pytest.approx(np.array(moved))
