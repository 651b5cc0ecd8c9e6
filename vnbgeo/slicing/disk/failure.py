"""How much less can be served when one station fails and the others are sliced anew."""

import numpy as np

from vnbgeo.coverage.links import Links, link, reach_keys, side_by_side
from vnbgeo.model import Bools, Floats, Ints, Points, Stations
from vnbgeo.slicing.disk.flow import max_flow, max_flow_totals
from vnbgeo.slicing.graded.program import Program
from vnbgeo.slicing.served import moment_of, moments

_NEGLIGIBLE = 1e-9  # of the demand


def failure_losses_mbps(points: Points, bounds: Ints, leased: Stations) -> Floats:
    """The fall in the slicing LP's optimum, as [scenario, failed station], for a batch of scenarios."""
    if leased.path_loss is None:
        losses_mbps = _by_flow(points, bounds, leased)
    else:
        losses_mbps = np.array(
            [Program(each, leased).failure_losses_mbps() for each in moments(points, bounds)]
        )
    asked_mbps = np.bincount(moment_of(bounds), points.demand_mbps, len(bounds) - 1)
    return np.where(losses_mbps > _NEGLIGIBLE * asked_mbps[:, None], losses_mbps, 0.0)


def _by_flow(points: Points, bounds: Ints, leased: Stations) -> Floats:
    """A station in the minimum cut loses all its capacity. The others are tried on the points outside it."""
    moment, count = moment_of(bounds), len(bounds) - 1
    links = link(points, leased)
    apart, capacity_mbps = side_by_side(links, leased.capacity_mbps, moment, count)
    flow = max_flow(apart, points.demand_mbps, capacity_mbps)
    losses_mbps = (flow.cut_stations * capacity_mbps).reshape(count, len(leased))

    outside = links.keep(~flow.cut_stations[apart.station])
    merged, demand_mbps, moment = _merged(outside, points.demand_mbps, moment)
    bounds = np.searchsorted(moment, np.arange(count + 1))
    served_mbps = np.bincount(moment, demand_mbps, count)
    doubtful = ~flow.cut_stations & ~_easily_spared(apart, flow.rate_mbps, capacity_mbps)
    for station in np.flatnonzero(doubtful.reshape(count, len(leased)).any(axis=0)):
        left_mbps = np.where(np.arange(len(leased)) == station, 0.0, leased.capacity_mbps)
        losses_mbps[:, station] += served_mbps - max_flow_totals(merged, demand_mbps, left_mbps, bounds)
    return losses_mbps


def _easily_spared(links: Links, rate_mbps: Floats, capacity_mbps: Floats) -> Bools:
    """The stations of which each point has another in reach with room for the station's whole load."""
    point, station = links.point, links.station
    load_mbps = np.bincount(station, rate_mbps, len(capacity_mbps))
    room_mbps = np.zeros(links.point_count)
    np.maximum.at(room_mbps, point, (capacity_mbps - load_mbps)[station] * (rate_mbps == 0))
    stuck = (rate_mbps > 0) & (room_mbps[point] < load_mbps[station])
    return np.bincount(station[stuck], minlength=len(capacity_mbps)) == 0


def _merged(links: Links, demand_mbps: Floats, moment: Ints) -> tuple[Links, Floats, Ints]:
    """Each moment's points within reach of the same stations as one, leaving out those that none reaches."""
    keys, group = np.unique(reach_keys(links), return_inverse=True)
    _, first, group = np.unique(moment * len(keys) + group, return_index=True, return_inverse=True)
    kept = links.keep((first[group] == np.arange(len(group)))[links.point])
    merged = Links.of_pairs(group[kept.point], kept.station, len(first), links.station_count)
    merged_mbps = np.where(np.diff(merged.start) > 0, np.bincount(group, demand_mbps), 0.0)
    return merged, merged_mbps, moment[first]
