"""A neighbourhood of a large selection as a small problem, in which a change costs the same on any map.

The stations outside serve all they can, and the window is left the rest. So it feels their spare capacity
and their shortage, and what a change gains in the window, it gains at least in the whole.
"""

from dataclasses import dataclass, replace

import numpy as np

from vnbgeo.model import Ints, Points, Scenarios
from vnbgeo.selection.local_search.instance import Coverage
from vnbgeo.selection.local_search.moves import Atlas
from vnbgeo.selection.local_search.solution import Lease, Members
from vnbgeo.slicing.disk.rerouting import HOLDER, POINT, RATE

_INNER, _HELD = 12, 26
_AT_ONCE = 6
_WHOLE = 45  # leased stations: up to so many, a window would save little


def needs_windows(lease: Lease) -> bool:
    """A budget ties every part of the map to every other, so it has none."""
    return len(lease.members) > _WHOLE and not lease.coverage.has_budget


@dataclass(frozen=True, eq=False)
class Frame:
    """The stations of a window."""

    centre: int
    inner: Members  # leased, and may go
    held: Members  # those and a ring around them, which stays but may serve other points
    candidates: Ints  # with the inner ones, best first

    @classmethod
    def around(cls, centre: int, lease: Lease, atlas: Atlas) -> "Frame":
        separation = atlas.separation(centre, lease.positions)
        order = np.argsort(separation, kind="stable")[:_HELD]
        held = frozenset(lease.positions[order].tolist())
        inner = frozenset(lease.positions[order[:_INNER]].tolist()) - atlas.required
        near = atlas.useful[atlas.separation(centre, atlas.useful) <= separation[order[:_INNER]].max()]
        return cls(
            centre,
            inner,
            held,
            np.append(near[~np.isin(near, lease.positions)], np.array(sorted(inner), np.int64)),
        )


def frames_apart(centres: list[int], lease: Lease, atlas: Atlas) -> list[Frame]:
    """Frames around as many of `centres`, in order, as can change side by side."""
    frames: list[Frame] = []
    taken: set[int] = set()
    for centre in centres:
        if centre in taken or len(frames) == _AT_ONCE:
            continue
        frame = Frame.around(centre, lease, atlas)
        if not taken & (own := frame.held.union(frame.candidates.tolist())):
            frames.append(frame)
            taken |= own
    return frames


@dataclass(frozen=True, eq=False)
class Window:
    """Its rates and costs have a unit of their own: `lease.coverage.unit_cost` of the whole's."""

    lease: Lease
    atlas: Atlas
    positions: Ints  # of its stations in the whole

    @classmethod
    def of(cls, whole: Lease, frame: Frame) -> "Window":
        coverage, positions = whole.coverage, np.union1d(frame.candidates, sorted(frame.held))
        stations = replace(
            coverage.stations.take(positions),
            capacity_mbps=coverage.capacity[positions].astype(float),
            cost=coverage.cost[positions],
            status=np.where(np.isin(positions, frame.candidates), "candidate", "required"),
        )
        part = Coverage.of(stations, _demand_in(whole.unburdened_of(frame.held), frame), 1.0)
        lease = Lease.of_nothing(part).changed_to(np.searchsorted(positions, sorted(frame.held)).tolist())
        ring = frozenset(np.flatnonzero(stations.required).tolist())
        return cls(lease, Atlas(part, ring, np.searchsorted(positions, frame.candidates)), positions)

    def own(self, members: Members) -> Members:
        """Those of the whole's `members` that are here, by their positions here."""
        return frozenset(np.flatnonzero(np.isin(self.positions, sorted(members))).tolist())

    def in_whole(self, members: Members) -> Members:
        return frozenset(self.positions[sorted(members)].tolist())


def _demand_in(whole: Lease, frame: Frame) -> Scenarios:
    """What the lease leaves unserved around the frame."""
    coverage, pool = whole.coverage, whole.coverage.stations
    stations = np.append(frame.candidates, sorted(frame.held))
    x, y, radius_m = pool.x[stations], pool.y[stations], pool.radius_m[stations]
    west, east, south, north = min(x - radius_m), max(x + radius_m), min(y - radius_m), max(y + radius_m)
    moments = []
    for pieces, used, xs, ys in zip(
        whole.flows.pieces, whole.flows.used, coverage.x[whole.rows], coverage.y[whole.rows], strict=True
    ):
        own = pieces[:used][pieces[:used, HOLDER] == len(whole.members)]
        point, piece = np.unique(own[:, POINT], return_inverse=True)
        rate = np.bincount(piece, own[:, RATE]).astype(np.float64)
        points = Points(xs[point], ys[point], rate, np.zeros_like(point))
        inside = (west <= points.x) & (points.x <= east) & (south <= points.y) & (points.y <= north)
        moments.append(points.take(inside))
    return Scenarios.of(moments, whole.weight)
