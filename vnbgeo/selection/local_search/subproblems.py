"""Large neighbourhood search: a part of a large selection as a subproblem of a fixed size.

The stations outside serve all they can, and the subproblem is left the rest. So it feels their spare capacity
and their shortage, and what a change gains in the subproblem, it gains at least in the whole.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnbgeo.coverage.margin import range_m
from vnbgeo.model import Bools, Fees, Ints, Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.selection.local_search.instance import Instance
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.solution import Members, SlicedSolution

# Leased stations that may change, and those with the ring around them. More see further, and slice slower.
_INNER, _HELD = 12, 26
_MOST_PER_SITE = 3.0  # with site fees those count sites, of at most so many stations
_AT_ONCE = 6  # subproblems side by side: fixed, so that the result does not depend on the threads
MOST_AS_A_WHOLE = 45  # leased stations: up to so many, a subproblem would save little


def needs_subproblems(solution: SlicedSolution) -> bool:
    """A budget ties every part of the map to every other, so it has none."""
    return len(solution.members) > MOST_AS_A_WHOLE and not solution.instance.has_budget


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The stations of a subproblem."""

    centre: int
    inner: Members  # leased, and may go
    held: Members  # those and a ring around them, which stays but may serve other points
    candidates: Ints  # with the inner ones, best first

    @classmethod
    def around(cls, centre: int, solution: SlicedSolution, index: NeighbourIndex) -> "Neighbourhood":
        separation = index.separation(centre, solution.positions)
        scale = stations_per_site(solution.instance.fees, solution.positions)
        order, inside = np.argsort(separation, kind="stable")[: round(scale * _HELD)], round(scale * _INNER)
        held = frozenset(solution.positions[order].tolist())
        inner = frozenset(solution.positions[order[:inside]].tolist()) - index.required
        near = index.useful[index.separation(centre, index.useful) <= separation[order[:inside]].max()]
        if fees := solution.instance.fees:  # a site can be opened or closed only if all of it is here
            leased, useful = solution.positions, index.useful
            inner |= frozenset(leased[fees.at_sites_of(sorted(inner), leased)].tolist()) - index.required
            held, near = held | inner, useful[np.isin(useful, near) | fees.at_sites_of(near, useful)]
        return cls(
            centre,
            inner,
            held,
            np.append(near[~np.isin(near, solution.positions)], np.array(sorted(inner), np.int64)),
        )


def stations_per_site(fees: Fees | None, stations: Bools | Ints) -> float:
    """How many of those stations make one choice, since a site's fee makes them come and go together."""
    if not fees:
        return 1.0
    site = fees.site[stations]
    sites = len(np.unique(site[site > 0])) + int(np.count_nonzero(site == 0))
    return min(len(site) / sites, _MOST_PER_SITE) if sites else 1.0


def disjoint_neighbourhoods(
    centres: list[int], solution: SlicedSolution, index: NeighbourIndex
) -> list[Neighbourhood]:
    """Neighbourhoods around as many of `centres`, in order, as can change side by side."""
    neighbourhoods: list[Neighbourhood] = []
    taken: set[int] = set()
    for centre in centres:
        if centre in taken or len(neighbourhoods) == _AT_ONCE:
            continue
        neighbourhood = Neighbourhood.around(centre, solution, index)
        if not taken & (own := neighbourhood.held.union(neighbourhood.candidates.tolist())):
            neighbourhoods.append(neighbourhood)
            taken |= own
    return neighbourhoods


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Its rates and costs have a unit of their own: `lease.coverage.unit_cost` of the whole's."""

    solution: SlicedSolution
    index: NeighbourIndex
    positions: Ints  # of its stations in the whole

    @classmethod
    def of(cls, whole: SlicedSolution, neighbourhood: Neighbourhood) -> "Subproblem":
        instance, positions = whole.instance, np.union1d(neighbourhood.candidates, sorted(neighbourhood.held))
        stations = replace(
            instance.stations.take(positions),
            capacity_mbps=instance.table.capacity[positions].astype(float),
            cost=instance.cost[positions],
            fees=_fees_in(whole, neighbourhood, positions),
            status=np.where(np.isin(positions, neighbourhood.candidates), "candidate", "required"),
        )
        part = Instance.of(stations, _demand_in(whole, neighbourhood), AlphaGoal(1.0))
        solution = SlicedSolution.of_nothing(part).changed_to(
            np.searchsorted(positions, sorted(neighbourhood.held)).tolist()
        )
        ring = frozenset(np.flatnonzero(stations.required).tolist())
        return cls(
            solution,
            NeighbourIndex(part, ring, np.searchsorted(positions, neighbourhood.candidates)),
            positions,
        )

    def own(self, members: Members) -> Members:
        """Those of the whole's `members` that are here, by their positions here."""
        return frozenset(np.flatnonzero(np.isin(self.positions, sorted(members))).tolist())

    def in_whole(self, members: Members) -> Members:
        return frozenset(self.positions[sorted(members)].tolist())


def _fees_in(whole: SlicedSolution, neighbourhood: Neighbourhood, positions: Ints) -> Fees | None:
    """The fees that no station pays for which stays."""
    if not (fees := whole.instance.fees):
        return None
    staying = np.array(sorted(whole.members - neighbourhood.inner), np.int64)
    return fees._replace(fee=fees.unpaid(staying)).take(positions)


def _demand_in(whole: SlicedSolution, neighbourhood: Neighbourhood) -> Scenarios:
    """What the stations outside leave unserved, within the box around those of the neighbourhood."""
    held = np.array(sorted(neighbourhood.held), np.int64)
    own = whole.instance.stations.take(np.append(neighbourhood.candidates, held))
    x, y, far_m = own.x, own.y, range_m(own)
    west, east, south, north = min(x - far_m), max(x + far_m), min(y - far_m), max(y + far_m)
    snapshots = [
        points.take((west <= points.x) & (points.x <= east) & (south <= points.y) & (points.y <= north))
        for points in whole.routing.left_for(held)
    ]
    return Scenarios.of(snapshots, whole.weight)
