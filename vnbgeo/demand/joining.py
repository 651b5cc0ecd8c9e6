"""A planned history, brought up to date with the frames that have come since."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vnbgeo.demand.history import durations_of_s
from vnbgeo.demand.holding_out import DAY_S, evenly_mixed, with_hold_out
from vnbgeo.demand.patterns import Pattern, growth, square_of, squares_over, steps_like
from vnbgeo.demand.pixels import covered_share
from vnbgeo.demand.recent import Frames, sketch_grid
from vnbgeo.demand.resampling import resampled
from vnbgeo.demand.series import by_pixel, during, members, middles, spread_of, with_resolution
from vnbgeo.model import Bools, Floats, Grid, Ints, Problem, Region
from vnbgeo.model.steps import Pixels, Series, Steps

_WEEK_S = 7 * DAY_S
_LEAST_GROWTH = 1.05  # less may be one busy day, and would store the whole history again


class Joined(NamedTuple):
    problem: Problem
    from_feeds: Bools  # by step
    growth: dict[int, float]  # by service: what its older steps were multiplied by


def has_moved(problem: Problem, service: int, recent: Frames, side_m: float, most: float, full: bool) -> bool:
    """Whether the `recent` frames lie elsewhere than any stretch of the history does, growth aside.

    Parameters
    ----------
    side_m, most
        The squares between which demand can move, and the shift that is still no move.
    full
        Whether the frames are enough to show that demand has fallen.
    """
    assert problem.steps
    series, grid = problem.steps.series[service], problem.services[service].demand.grid
    assert series
    squares = squares_over(sketch_grid(grid, problem.region), side_m)
    by_step = map(series.at, range(len(problem.steps)))
    pattern = Pattern.of(by_step, spread_of(series, problem.region, 1), squares)
    step_s = float(np.median(problem.steps.durations_s))
    steps = steps_like(recent.times_s, step_s)
    grown = max(1.0, growth(recent.totals_mbps, series.totals_mbps, steps))
    frames = [each.scaled(1 / grown) for each in recent.maps]
    return pattern.compared(frames, problem.region, steps, full).shift > max(
        most, pattern.noise(steps, step_s)
    )


def joined(problem: Problem, frames: Mapping[int, Frames], hold_out: float, outdated: bool) -> Joined:
    """The frames become steps, in place of any of the history's own at those times.

    If a service's last day was busier than any in the history, its older steps grow by as much. Otherwise a
    few days of growth would count for little beside weeks without it.

    Parameters
    ----------
    problem
        With its history.
    frames
        By service. The times are those of the service that has most. Where another has no frame, it has the
        demand of its history at that time of the week.
    hold_out
        The share of the days to hold out.
    outdated
        Whether to keep the older steps only for the times of the week that no frame has seen.
    """
    old = problem.steps
    assert old
    step_s = float(np.median(old.durations_s))
    starts_s = max((each.times_s for each in frames.values()), key=len)
    durations_s = durations_of_s(starts_s) if len(starts_s) > 1 else np.array([step_s])
    middles_s = old.starts_s + old.durations_s / 2
    replaced = _within(middles_s, starts_s, durations_s) | np.isin(old.starts_s, starts_s)
    if outdated:
        in_week_s = np.concatenate([starts_s % _WEEK_S, starts_s % _WEEK_S - _WEEK_S])
        replaced |= _within(middles_s % _WEEK_S, in_week_s, np.tile(durations_s, 2))
    kept = np.flatnonzero(~replaced)
    order = np.argsort(np.append(old.starts_s[kept], starts_s))
    like = np.append(kept, _same_time_of_week(old, starts_s))[order]
    starts_s, durations_s = (
        np.append(own[kept], new)[order]
        for own, new in ((old.starts_s, starts_s), (old.durations_s, durations_s))
    )
    from_feeds, grown = order >= len(kept), {}

    series = [each and replace(each, row=each.row[like]) for each in old.series]
    for service, own in frames.items():
        planned, grid = old.series[service], problem.services[service].demand.grid
        assert planned
        stand_in = replace(planned, row=planned.row[like])
        last_day = own.times_s > own.times_s[-1] - DAY_S
        factor = growth(
            own.totals_mbps[last_day], planned.totals_mbps, steps_like(own.times_s[last_day], step_s)
        )
        grown[service] = factor if factor >= _LEAST_GROWTH else 1.0
        frame = np.searchsorted(own.times_s, starts_s, "right") - 1
        lasting_s = durations_of_s(own.times_s) if len(own.times_s) > 1 else np.array([step_s])
        frame[~(from_feeds & _within(starts_s, own.times_s, lasting_s))] = -1
        series[service] = _with_frames(
            by_pixel(stand_in, grid, problem.region), grown[service], own, frame, problem.region
        )
    steps = _held_out(with_hold_out(starts_s, durations_s, series, hold_out, last=False), from_feeds)
    return Joined(
        with_resolution(during(replace(problem, steps=steps), np.arange(len(steps)))), from_feeds, grown
    )


def _within(times_s: Floats, starts_s: Floats, durations_s: Floats) -> Bools:
    """Whether each time lies in any of those steps."""
    order = np.argsort(starts_s)
    ends_s = np.append(-np.inf, np.maximum.accumulate((starts_s + durations_s)[order]))
    return times_s < ends_s[np.searchsorted(starts_s[order], times_s, "right")]


def _same_time_of_week(steps: Steps, times_s: Floats) -> Ints:
    """The latest step at that time of the week; or of the day, if the history is shorter than a week."""
    period_s = _WEEK_S if steps.durations_s.sum() >= _WEEK_S else DAY_S
    order = np.argsort(steps.starts_s % period_s, kind="stable")
    return order[np.searchsorted(steps.starts_s[order] % period_s, times_s % period_s, "right") - 1]


def _held_out(steps: Steps, from_feeds: Bools) -> Steps:
    """With as many days held out, but not the newest of the frames, nor the last of any day of the week."""
    blocks, first = np.unique(steps.block, return_index=True)
    last = np.append(first[1:], len(steps)) - 1
    end_s = steps.starts_s[-1] + steps.durations_s[-1]
    weekday = ((end_s - steps.starts_s[last] - steps.durations_s[last] / 2) // DAY_S % 7).astype(np.int64)
    left, wanted = np.bincount(weekday), len(np.unique(steps.block[steps.held_out]))
    candidates = [each for each in evenly_mixed(len(blocks)) if each != steps.block[from_feeds][-1]]
    chosen: list[int] = []
    for block in candidates:
        if len(chosen) < wanted and left[weekday[block]] > 1:
            left[weekday[block]] -= 1
            chosen.append(block)
    return replace(steps, held_out=np.isin(steps.block, chosen or candidates[:1]))


def _with_frames(series: Series, factor: float, frames: Frames, frame: Ints, region: Region) -> Series:
    """`factor` times the `series`, but with that `frame` in each step for which it is not -1."""
    places = series.places
    assert isinstance(places, Pixels)
    rows, old_row = np.unique(series.row[frame < 0], return_inverse=True)
    used, new_row = np.unique(frame[frame >= 0], return_inverse=True)
    row = np.zeros(len(frame), np.int64)
    row[frame < 0], row[frame >= 0] = old_row, len(rows) + new_row

    coarse = sketch_grid(places.grid, region)
    km2 = covered_share(coarse, region) * coarse.pixel_km2
    mbps = np.zeros((len(used), km2.size), np.float32)
    for own, each in zip(mbps, used, strict=True):
        own[:] = (resampled(frames.maps[each], coarse) * km2).ravel()
    places, to_places = _places_for(mbps.sum(axis=0) > 0, coarse, series, region)
    shape = len(rows), to_places.shape[1]
    if isinstance(series.mbps, sparse.csr_array):
        older = series.mbps[rows] * np.float32(factor)
        older.resize(shape)
        both = sparse.vstack([older, sparse.csr_array(mbps) @ to_places], "csr", np.float32)
        return Series(places, sparse.csr_array(both), row)
    dense = np.zeros((len(rows) + len(used), shape[1]), np.float32)
    for own, each in zip(dense, rows, strict=False):
        own[: series.mbps.shape[1]] = series.mbps[each] * np.float32(factor)
    for own, frame_mbps in zip(dense[len(rows) :], mbps, strict=True):
        own[:] = frame_mbps @ to_places
    return Series(places, dense, row)


def _places_for(
    wanted: Bools, coarse: Grid, series: Series, region: Region
) -> tuple[Pixels, sparse.csr_array]:
    """The series' places and any more that are needed, and each `coarse` pixel's share in each of them.

    A coarse pixel's demand lies within it as the history's does. If that has none there, it is a new place.
    """
    places = series.places
    assert isinstance(places, Pixels)
    grid = places.grid
    every_pixel = Pixels(grid, sparse.eye_array(grid.rows * grid.columns, format="csr"))
    within = members(square_of(*middles(every_pixel), coarse), coarse.rows * coarse.columns)
    usual = sparse.csr_array(within @ places.shares * series.mean(np.ones(len(series.row))))
    evenly = sparse.csr_array(within * covered_share(grid, region).ravel())
    new = np.flatnonzero(wanted & (usual.sum(axis=1) == 0) & (evenly.sum(axis=1) > 0))
    shares = sparse.hstack([places.shares, _summing_to_one(evenly[new]).T], "csr")
    to_places = sparse.hstack([_summing_to_one(usual), members(new, len(wanted))], "csr")
    return Pixels(grid, sparse.csr_array(shares)), sparse.csr_array(to_places)


def _summing_to_one(rows: sparse.csr_array) -> sparse.csr_array:
    sums = rows.sum(axis=1)
    scaled = sparse.csr_array(rows * (1 / np.where(sums > 0, sums, 1.0))[:, None])
    scaled.eliminate_zeros()
    return scaled
