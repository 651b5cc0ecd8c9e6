"""The tiles of a history: each group of like steps has its own, at its mean demand.

Served demand is concave in demand, so no selection does better over a group than on the group's mean.
"""

from dataclasses import replace

import numpy as np

from vnbgeo.demand.series import during
from vnbgeo.demand.strata import like_steps
from vnbgeo.model import Bools, Problem, Service
from vnbgeo.model.steps import Positions
from vnbgeo.relaxation.tiles import Tiles, tile_demand

_GROUPS = 8  # more follow demand more closely in time, and leave fewer tiles for each


def tile_steps(problem: Problem, leased: Bools) -> Tiles:
    """As `tile_demand`. A group's demand is scaled by its share of the time, so all add up to the mean."""
    steps, count = problem.steps, len(problem.services)
    assert steps
    groups = like_steps(problem, _GROUPS)
    time = np.array([steps.durations_s[each].sum() for each in groups]) / steps.durations_s.sum()
    layers: list[Service] = []
    for group, share in zip(groups, time.tolist(), strict=True):
        layers += [
            replace(each, demand=each.demand.scaled(share)) for each in during(problem, group).services
        ]
    at_points = [bool(each and isinstance(each.places, Positions)) for each in steps.series] * len(groups)
    tiles = tile_demand(replace(problem, services=tuple(layers), steps=None), leased, at_points)

    reach, stations = tiles.reach, len(problem.stations)
    row = (
        np.repeat(np.arange(stations), np.diff(reach.start)) * len(groups)
        + tiles.service[reach.tile] // count
    )
    group_start = np.searchsorted(row, np.arange(stations * len(groups) + 1))
    return Tiles(tiles.demand_mbps, tiles.service % count, reach, time, group_start)
