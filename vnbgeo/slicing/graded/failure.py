"""How much less can be served when one station fails, under graded coverage.

A scenario's graph is built once. Each station in turn loses its capacity and gets it back, and shortest paths
repair the slicing both times. Where capacity is tight they cross the whole map, for ever smaller gains. So
in a large network only the stations around the failed one are sliced anew, which can only overstate a loss.
"""

from collections.abc import Iterator

import numpy as np

from vnbgeo.coverage.margin import range_m
from vnbgeo.model import Floats, Ints, Stations
from vnbgeo.runtime.kernels import kernel
from vnbgeo.slicing.graded.arcs import Arcs, Network, arcs_of, is_full
from vnbgeo.slicing.graded.batches import scenario_views
from vnbgeo.slicing.graded.paths import Nodes, settle
from vnbgeo.slicing.graded.solver import (
    ARCS_PER_STATION,
    Snapshot,
    State,
    Supply,
    add_up_loads,
    graph_of,
    take_supply_from_load,
)

_FAILURES_PER_GRAPH = 64  # more build it less often, and let more rounding error gather in its prices
# A network of up to so many stations is sliced whole. In a larger one, so many are sliced anew around each
# group that fails in turn. More come closer to the whole, and slow each failure.
MOST_AS_A_WHOLE, _AROUND = 500, 256


def neighbourhoods(leased: Stations) -> Iterator[tuple[Ints, Ints]]:
    """Compact groups of stations, each with the others around it."""
    waiting, places = [np.arange(len(leased))], np.array([leased.x, leased.y])
    while waiting:
        group = waiting.pop()
        own = places[:, group]
        if len(group) > _FAILURES_PER_GRAPH:
            waiting += np.array_split(group[np.argsort(own[np.ptp(own, axis=1).argmax()], kind="stable")], 2)
            continue
        apart_m = np.hypot(*(places[:, :, None] - own[:, None])).min(axis=1) - range_m(leased)
        apart_m[group] = -np.inf
        yield group, np.argsort(apart_m, kind="stable")[len(group) : _AROUND]


@kernel
def failure_losses(batch: Snapshot, bounds: Ints, supply: Supply, state: State, failing: int) -> Floats:
    """For solved scenarios, how much more is unserved without each of the first `failing` stations."""
    count = len(supply.capacity)
    losses = np.zeros((len(bounds) - 1, failing))
    for row in range(len(bounds) - 1):
        snapshot, solved = scenario_views(batch, state, bounds, row, count)
        for first in range(0, failing, _FAILURES_PER_GRAPH):
            network, nodes = graph_of(snapshot, supply, solved)
            arcs = arcs_of(network, 2 * count, ARCS_PER_STATION * count + 1)
            arcs, before = _repaired(network, arcs, nodes)
            for failed in range(first, min(failing, first + _FAILURES_PER_GRAPH)):
                nodes.capacity[failed] = nodes.supply[failed] = 0.0
                arcs, after = _repaired(network, arcs, nodes)
                losses[row, failed] = after - before
                nodes.capacity[failed] = supply.capacity[failed]
                nodes.supply[failed] = supply.capacity[failed]
                arcs, before = _repaired(network, arcs, nodes)
    return losses


@kernel
def _repaired(network: Network, arcs: Arcs, nodes: Nodes) -> tuple[Arcs, float]:
    """Bring every load to its supply. Returns the arcs, with more room if need be, and the unserved rate."""
    count, load = len(nodes.price), nodes.excess
    while True:
        while is_full(arcs):
            arcs = arcs_of(network, count, 4 * len(arcs.ratio))
        add_up_loads(network, arcs, load)
        unserved = 0.0
        for stand_in in range(count // 2, count):
            unserved += load[stand_in]
        if not take_supply_from_load(nodes):
            return arcs, unserved
        settle(network, arcs, nodes)
