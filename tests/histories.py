"""Histories whose days differ, at four places, with what any selection loses in closed form."""

from itertools import combinations, product

import numpy as np
import shapely

from tests.builders import points_at, stations_at
from vnbgeo.demand.holding_out import with_hold_out
from vnbgeo.demand.series import during, series_of_rows, with_resolution
from vnbgeo.model import Grid, Problem, Raster, Service

X, Y = np.array(
    [[210.0, 790.0, 210.0, 790.0], [210.0, 210.0, 790.0, 790.0]]
)  # homes, offices, shops, stadium
STEPS_A_DAY = 12
STATIONS = stations_at(
    [200, 800, 200, 800, 500, 500, 500],
    [200, 200, 800, 800, 200, 800, 500],
    [150, 150, 150, 150, 400, 400, 600],
    [9, 9, 6, 8, 7, 6, 9],
    [1.0, 1.1, 0.8, 1.2, 1.0, 0.9, 1.7],
)
LAWS = "weather", "weekends", "matches"


def demand_of(law, days, rng):
    """By [step, place]. Days are independent: each has a level of its own, and perhaps a kind."""
    hour = (np.arange(STEPS_A_DAY) + 0.5) * 24 / STEPS_A_DAY
    peak = np.exp(-(((hour[:, None] - [21, 12, 16, 20]) / [4, 4, 5, 2]) ** 2))
    mbps = (1 + peak * [9, 10, 5, 1]) * rng.lognormal(0, 0.15, (days, 1, 1))
    mbps = mbps * rng.lognormal(0, 0.1, (days, STEPS_A_DAY, 4))
    if law == "weekends":
        mbps *= np.where(rng.random((days, 1, 1)) < 2 / 7, [1.3, 0.3, 1.6, 1], 1)
    if law == "matches":
        mbps += (rng.random((days, 1, 1)) < 1 / 7) * peak * [0, 0, 0, 18]
    return mbps.reshape(-1, 4)


def problem_of(mbps, stations=STATIONS, points=None, hold_out=0.25, places=(X, Y), **targets):
    """One service, whose rows stand at the places."""
    step_s = 86_400 / STEPS_A_DAY
    series = series_of_rows(points_at(*places, each) for each in mbps)
    steps = with_hold_out(np.arange(len(mbps)) * step_s, np.full(len(mbps), step_s), [series], hold_out)
    grid = Grid(0, 0, 50.0, 50.0, 20, 20)
    service = Service(
        "data", Raster(grid, np.ones((20, 20))), 1.0, points or 1, as_observed=not points, **targets
    )
    problem = Problem(shapely.box(*grid.bounds), stations, (service,), steps=steps)
    return with_resolution(during(problem, np.arange(len(mbps))))


def in_reach(stations):
    """By [place, station]. Off its axis a sector loses 12 (angle / beamwidth)² dB, up to 25."""
    east, north = X[:, None] - stations.x, Y[:, None] - stations.y
    off_deg = (np.degrees(np.arctan2(east, north)) - stations.azimuth_deg + 180) % 360 - 180
    loss_db = np.nan_to_num(np.minimum(12 * (off_deg / stations.beamwidth_deg) ** 2, 25))
    return np.hypot(east, north) <= stations.radius_m * 10 ** (-loss_db / 35)


def unserved_mbps(mbps, leased, stations=STATIONS):
    """By step, from Hall's theorem: the most by which a set of places exceeds the capacity in reach."""
    reach = in_reach(stations) & leased
    sets = [list(each) for size in range(1, 5) for each in combinations(range(4), size)]
    excess = [mbps[:, each].sum(axis=1) - stations.capacity_mbps @ reach[each].any(axis=0) for each in sets]
    return np.maximum(0, np.max(excess, axis=0))


def brute_force(mbps, settings, target_satisfaction=None, target_availability=None):
    """The optimum over those steps, or None if no selection meets the targets."""
    objectives = []
    for leased in map(np.array, product([False, True], repeat=len(STATIONS))):
        lost, cost = unserved_mbps(mbps, leased), STATIONS.cost[leased].sum()
        if target_availability:
            meets = np.mean(lost <= (1 - target_satisfaction) * mbps.sum(axis=1)) >= target_availability
        else:
            meets = lost.sum() <= (1 - (target_satisfaction or 0)) * mbps.sum()
        if settings.goal.affords(cost) and (meets or not settings.goal.binds_targets):
            objectives.append(settings.goal.objective(cost, lost.mean()))
    return min(objectives, default=None)
