"""Incremental slicing under best-server association: each point's server, kept up as stations come and go."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vnbgeo.coverage.association import NO_SERVER, outranks
from vnbgeo.coverage.bitsets import WORD_BITS, Bands, Words
from vnbgeo.coverage.margin import Footprint, Footprints, footprint, footprints_of, twin_ranks, weakness
from vnbgeo.coverage.rates import share_curve, share_on_curve
from vnbgeo.model import Bools, Floats, Ints, Points
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.slicing.graded.knapsack import fill
from vnbgeo.slicing.incremental import Routing, ScenarioTable, within

_ONE = np.uint64(1)
_WORTH_TRYING = 1.0  # unit of rate: a smaller gain is rounding error


class _Offer(NamedTuple):
    """All the stations of a table."""

    footprints: Footprints
    server: Ints  # the twin ranks
    capacity: Floats
    bands: Bands
    curve: Floats  # of u, or empty under disk coverage


class _Demand(NamedTuple):
    """By scenario, and then by point or word."""

    x: Floats
    y: Floats
    rate: Ints
    reach: Words


class _Attached(NamedTuple):
    """By scenario and point."""

    server: Ints
    weak: Floats  # that server's weakness at the point
    need: Floats  # the capacity that its demand takes there: demand ÷ u


@dataclass(frozen=True, eq=False)
class ServerRouting(Routing):
    gains_diminish = False  # a station takes points whether or not it has room for them

    table: ScenarioTable
    offer: _Offer
    rows: slice
    leased: Ints
    attached: _Attached
    left: Floats  # unserved, by scenario

    @classmethod
    def of_nothing(cls, table: ScenarioTable) -> Self:
        stations, coverage, shape = table.stations, table.stations.coverage, table.demand.shape
        curve = share_curve(coverage) if coverage.graded else np.zeros(0)
        offer = _Offer(
            footprints_of(stations), twin_ranks(stations), table.capacity.astype(float), table.bands, curve
        )
        attached = _Attached(np.full(shape, NO_SERVER), np.full(shape, np.inf), np.zeros(shape))
        left = table.demand.sum(axis=1).astype(float)
        return cls(table, offer, slice(0, shape[0]), np.zeros(0, np.int64), attached, left)

    @property
    def unserved(self) -> Floats:
        return self.left

    def changed_to(self, leased: Ints) -> Self:
        attached = _Attached(
            self.attached.server.copy(), self.attached.weak.copy(), self.attached.need.copy()
        )
        is_new = ~np.isin(leased, self.leased, kind="table")
        left = _reattach(self.offer, self._demand, leased, is_new, self._pooled(leased), attached)
        return type(self)(self.table, self.offer, self.rows, leased, attached, left)

    def gain_bounds(self, candidates: Ints, weight: Floats) -> Floats:
        """The gains themselves, or 0 for a loss."""
        gains = _gains(self.offer, self._demand, self.attached, self._pooled(self.leased), candidates, weight)
        return np.where(gains > _WORTH_TRYING, gains, 0.0)

    def on(self, rows: slice) -> Self:
        attached = _Attached(self.attached.server[rows], self.attached.weak[rows], self.attached.need[rows])
        return type(self)(
            self.table, self.offer, within(self.rows, rows), self.leased, attached, self.left[rows]
        )

    def left_for(self, stations: Ints) -> list[Points]:
        """Their own points, and those that nobody reaches. A change among them may also move others."""
        x, y, rate, _ = self._demand
        own = np.isin(self.attached.server, np.append(self.offer.server[stations], NO_SERVER)) & (rate > 0)
        return [
            Points(x[row, kept], y[row, kept], rate[row, kept].astype(float), np.zeros(kept.sum(), np.int64))
            for row, kept in enumerate(own)
        ]

    @property
    def _demand(self) -> _Demand:
        table, rows = self.table, self.rows
        return _Demand(table.x[rows], table.y[rows], table.demand[rows], table.reach[rows])

    def _pooled(self, leased: Ints) -> "_Pooled":
        server = self.offer.server
        servers, slots = np.unique(server[leased], return_inverse=True)
        slot = np.full(len(server) + 1, len(servers))
        slot[servers] = np.arange(len(servers))
        return _Pooled(slot, np.bincount(slots, self.offer.capacity[leased], len(servers) + 1).astype(float))


class _Pooled(NamedTuple):
    """The leased servers, in slots. The last slot, with no capacity, is that of NO_SERVER and all others."""

    slot: Ints  # by server
    capacity: Floats  # by slot


class _Queues(NamedTuple):
    """One scenario's points by slot: slot s has `point[start[s]:start[s + 1]]`."""

    start: Ints
    point: Ints


@inlined
def _need(curve: Floats, own: Footprint, rate: int, x: float, y: float) -> float:
    return rate / share_on_curve(curve, own, x, y) if len(curve) else float(rate)


@kernel
def _reattach(
    offer: _Offer, demand: _Demand, leased: Ints, is_new: Bools, pooled: _Pooled, attached: _Attached
) -> Floats:
    """Bring `attached` up to date in place, and return the unserved rate of each scenario."""
    footprints, server_of, bands, nobody = (
        offer.footprints,
        offer.server,
        offer.bands,
        len(pooled.capacity) - 1,
    )
    slot, unserved = pooled.slot, np.empty(len(demand.x))
    orphans = np.empty(demand.x.shape[1] // WORD_BITS, np.uint64)
    for row in range(len(unserved)):
        x, y, rate, reach = demand.x[row], demand.y[row], demand.rate[row], demand.reach[row]
        server, weak, need = attached.server[row], attached.weak[row], attached.need[row]
        orphans.fill(0)
        for each in range(len(x)):
            if server[each] != NO_SERVER and slot[server[each]] == nobody:
                server[each], weak[each], need[each] = NO_SERVER, np.inf, 0.0
                orphans[each // WORD_BITS] |= _ONE << np.uint64(each % WORD_BITS)
        for place in range(len(leased)):
            station = leased[place]
            own = footprint(footprints, station)
            for word in range(bands.first[station], bands.end[station]):
                bits = reach[bands.origin[station] + word] & (
                    ~np.uint64(0) if is_new[place] else orphans[word]
                )
                while bits:
                    point = word * WORD_BITS + np.int64(trailing_zeros(bits))
                    bits &= bits - _ONE
                    here = weakness(own, x[point], y[point])
                    if outranks(here, server_of[station], weak[point], server[point]):
                        server[point], weak[point] = server_of[station], here
                        need[point] = _need(offer.curve, own, rate[point], x[point], y[point])
        unserved[row] = _unserved(_queues(slot, nobody + 1, server), rate, need, pooled.capacity).sum()
    return unserved


@kernel
def _queues(slot: Ints, slots: int, server: Ints) -> _Queues:
    start, queue = np.zeros(slots + 1, np.int64), np.empty(len(server), np.int64)
    for each in server:
        start[slot[each]] += 1
    for each in range(slots):
        start[each + 1] += start[each]
    for point in range(len(server)):
        start[slot[server[point]]] -= 1
        queue[start[slot[server[point]]]] = point
    return _Queues(start, queue)


@kernel
def _unserved(queues: _Queues, rate: Ints, need: Floats, capacity: Floats) -> Floats:
    """By slot."""
    lost, rates, needs = np.zeros(len(capacity)), np.empty(len(rate)), np.empty(len(rate))
    for slot in range(len(capacity)):
        count = 0
        for point in queues.point[queues.start[slot] : queues.start[slot + 1]]:
            rates[count], needs[count] = rate[point], need[point]
            lost[slot] += rate[point] * (need[point] == 0)
            count += 1
        lost[slot] += _overflow(rates, needs, count, capacity[slot])
    return lost


@kernel
def _overflow(rates: Floats, needs: Floats, count: int, capacity: float) -> float:
    """The rate that a server must turn away of the first `count` requests, lowest u first. It spoils them."""
    excess, plain = -capacity, True
    for each in range(count):
        excess += needs[each]
        plain &= needs[each] == rates[each]
    if plain or excess <= 0:
        return max(excess, 0.0)
    kept = 0
    for each in range(count):
        if needs[each] > 0:
            rates[kept], needs[kept] = -rates[each] / needs[each], needs[each]
            kept += 1
    return -fill(rates, needs, kept, excess)[0]


@kernel
def _gains(
    offer: _Offer, demand: _Demand, attached: _Attached, pooled: _Pooled, candidates: Ints, weight: Floats
) -> Floats:
    """A candidate takes points from other servers. Only those that were overloaded are sliced again."""
    footprints, server_of, bands, slot, capacity = (
        offer.footprints,
        offer.server,
        offer.bands,
        pooled.slot,
        pooled.capacity,
    )
    nobody, points = len(capacity) - 1, demand.x.shape[1]
    gains, rates, needs = np.zeros(len(candidates)), np.empty(points), np.empty(points)
    taken_by, relieved_by, relieved = (
        np.empty(points, np.int64),
        np.empty(nobody + 1, np.int64),
        np.empty(nobody + 1, np.int64),
    )
    for row in range(len(weight)):
        x, y, rate, reach = demand.x[row], demand.y[row], demand.rate[row], demand.reach[row]
        server, weak, need = attached.server[row], attached.weak[row], attached.need[row]
        queues = _queues(slot, nobody + 1, server)
        lost = _unserved(queues, rate, need, capacity)
        taken_by.fill(-1)
        relieved_by.fill(-1)
        for index in range(len(candidates)):
            station = candidates[index]
            own, twin = footprint(footprints, station), slot[server_of[station]]
            gain, count, relieved_count = 0.0, 0, 0
            if twin != nobody:
                relieved[0], relieved_count = twin, 1
            for word in range(bands.first[station], bands.end[station] if twin == nobody else 0):
                bits = reach[bands.origin[station] + word]
                while bits:
                    point = word * WORD_BITS + np.int64(trailing_zeros(bits))
                    bits &= bits - _ONE
                    here = weakness(own, x[point], y[point])
                    if outranks(here, server_of[station], weak[point], server[point]):
                        rates[count], needs[count], taken_by[point] = (
                            rate[point],
                            _need(offer.curve, own, rate[point], x[point], y[point]),
                            index,
                        )
                        count += 1
                        former = slot[server[point]]
                        if former == nobody:
                            gain += rate[point]
                        elif lost[former] > 0 and relieved_by[former] != index:
                            relieved[relieved_count], relieved_by[former] = former, index
                            relieved_count += 1
            gain -= _overflow(rates, needs, count, offer.capacity[station])
            for former in relieved[:relieved_count]:
                count = 0
                for place in range(queues.start[former], queues.start[former + 1]):
                    point = queues.point[place]
                    rates[count], needs[count] = rate[point], need[point]
                    count += taken_by[point] != index
                room = capacity[former] + (offer.capacity[station] if former == twin else 0.0)
                gain += lost[former] - _overflow(rates, needs, count, room)
            gains[index] += weight[row] * gain
    return gains
