"""The tiles of a history: each group of like steps has its own, at its mean demand.

Served demand is concave in demand, so no selection does better over a group than on the group's mean.
"""

from dataclasses import replace

import numpy as np

from vnbgeo.demand.series import services_by_step
from vnbgeo.demand.strata import in_groups
from vnbgeo.model import Bools, Problem
from vnbgeo.model.steps import Positions
from vnbgeo.relaxation.tiles import Tiles, tile_demand

_GROUPS = 8  # more follow demand more closely in time, and leave fewer tiles for each


def tile_steps(problem: Problem, leased: Bools) -> Tiles:
    """As `tile_demand`. A group's demand is scaled by its share of the time, so all add up to the mean."""
    problem = in_groups(problem, _GROUPS)
    steps, count = problem.steps, len(problem.services)
    assert steps
    time = steps.durations_s / steps.durations_s.sum()
    layers = [
        replace(each, demand=each.demand.scaled(share))
        for share, services in zip(time.tolist(), services_by_step(problem), strict=True)
        for each in services
    ]
    at_points = [bool(each and isinstance(each.places, Positions)) for each in steps.series] * len(time)
    tiles = tile_demand(replace(problem, services=tuple(layers), steps=None), leased, at_points)

    reach, stations = tiles.reach, len(problem.stations)
    row = (
        np.repeat(np.arange(stations), np.diff(reach.start)) * len(time) + tiles.service[reach.tile] // count
    )
    group_start = np.searchsorted(row, np.arange(stations * len(time) + 1))
    return Tiles(tiles.demand_mbps, tiles.service % count, reach, time, group_start)
