"""Groups of stations whose leased count is worth branching on.

Barring one station moves the LP to its twin next door, and the bound hardly rises. Limiting how many of a
kind, or of a neighbourhood, are leased leaves it no such way out.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage

from vnbgeo.model import Bools, Floats
from vnbgeo.selection.exact.network import Network
from vnbgeo.selection.exact.program import Program

_MOST_KINDS = 6
_CLUSTERED = range(16, 400)  # stations of a kind: fewer need no groups, and more cannot afford them
_POINTS_COMPARED = 4000


def groups_of(program: Program, network: Network) -> tuple[Bools, Bools]:
    """The groups as [group, station], and which of them to settle first: all stations, and each kind."""
    kinds = _kinds(program)
    leading = [np.ones(len(program.cost), np.bool_), *kinds] if len(kinds) > 1 else kinds
    clustered = [kind for kind in kinds if int(kind.sum()) in _CLUSTERED]
    reach = _reach(network) if clustered else np.empty(0)
    groups = leading + [group for kind in clustered for group in _neighbourhoods(kind, reach)]
    return np.array(groups), np.arange(len(groups)) < len(leading)


def _kinds(program: Program) -> list[Bools]:
    """The stations of each capacity and cost, or all as one kind if they differ too much."""
    terms, kind = np.unique(program.cost + 1j * program.capacity_mbps, return_inverse=True)
    if len(terms) > _MOST_KINDS:
        return [np.ones(len(kind), np.bool_)]
    return [kind == each for each in range(len(terms))]


def _reach(network: Network) -> Floats:
    """[station, point] over the first blocks, with rows of unit length."""
    blocks = max(1, int(np.searchsorted(network.start, _POINTS_COMPARED, side="right")) - 1)
    stations = np.arange(len(network.capacity))
    reach = np.zeros((len(stations), network.start[blocks] + 1))
    for first, low in zip(network.first[:blocks], network.start, strict=False):
        points = low + network.point[first[0] : first[-1]]
        reach[np.repeat(stations, np.diff(first)), points] = np.sqrt(network.demand[points])
    return reach / np.maximum(np.linalg.norm(reach, axis=1, keepdims=True), 1e-300)


def _neighbourhoods(kind: Bools, reach: Floats) -> list[Bools]:
    """Nested groups of the stations that reach much the same demand."""
    members = np.flatnonzero(kind)
    groups = [np.arange(len(kind)) == station for station in members]
    for left, right in linkage(reach[members], "ward")[:-1, :2].astype(int):
        groups.append(groups[left] | groups[right])
    return groups[len(members) :]
