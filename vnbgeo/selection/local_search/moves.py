"""Changes to a lease that know the map. Only a budget ties stations whose disks do not overlap."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.selection.local_search.greedy import additions, last
from vnbgeo.selection.local_search.instance import Coverage
from vnbgeo.selection.local_search.solution import Lease, Members

TRIALS = 6  # slicings for each station that a refill adds
_NEIGHBOURS = 5  # leased stations that are asked to make way for a new one
_PRICE_NOISE = 0.0, 0.05, 0.2
_MOST_DROPPED = 3
_FAR_MOVES = 0.4  # their share of the moves under a budget
_ASKED_TO_PAY = 12  # leased stations, of which the least missed pays for a new one


@dataclass(frozen=True, eq=False)
class Atlas:
    """Where the stations are, and which look good on their own."""

    coverage: Coverage
    required: Members
    useful: Ints  # the optional stations that would pay if leased next, most gain per cost first

    @classmethod
    def of(cls, start: Lease) -> "Atlas":
        """`start` holds the required stations. One that does not pay beside them pays beside no more."""
        optional = np.flatnonzero(~start.leased)
        gain, cost = start.gain_bounds(optional), start.coverage.cost[optional]
        pays = (gain > cost) & (start.coverage.stations.cost[optional] <= start.money_left)
        order = np.argsort(cost[pays] / gain[pays], kind="stable")
        return cls(start.coverage, start.members, optional[pays][order])

    def separation(self, station: int, others: Ints) -> Floats:
        """Distance as a share of the two radii: under 1 where the disks overlap."""
        pool = self.coverage.stations
        dx, dy = pool.x[others] - pool.x[station], pool.y[others] - pool.y[station]
        return np.sqrt(dx * dx + dy * dy) / (pool.radius_m[others] + pool.radius_m[station])

    def nearest(self, station: int, members: Members, count: int) -> list[int]:
        """Of the members that may be dropped."""
        optional = np.array(sorted(members - self.required), np.int64)
        return optional[np.argsort(self.separation(station, optional), kind="stable")[:count]].tolist()

    def around(self, stations: Collection[int], barred: Members) -> Ints:
        """The useful stations that overlap any of `stations`, best first."""
        near = np.zeros(len(self.coverage.stations), np.bool_)
        for station in stations:
            near[self.useful] |= self.separation(station, self.useful) < 1
        near[list(barred)] = False
        return self.useful[near[self.useful]]


def draw(ranked: Ints | Sequence[int], rng: np.random.Generator) -> int:
    """One of `ranked`, with a chance that falls as 1 / rank: among thousands, mostly one of the best."""
    return int(ranked[int((len(ranked) + 1) ** rng.random()) - 1])


def vary(lease: Lease, atlas: Atlas, rng: np.random.Generator) -> Lease:
    """A random neighbour of `lease`, made as good as a few slicings can make it."""
    optional = sorted(lease.members - atlas.required)
    if lease.coverage.has_budget and rng.random() < _FAR_MOVES:
        return _move_money(lease, atlas, rng)
    if optional and rng.random() < 0.5:
        return _drop_and_refill(lease, optional[rng.integers(len(optional))], atlas, rng)
    spot = int(rng.choice(atlas.useful))
    newcomers = atlas.around([spot], lease.members)
    return _add_and_make_way(lease, draw(newcomers, rng), atlas, rng) if len(newcomers) else lease


def _drop_and_refill(lease: Lease, station: int, atlas: Atlas, rng: np.random.Generator) -> Lease:
    """Drop a station and perhaps its neighbours. At times only smaller ones may take their place."""
    others = atlas.nearest(station, lease.members - {station}, _NEIGHBOURS)
    dropped = {station, *rng.permutation(others)[: draw(range(_MOST_DROPPED), rng)].tolist()}
    candidates = atlas.around(dropped, lease.members - dropped | {station})
    capacity = lease.coverage.capacity
    smaller = candidates[capacity[candidates] < capacity[station]]
    if len(smaller) and rng.random() < 0.25:
        candidates = smaller
    refilled = refill(lease.changed_to(lease.members - dropped), candidates, rng)
    return make_way(refilled, refilled.members - lease.members, atlas)


def _add_and_make_way(lease: Lease, station: int, atlas: Atlas, rng: np.random.Generator) -> Lease:
    """Add a station, drop the neighbour least missed and any that no longer pay, and fill the gaps."""
    added = lease.changed_to(lease.members | {station})
    thinned = _without_each(added, atlas.nearest(station, lease.members, _NEIGHBOURS))
    if not thinned:
        return added
    pruned = _prune(thinned[0][1], [neighbour for neighbour, each in thinned[1:] if each.beats(added)])
    refilled = refill(pruned, atlas.around(added.members - pruned.members, added.members), rng)
    return added if added.beats(refilled) and added.beats(lease) else refilled


def _move_money(lease: Lease, atlas: Atlas, rng: np.random.Generator) -> Lease:
    """Add a station anywhere and pay for it anywhere, or drop one. Then spend what is left, anywhere."""
    station = int(rng.choice(sorted(lease.members - atlas.required) or atlas.useful))
    if rng.random() < 0.5:
        station = draw(atlas.useful, rng) if rng.random() < 0.5 else int(rng.choice(atlas.useful))
    changed = within_budget(lease.changed_to(lease.members ^ {station}), atlas.required | {station}, rng)
    return refill(changed, atlas.useful[~np.isin(atlas.useful, [station, *changed.members])], rng)


def within_budget(lease: Lease, kept: Members, rng: np.random.Generator) -> Lease:
    """Drop stations that are little missed for their cost, other than `kept`, until the rest can be paid."""
    cost = lease.coverage.cost
    while lease.money_left < 0 and (paid := [each for each in sorted(lease.members - kept) if cost[each]]):
        thinned = _without_each(lease, rng.permutation(paid)[:_ASKED_TO_PAY].tolist())
        loss = [(each.unserved - lease.unserved) / cost[station] for station, each in thinned]
        lease = thinned[int(np.argmin(loss))][1]
    return lease


def refill(lease: Lease, candidates: Ints, rng: np.random.Generator) -> Lease:
    """Add candidates greedily while they pay, with some noise in their order."""
    cost = lease.coverage.cost[candidates]
    price = cost * rng.lognormal(0.0, _PRICE_NOISE[rng.integers(len(_PRICE_NOISE))], len(cost))
    return last(additions(lease, candidates, price, TRIALS), lease)


def make_way(lease: Lease, newcomers: Members, atlas: Atlas) -> Lease:
    """Drop the stations near the newcomers that no longer pay."""
    near = {each for station in newcomers for each in atlas.nearest(station, lease.members, _NEIGHBOURS)}
    thinned = _without_each(lease, sorted(near))
    return _prune(lease, [station for station, each in thinned if each.beats(lease)])


def _without_each(lease: Lease, stations: Sequence[int]) -> list[tuple[int, Lease]]:
    """Each station and the lease without it, best first."""
    thinned = [(station, lease.changed_to(lease.members - {station})) for station in stations]
    return sorted(thinned, key=lambda pair: pair[1].objective)


def _prune(lease: Lease, stations: Sequence[int]) -> Lease:
    for station in stations:
        thinned = lease.changed_to(lease.members - {station})
        if thinned.beats(lease):
            lease = thinned
    return lease
