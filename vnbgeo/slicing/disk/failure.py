"""How much less can be served when one station fails and the others are sliced anew."""

import numpy as np

from vnbgeo.coverage.links import Links, link, side_by_side
from vnbgeo.coverage.merging import merge_like_points
from vnbgeo.model import Bools, Floats, Ints, Points, Stations
from vnbgeo.slicing.disk.flow import max_flow, max_flow_totals
from vnbgeo.slicing.slicer import scenario_of


def failure_losses_mbps(points: Points, bounds: Ints, leased: Stations) -> Floats:
    """A station in the minimum cut loses all its capacity. The others are tried on the points outside it."""
    scenario, count = scenario_of(bounds), len(bounds) - 1
    links = link(points, leased)
    apart, capacity_mbps = side_by_side(links, leased.capacity_mbps, scenario, count)
    flow = max_flow(apart, points.demand_mbps, capacity_mbps)
    losses_mbps = (flow.cut_stations * capacity_mbps).reshape(count, len(leased))

    outside = links.keep(~flow.cut_stations[apart.station])
    merged, demand_mbps, bounds = merge_like_points(outside, points.demand_mbps, bounds)
    served_mbps = np.bincount(scenario_of(bounds), demand_mbps * (np.diff(merged.start) > 0), count)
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
