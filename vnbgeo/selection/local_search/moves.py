"""Local moves. Only a budget makes stations depend on each other if their ranges do not overlap."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from vnbgeo.coverage.margin import range_m
from vnbgeo.model import Bools, Fees, Floats, Ints
from vnbgeo.model.fees import Part
from vnbgeo.selection.local_search.greedy import additions, last
from vnbgeo.selection.local_search.instance import Instance
from vnbgeo.selection.local_search.providers import other_providers, providers_of, with_providers
from vnbgeo.selection.local_search.solution import FREE, Members, SlicedSolution

# Raising any of these counts makes a move find more, and cost more slicings.
TRIALS = 6  # slicings for each station that a refill adds
_NEIGHBOURS = 5  # leased stations that may be dropped for a new one
_MOST_DROPPED = 3  # at once
_ASKED_TO_PAY = 12  # leased stations, of which the least missed pays for a new one under a budget
_PRICE_NOISE = 0.0, 0.05, 0.2  # more noise varies a refill more, and makes it worse on average
_FAR_MOVES = 0.4  # under a budget, the share of moves that shift money across the map
_SITE_MOVES = 0.4  # with site fees, the share of moves that open, close or swap whole sites
_PROVIDER_MOVES = 0.5  # with provider fees, per leased station: such a move costs about a step for each


@dataclass(frozen=True, eq=False)
class NeighbourIndex:
    """Where the stations are, and which look good on their own."""

    instance: Instance
    required: Members
    useful: Ints  # the optional stations that would pay if leased next, most gain per cost first

    @classmethod
    def of(cls, start: SlicedSolution) -> "NeighbourIndex":
        """`start` holds the required stations.

        A station's gain only falls as others are leased, so one that is unprofitable now can be left out for
        good. Others may come to share its fees, so those count only against all the stations of a group.
        """
        optional = np.flatnonzero(~start.leased)
        # Where gains may rise, a station still never gains more than it would serve alone.
        base = start if start.routing.gains_diminish else start.changed_to(())
        gain, cost = base.gain_bounds(optional), start.instance.cost[optional]
        pays = (gain > cost) & start.affords(optional)
        if fees := start.instance.fees:
            pays &= _groups_pay(fees, start.positions, optional, np.where(pays, gain - cost, 0.0))
        order = np.argsort(start.instance.typical_cost[optional][pays] / gain[pays], kind="stable")
        return cls(start.instance, start.members, optional[pays][order])

    def separation(self, station: int, others: Ints) -> Floats:
        """Distance as a share of the two ranges: under 1 where they overlap."""
        pool = self.instance.stations
        far_m = range_m(pool)
        dx, dy = pool.x[others] - pool.x[station], pool.y[others] - pool.y[station]
        return np.sqrt(dx * dx + dy * dy) / (far_m[others] + far_m[station])

    def nearest(self, station: int, members: Members, count: int) -> list[int]:
        """Of the members that may be dropped."""
        optional = np.array(sorted(members - self.required), np.int64)
        return optional[np.argsort(self.separation(station, optional), kind="stable")[:count]].tolist()

    def around(self, stations: Collection[int], barred: Members) -> Ints:
        """The useful stations that overlap any of `stations`, best first."""
        near = np.zeros(len(self.instance.stations), np.bool_)
        for station in stations:
            near[self.useful] |= self.separation(station, self.useful) < 1
        near[list(barred)] = False
        return self.useful[near[self.useful]]

    def site_of(self, station: int, among: Ints) -> set[int]:
        """The station, and those of `among` that share its site's fee and may be dropped."""
        fees = self.instance.fees
        return {
            station,
            *(among[fees.at_sites_of([station], among)].tolist() if fees else ()),
        } - self.required


def _groups_pay(fees: Fees, leased: Ints, candidates: Ints, profit: Floats) -> Bools:
    """Whether each candidate's site and provider could pay their fees, if all made those profits at once."""
    unpaid, pays = fees.unpaid(leased), np.ones(len(candidates), np.bool_)
    for group in fees.site[candidates], fees.provider[candidates]:
        earned = np.bincount(group, profit, len(unpaid))[group]
        pays &= earned > unpaid[group]
        profit = profit * np.divide(earned - unpaid[group], earned, out=np.zeros(len(pays)), where=pays)
    return pays


def draw(ranked: Ints | Sequence[int], rng: np.random.Generator) -> int:
    """One of `ranked`, with a chance that falls as 1 / rank: among thousands, mostly one of the best."""
    return int(ranked[int((len(ranked) + 1) ** rng.random()) - 1])


def vary(solution: SlicedSolution, index: NeighbourIndex, rng: np.random.Generator) -> SlicedSolution:
    """A random neighbour of `solution`, made as good as a few slicings can make it."""
    optional, instance = sorted(solution.members - index.required), solution.instance
    if instance.fees and rng.random() < _PROVIDER_MOVES / (len(optional) + 1) and providers_of(instance):
        return _change_providers(solution, index, rng)
    if instance.fees and rng.random() < _SITE_MOVES and instance.fees.site.any():
        return vary_site(solution, int(rng.choice(optional or index.useful)), index, rng)
    if solution.instance.has_budget and rng.random() < _FAR_MOVES:
        return _move_money(solution, index, rng)
    if optional and rng.random() < 0.5:
        return _drop_and_refill(solution, optional[rng.integers(len(optional))], index, rng)
    spot = int(rng.choice(index.useful))
    newcomers = index.around([spot], solution.members)
    return _add_and_prune(solution, draw(newcomers, rng), index, rng) if len(newcomers) else solution


def vary_site(
    solution: SlicedSolution, station: int, index: NeighbourIndex, rng: np.random.Generator
) -> SlicedSolution:
    """Close the station's site and refill, which may swap it for others. Or open another site near it."""
    if station not in solution.members or rng.random() < 0.35:
        newcomers = index.around([station], solution.members)
        return _open_site(solution, draw(newcomers, rng), index, rng) if len(newcomers) else solution
    dropped = index.site_of(station, solution.positions)
    barred = index.site_of(station, index.useful) if rng.random() < 0.8 else {station}
    others = index.nearest(station, solution.members - dropped, _NEIGHBOURS * len(dropped))
    if others and rng.random() < 0.5:
        dropped |= index.site_of(draw(others, rng), solution.positions)
    refilled = refill(
        solution.without(dropped), index.around(dropped, solution.members - dropped | barred), rng
    )
    return prune_near(refilled, refilled.members - solution.members, index)


def _open_site(
    solution: SlicedSolution, station: int, index: NeighbourIndex, rng: np.random.Generator
) -> SlicedSolution:
    """Lease all of a site, drop what is least missed around it and all that no longer pays, and refill."""
    own = index.site_of(station, index.useful)
    added = solution.changed_to(solution.members | own)
    near = index.nearest(station, solution.members - own, _NEIGHBOURS + len(own))
    thinned = _without_each(added, [part for part in added.parts(near) if own.isdisjoint(part)])
    pruned = (
        prune(thinned[0][1], [part for part, each in thinned[1:] if each.beats(added)]) if thinned else added
    )
    pruned = prune(pruned, [(each,) for each in rng.permutation(sorted(own)).tolist()])
    pruned = within_budget(pruned, index.required | {station}, rng)
    return refill(pruned, index.around(added.members - pruned.members, pruned.members), rng)


def _change_providers(
    solution: SlicedSolution, index: NeighbourIndex, rng: np.random.Generator
) -> SlicedSolution:
    def fill(part: SlicedSolution) -> SlicedSolution:
        filled = refill(part, index.useful, rng)
        return prune(filled, filled.parts(sorted(filled.members - index.required)))

    return with_providers(solution, other_providers(solution.instance, solution.members, rng), fill)


def _drop_and_refill(
    solution: SlicedSolution, station: int, index: NeighbourIndex, rng: np.random.Generator
) -> SlicedSolution:
    """Drop a station and perhaps its neighbours. At times only smaller ones may take their place."""
    others = index.nearest(station, solution.members - {station}, _NEIGHBOURS)
    dropped = {station, *rng.permutation(others)[: draw(range(_MOST_DROPPED), rng)].tolist()}
    candidates = index.around(dropped, solution.members - dropped | {station})
    capacity = solution.instance.table.capacity
    smaller = candidates[capacity[candidates] < capacity[station]]
    if len(smaller) and rng.random() < 0.25:
        candidates = smaller
    refilled = refill(solution.changed_to(solution.members - dropped), candidates, rng)
    return prune_near(refilled, refilled.members - solution.members, index)


def _add_and_prune(
    solution: SlicedSolution, station: int, index: NeighbourIndex, rng: np.random.Generator
) -> SlicedSolution:
    """Add a station, drop the neighbour least missed and any that no longer pay, and fill the gaps."""
    added = solution.changed_to(solution.members | {station})
    thinned = _without_each(added, solution.parts(index.nearest(station, solution.members, _NEIGHBOURS)))
    if not thinned:
        return added
    pruned = prune(thinned[0][1], [neighbour for neighbour, each in thinned[1:] if each.beats(added)])
    refilled = refill(pruned, index.around(added.members - pruned.members, added.members), rng)
    return added if added.beats(refilled) and added.beats(solution) else refilled


def _move_money(solution: SlicedSolution, index: NeighbourIndex, rng: np.random.Generator) -> SlicedSolution:
    """Add a station anywhere and pay for it anywhere, or drop one. Then spend what is left, anywhere."""
    station = int(rng.choice(sorted(solution.members - index.required) or index.useful))
    if rng.random() < 0.5:
        station = draw(index.useful, rng) if rng.random() < 0.5 else int(rng.choice(index.useful))
    changed = within_budget(
        solution.changed_to(solution.members ^ {station}), index.required | {station}, rng
    )
    return refill(changed, index.useful[~np.isin(index.useful, [station, *changed.members])], rng)


def within_budget(solution: SlicedSolution, kept: Members, rng: np.random.Generator) -> SlicedSolution:
    """Drop stations that are little missed for their cost, other than `kept`, until the rest can be paid."""
    instance = solution.instance
    while solution.money_left < 0:
        paid = [each for each in sorted(solution.members - kept) if instance.cost[each] or instance.fees]
        asked = solution.parts(rng.permutation(paid)[:_ASKED_TO_PAY].tolist())
        if not (thinned := _without_each(solution, [part for part in asked if kept.isdisjoint(part)])):
            break
        loss = [
            (each.unserved - solution.unserved) / max(instance.saving(solution.positions, list(part)), FREE)
            for part, each in thinned
        ]
        solution = thinned[int(np.argmin(loss))][1]
    return solution


def refill(solution: SlicedSolution, candidates: Ints, rng: np.random.Generator) -> SlicedSolution:
    """Add candidates greedily while they pay, with some noise in their order."""
    cost = solution.instance.typical_cost[candidates]
    price = cost * rng.lognormal(0.0, _PRICE_NOISE[rng.integers(len(_PRICE_NOISE))], len(cost))
    return last(additions(solution, candidates, price, TRIALS), solution)


def prune_near(solution: SlicedSolution, newcomers: Members, index: NeighbourIndex) -> SlicedSolution:
    """Drop the stations near the newcomers that no longer pay."""
    near = {each for station in newcomers for each in index.nearest(station, solution.members, _NEIGHBOURS)}
    thinned = _without_each(solution, solution.parts(sorted(near)))
    return prune(solution, [part for part, each in thinned if each.beats(solution)])


def _without_each(solution: SlicedSolution, parts: Sequence[Part]) -> list[tuple[Part, SlicedSolution]]:
    """Each part and the lease without it, best first."""
    return sorted([(part, solution.without(part)) for part in parts], key=lambda pair: pair[1].objective)


def prune(solution: SlicedSolution, parts: Sequence[Part]) -> SlicedSolution:
    for part in parts:
        thinned = solution.without(part)
        if thinned.beats(solution):
            solution = thinned
    return solution
