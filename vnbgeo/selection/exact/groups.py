"""Groups of stations whose leased count is worth branching on.

Barring one station moves the LP to its twin next door, and the bound hardly rises. Limiting how many of a
kind, or of a neighbourhood, are leased leaves it no such way out.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.selection.exact.blocks import Blocks
from vnbgeo.selection.exact.program import Program

_MOST_KINDS = 6  # each kind's count is branched on first, so more kinds make the top of the tree wider
_CLUSTERED = range(16, 400)  # stations of a kind: fewer need no groups, and more cannot afford them
_MOST_COMPARED = 6_000  # stations in all: with more, their reach takes too much memory
_POINTS_COMPARED = 4000  # more give truer neighbourhoods, and a slower start


def groups_of(program: Program, blocks: Blocks) -> tuple[Bools, Bools]:
    """The groups as [group, station], and which have priority in branching.

    Those are all stations, each kind, all sites that have a fee, and each provider of such sites.
    """
    needed = program.is_needed
    kinds = _kinds(program, ~needed)
    with_priority = [~needed, *kinds] if len(kinds) > 1 else [*kinds]
    if program.prerequisite is not None and needed.any():
        sites = needed & ~np.isin(np.arange(len(needed)), program.prerequisite[needed])
        kinds.append(sites)
        with_priority += [
            sites,
            *(np.arange(len(needed)) == each for each in np.flatnonzero(needed & ~sites)),
        ]
    clustered = [kind for kind in kinds if int(kind.sum()) in _CLUSTERED and len(kind) <= _MOST_COMPARED]
    reach = _reach(blocks, program.prerequisite) if clustered else np.empty(0)
    groups = with_priority + [group for kind in clustered for group in _neighbourhoods(kind, reach)]
    return np.array(groups), np.arange(len(groups)) < len(with_priority)


def _kinds(program: Program, among: Bools) -> list[Bools]:
    """Those of each capacity and cost, or all as one kind if they differ too much."""
    terms = program.cost + 1j * program.capacity_mbps
    kinds = np.unique(terms[among])
    return [among] if len(kinds) > _MOST_KINDS else [among & (terms == each) for each in kinds]


def _reach(blocks: Blocks, needs: Ints | None) -> Floats:
    """[station, point] over the first blocks, with rows of unit length. A site has its stations' reach."""
    count = max(1, int(np.searchsorted(blocks.start, _POINTS_COMPARED, side="right")) - 1)
    stations = np.arange(len(blocks.capacity))
    reach = np.zeros((len(stations), blocks.start[count] + 1))
    for first, low in zip(blocks.first[:count], blocks.start, strict=False):
        points = low + blocks.point[first[0] : first[-1]]
        reach[np.repeat(stations, np.diff(first)), points] = np.sqrt(blocks.demand[points])
    if needs is not None:
        np.maximum.at(reach, needs[needs >= 0], reach[needs >= 0])
    return reach / np.maximum(np.linalg.norm(reach, axis=1, keepdims=True), 1e-300)


def _neighbourhoods(kind: Bools, reach: Floats) -> list[Bools]:
    """Nested groups of the stations that reach much the same demand."""
    members = np.flatnonzero(kind)
    groups = [np.arange(len(kind)) == station for station in members]
    for left, right in linkage(reach[members], "ward")[:-1, :2].astype(int):
        groups.append(groups[left] | groups[right])
    return groups[len(members) :]
