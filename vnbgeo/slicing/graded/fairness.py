"""Fairness within a priority, among the slicings that serve the most.

Those use only the links on which a point is cheapest, and keep every station with a price as full as it is.
Counted at the prices, such a link loses nothing. So what is left is a flow problem as under disk coverage.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from vnbgeo.coverage.links import Links
from vnbgeo.model import Ints, Points, Terms
from vnbgeo.slicing.disk.balance import balance
from vnbgeo.slicing.disk.slicer import with_stand_ins
from vnbgeo.slicing.graded.solver import TIE, Snapshot, State


def share_ties(
    links: Links, batch: Snapshot, state: State, points: Points, scenario: Ints, services: Sequence[Terms]
) -> None:
    """Move the rates and unserved demand of a solved `state`. In `links`, no scenarios share a station."""
    point = links.point
    tied = (state.rate > 0) | (state.price[links.station] * batch.need <= TIE * state.value[point])
    tied &= batch.demand[point] > 0
    marginal = TIE * state.value >= batch.worth  # may be unserved

    # Only a connected part in which some demand is unserved has anything to share. All its marginal points
    # are of one priority, whose worth serves as the unit there.
    ties = links.keep(tied)
    count = len(points) + links.station_count
    rows = np.append(ties.start, np.full(links.station_count, len(ties)))
    graph = sparse.csr_array((np.ones(len(ties)), len(points) + ties.station, rows), (count, count))
    part = connected_components(graph, directed=False)[1][: len(points)]
    unit = np.full(count, np.inf)
    unit[part[state.unserved > 0]] = batch.worth[state.unserved > 0]
    scale = np.where(marginal & (unit[part] < np.inf), 1.0, state.value / unit[part])
    tied &= scale[point] > 0

    ties, weight = links.keep(tied), scale[point[tied]]
    load = np.bincount(ties.station, weight * state.rate[tied], links.station_count).astype(np.float64)
    extended, profile = with_stand_ins(ties, load, points, scenario, services)
    real = extended.station < links.station_count
    kept = real | marginal[extended.point]
    rate = np.zeros(len(extended))
    rate[kept] = balance(extended.keep(kept), scale * batch.demand, profile, scenario)
    state.rate[tied], state.unserved[:] = rate[real] / weight, rate[~real]
