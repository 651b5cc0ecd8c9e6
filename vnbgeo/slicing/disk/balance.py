"""Route all demand so that the stations fill as evenly as their reach allows.

Each station has a load for every *level*, which never falls as the level rises. Were every point within reach
of every station, all would stand at the one level at which their loads sum to the demand. So try that level.
If it leaves demand over, the minimum cut parts the points and stations that need a higher level from
the others, and the two blocks are then balanced apart (the decomposition of Fujishige, 1980).

The levels come out lexicographically min-max, and the loads are unique.
"""

import numpy as np

from vnbgeo.coverage.links import Links
from vnbgeo.model import Floats, Ints
from vnbgeo.slicing.disk.flow import max_flow


def balance(links: Links, demand_mbps: Floats, profile_mbps: Floats, block: Ints) -> Floats:
    """The rate on each link.

    `profile_mbps[k, s]` is the load of station s at level k, and loads are linear between levels. The first
    level is empty, and the last can carry all the demand. Points of different `block` share no station.
    """
    rate_mbps = np.zeros(len(links))
    # A station that only idle points reach can carry nothing, and must not count towards a level.
    kept = demand_mbps[links.point] > 0
    links, position = links.keep(kept), np.flatnonzero(kept)  # the links that are not settled yet
    while len(links):
        point, station = links.point, links.station
        demand_mbps = np.where(np.diff(links.start) > 0, demand_mbps, 0.0)
        flow = max_flow(links, demand_mbps, _level_loads(links, demand_mbps, profile_mbps, block))

        # A cut around all of a block's points is rounding error: its loads sum to its demand.
        cut = np.bincount(block, flow.cut_points)
        splits = (cut > 0) & (cut < np.bincount(block, demand_mbps > 0))
        unsettled = splits[block][point]
        rate_mbps[position] = np.where(unsettled, 0.0, flow.rate_mbps)

        kept = unsettled & (flow.cut_points[point] == flow.cut_stations[station])
        links, position = links.keep(kept), position[kept]
        block = np.where(splits[block], 2 * np.cumsum(splits)[block] - flow.cut_points, 0)
    return rate_mbps


def _level_loads(links: Links, demand_mbps: Floats, profile_mbps: Floats, block: Ints) -> Floats:
    """Each station's load at the level where the loads of its block sum to the block's demand."""
    wanted = np.bincount(block, demand_mbps)
    station_block = np.full(links.station_count, -1)
    station_block[links.station] = block[links.point]
    linked = np.flatnonzero(station_block >= 0)
    owner = station_block[linked]

    totals = np.array([np.bincount(owner, loads[linked], len(wanted)) for loads in profile_mbps])
    below = np.clip((totals < wanted).sum(axis=0) - 1, 0, len(totals) - 2)
    blocks = np.arange(len(wanted))
    rise = totals[below + 1, blocks] - totals[below, blocks]
    share = np.divide(wanted - totals[below, blocks], rise, out=np.zeros(len(rise)), where=rise > 0)

    low, high = profile_mbps[below[owner], linked], profile_mbps[below[owner] + 1, linked]
    loads = np.zeros(links.station_count)
    loads[linked] = low + np.minimum(share, 1.0)[owner] * (high - low)
    return loads
