"""For each station, the candidates that might take its place."""

import numpy as np
from scipy.spatial import KDTree

from vnbgeo.coverage.links import link
from vnbgeo.model import Floats, Ints, Scenarios, Stations
from vnbgeo.runtime.threads import thread_count

_NEAREST = 1200  # that are ranked: more find bargains further away, and take longer to prepare
_KEPT = 200  # more make every selection reachable in fewer steps, and each step less promising
_THRIFT = 6.0  # the cell widths that a candidate may be further away if it costs e times less per Mbit/s
_POINTS_PER_STATION = 2  # sampled, to estimate the demand in each one's reach
_AT_ONCE = 2048  # stations or points, which bounds the memory


def similar_stations(stations: Stations, scenarios: Scenarios) -> Ints:
    """[station, rank]: others that would have much the same cell, and cost little for what they can serve."""
    count, in_reach_mbps = len(stations), _in_reach_mbps(stations, scenarios)
    usable_mbps = np.minimum(stations.capacity_mbps, in_reach_mbps)
    width_m = stations.radius_m * np.sqrt(np.pi * usable_mbps / in_reach_mbps)  # of a cell that just fills it
    least_cost = 1e-3 * float(stations.cost.mean()) or 1.0
    dearness, size = (
        _THRIFT * np.log(np.maximum(stations.cost, least_cost) / usable_mbps),
        np.log(stations.radius_m),
    )

    places = np.column_stack([stations.x, stations.y])
    tree, rows = KDTree(places), []
    for own in np.array_split(np.arange(count), -(-count // _AT_ONCE)):
        found = tree.query(places[own], min(count, _NEAREST), workers=thread_count())
        distance_m, near = (np.reshape(each, (len(own), -1)) for each in found)
        score = distance_m / width_m[own, None] + np.abs(size[near] - size[own, None]) + dearness[near]
        # A station ends its own list: the step that draws it only drops it, or leases it if it is not leased.
        score[near == own[:, None]] = np.inf
        rows.append(np.take_along_axis(near, np.argsort(score, axis=1, kind="stable")[:, :_KEPT], axis=1))
    return np.vstack(rows).astype(np.int64)


def _in_reach_mbps(stations: Stations, scenarios: Scenarios) -> Floats:
    """Roughly, and never zero."""
    points = scenarios.points
    wanted = min(len(points), max(_AT_ONCE, _POINTS_PER_STATION * len(stations)))
    sample = np.linspace(0, len(points) - 1, wanted).astype(np.int64)
    reached = np.full(len(stations), 0.5)
    for part in np.array_split(sample, -(-wanted // _AT_ONCE)):
        reached += np.bincount(link(points.take(part), stations).station, minlength=len(stations))
    return reached * scenarios.expected_mbps / wanted
