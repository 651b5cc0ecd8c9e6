"""Capacities that stand in for graded coverage [2.4] where a search knows only cells and capacities."""

from dataclasses import replace

import numpy as np
import shapely

from vnbgeo.coverage.margin import margins_db, range_m
from vnbgeo.coverage.rates import share_at
from vnbgeo.model import M2_PER_KM2, Floats, Problem, Stations

_RINGS = 16  # more rings and spokes average the demand in reach more finely, in more time
_SPOKES = 8
_STATIONS_AT_ONCE = 4096  # bounds the memory
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def disk_equivalent(problem: Problem) -> Problem:
    """The problem under disk coverage, with each capacity derated to what the station can typically deliver.

    That is its rate delivered ÷ capacity used when it serves the mean demand around it, strongest first. This
    guides a search, and bounds nothing. A problem under disk coverage is returned as it is.
    """
    stations = problem.stations
    if not stations.coverage.graded:
        return problem
    everyone = np.arange(len(stations))
    parts = np.array_split(everyone, max(1, len(stations) // _STATIONS_AT_ONCE))
    capacity_mbps = np.concatenate([_derated_mbps(problem, stations.take(part)) for part in parts])
    return replace(
        problem,
        stations=replace(
            stations, capacity_mbps=capacity_mbps, coverage=replace(stations.coverage, model="disk")
        ),
    )


def _derated_mbps(problem: Problem, stations: Stations) -> Floats:
    """From spots on equally wide rings within each station's range. Arrays are by [station, spot]."""
    ring, spoke = np.indices((_RINGS, _SPOKES)).reshape(2, -1)
    angle = 2 * np.pi * spoke / _SPOKES + ring * _GOLDEN_ANGLE
    distance_m = np.outer(range_m(stations), (ring + 0.5) / _RINGS)
    x, y = stations.x[:, None] + distance_m * np.cos(angle), stations.y[:, None] + distance_m * np.sin(angle)
    station = np.repeat(np.arange(len(stations)), len(ring))
    share = share_at(stations.coverage, margins_db(stations, station, x.ravel(), y.ravel())).reshape(x.shape)
    density = np.sum([service.demand.density_at(x, y) for service in problem.services], axis=0)
    area_km2 = 2 * np.pi * distance_m * range_m(stations)[:, None] / len(ring) / M2_PER_KM2
    demand_mbps = area_km2 * density * shapely.intersects_xy(problem.region, x, y)

    strongest = np.argsort(-share, axis=1, kind="stable")
    share, area_km2, demand_mbps = (
        np.take_along_axis(each, strongest, 1) for each in (share, area_km2, demand_mbps)
    )
    need = np.divide(1.0, share, out=np.zeros(share.shape), where=share > 0)
    needed_mbps = demand_mbps * need
    left_mbps = stations.capacity_mbps[:, None] - (needed_mbps.cumsum(axis=1) - needed_mbps)
    used_mbps = np.clip(left_mbps, 0.0, needed_mbps)
    unseen = ~used_mbps.any(axis=1)
    used_mbps[unseen] = (area_km2 * need)[unseen]  # take the demand to be even
    used, delivered = used_mbps.sum(axis=1), (used_mbps * share).sum(axis=1)
    return stations.capacity_mbps * np.divide(delivered, used, out=np.ones(len(used)), where=used > 0)
