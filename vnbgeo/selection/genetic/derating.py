"""Disks that stand in for graded coverage [2.4] where a search knows only cells and capacities."""

from dataclasses import replace

import numpy as np
import shapely

from vnbgeo.coverage.rates import share_at
from vnbgeo.model import M2_PER_KM2, Floats, Problem

_RINGS = 16  # more rings and spokes average a disk's demand more finely, in more time
_SPOKES = 8
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def disk_equivalent(problem: Problem) -> Problem:
    """The problem under disk coverage, with each capacity derated to what the station can typically deliver.

    That is its rate delivered ÷ capacity used when it serves the mean demand around it, nearest first. This
    guides a search, and bounds nothing. A problem under disk coverage is returned as it is.
    """
    stations = problem.stations
    if not stations.coverage.graded:
        return problem
    middle = (np.arange(_RINGS) + 0.5) / _RINGS
    share = share_at(stations.coverage, -10 * stations.coverage.path_loss_exponent * np.log10(middle))
    needed_mbps = np.column_stack([_ring_mbps(problem, ring) for ring in range(_RINGS)]) / share
    left_mbps = stations.capacity_mbps[:, None] - (needed_mbps.cumsum(axis=1) - needed_mbps)
    used_mbps = np.clip(left_mbps, 0.0, needed_mbps)
    used_mbps[~used_mbps.any(axis=1)] = middle / share  # no demand was seen: take it to be even
    capacity_mbps = stations.capacity_mbps * (used_mbps @ share) / used_mbps.sum(axis=1)
    return replace(
        problem,
        stations=replace(
            stations, capacity_mbps=capacity_mbps, coverage=replace(stations.coverage, model="disk")
        ),
    )


def _ring_mbps(problem: Problem, ring: int) -> Floats:
    """Roughly the demand in one of the equally wide rings of each station's disk."""
    stations = problem.stations
    middle_m = stations.radius_m * (ring + 0.5) / _RINGS
    angle = 2 * np.pi * np.arange(_SPOKES) / _SPOKES + ring * _GOLDEN_ANGLE
    x = stations.x[:, None] + np.outer(middle_m, np.cos(angle))
    y = stations.y[:, None] + np.outer(middle_m, np.sin(angle))
    density = np.sum([service.demand.density_at(x, y) for service in problem.services], axis=0)
    area_km2 = 2 * np.pi * middle_m * stations.radius_m / _RINGS / M2_PER_KM2
    return area_km2 * (density * shapely.intersects_xy(problem.region, x, y)).mean(axis=1)
