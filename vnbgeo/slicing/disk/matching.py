"""Slicing under disk coverage in whole units of demand, which a search can afford millions of times.

If all points are of one size and no point is split, a maximum flow is a matching. What a station holds is
then one bit for each point, and a chain of stations hands on 64 points in one step. Demand and capacities are
rounded to such units at random, so the result is an estimate. `rerouting` is the exact form.

Stations go by their positions, and `nobody`, who holds the unserved points, comes after the last.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from vnbgeo.coverage.bitsets import WORD_BITS, Words, reach_bits
from vnbgeo.coverage.margin import range_m
from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.slicing.incremental import ScenarioTable

_ROOT = -1
_ONE = np.uint64(1)
# Rounding may add so much to the variance of the demand. More admits more unequal points, and misleads a
# search more. A typical point is split into up to so many units to keep within that, which takes more time.
_MOST_NOISE, _MOST_UNITS = 0.15, 4


class Matchings(NamedTuple):
    """Several versions of a selection, each with a maximum matching in every scenario."""

    reach: Words  # [scenario, word]: as in `Bands`, word w of station s is at `origin[s] + w`
    first: Words  # these are unsigned, which spares every access a test for a negative index
    end: Words
    origin: Words
    overlaps: Bools  # [station, station]: false if no point is in reach of both
    capacity: Ints  # [scenario, station], in units
    unit: Floats  # per scenario: its unit, times its probability
    leased: Ints  # [version, place]: its stations come first
    size: Ints  # per version: how many those are
    holds: Words  # [version, scenario, word], laid out like `reach`
    spare: Ints  # [version, scenario, station]; nobody's is minus the unserved units
    cut: Words  # [version, scenario, word]: the points that no station reaches which has room or can make it
    parent: Ints  # scratch space, by station: who can take from it
    queue: Ints
    waiting: Ints


def matchings_of(
    table: ScenarioTable, leased: Ints, versions: int, rng: np.random.Generator
) -> Matchings | None:
    """With `leased` as version 0, or nothing under other coverage or if rounding would distort demand."""
    coverage = table.stations.coverage
    if coverage.graded or coverage.best_server or not (unit := _unit(table, leased)).all():
        return None
    pool, far_m = table.stations, range_m(table.stations)
    rows, count = len(unit), len(pool)
    units = np.floor(table.demand / unit[:, None] + rng.random(table.demand.shape)).astype(np.int64)
    points = units.sum(axis=1)
    is_point = np.arange(WORD_BITS * max(1, -(-points.max() // WORD_BITS))) < points[:, None]
    x, y = np.zeros(is_point.shape), np.full(is_point.shape, np.inf)
    x[is_point], y[is_point] = (np.repeat(each, units.ravel()) for each in (table.x, table.y))
    bands, reach = reach_bits(pool, x, y)
    everything = np.packbits(is_point, axis=1, bitorder="little").view(np.uint64)

    # Each station is rounded up in its fair share of the scenarios.
    chance = (rng.random(count) + rng.permutation(rows)[:, None] / rows) % 1
    capacity = np.minimum(table.capacity / unit[:, None] + chance, points[:, None]).astype(np.int64)
    matchings = Matchings(
        np.hstack([reach, everything]),
        np.append(bands.first, 0).astype(np.uint64),
        np.append(bands.end, everything.shape[1]).astype(np.uint64),
        np.append(bands.origin, reach.shape[1]).astype(np.uint64),
        np.hypot(pool.x - pool.x[:, None], pool.y - pool.y[:, None]) <= far_m + far_m[:, None],
        capacity,
        unit * table.probability,
        np.zeros((versions, count), np.int64),
        np.zeros(versions, np.int64),
        np.zeros((versions, rows, reach.shape[1] + everything.shape[1]), np.uint64),
        np.zeros((versions, rows, count + 1), np.int64),
        np.zeros((versions, *everything.shape), np.uint64),
        *np.zeros((3, count + 1), np.int64),
    )
    # The last version leases nothing, and the first is made from it.
    matchings.holds[-1, :, reach.shape[1] :], matchings.spare[-1, :, count] = everything, -points
    matchings.leased[0, : len(leased)], matchings.size[0] = leased, len(leased)
    rematch_all(matchings, versions - 1, 0)
    return matchings


def _unit(table: ScenarioTable, leased: Ints) -> Floats:
    """By scenario: the median size of a point, by demand, or an equal part of it. Zeros if none will do."""
    demand = table.demand.astype(np.float64)
    sizes = np.sort(demand, axis=1)
    running = np.cumsum(sizes, axis=1)
    median = np.maximum(1.0, sizes[np.arange(len(sizes)), (2 * running >= running[:, -1:]).argmax(axis=1)])
    rounded = np.hstack([demand, np.tile(table.capacity[leased], (len(demand), 1))])
    for parts in range(1, _MOST_UNITS + 1):
        unit = median / parts
        rest = rounded / unit[:, None] % 1
        if (
            table.probability
            @ (unit**2 * (rest * (1 - rest)).sum(axis=1) - _MOST_NOISE * (demand**2).sum(axis=1))
            <= 0
        ):
            return unit
    return np.zeros(len(demand))


@intrinsic  # type: ignore[untyped-decorator]
def _bits_in(context: Any, word: Any) -> Any:
    """The processor's count of set bits."""
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


@kernel
def rematch_all(m: Matchings, source: int, target: int) -> float:
    """As `rematch`, in every scenario. Returns the expected unserved demand."""
    unserved = 0.0
    for row in range(len(m.unit)):
        unserved += m.unit[row] * rematch(m, source, target, row)
    return unserved


@kernel
def rematch(m: Matchings, source: int, target: int, row: int) -> int:
    """Match one scenario of version `target`, starting from `source`. Returns its unserved units.

    The stations that both lease must come first in `target`, in the same order.
    """
    first, end, origin, nobody = m.first, m.end, m.origin, len(m.first) - 1
    old, new, spare = m.holds[source, row], m.holds[target, row], m.spare[target, row]
    for word in range(origin[nobody], origin[nobody] + end[nobody]):
        new[word] = old[word]
    spare[nobody] = m.spare[source, row, nobody]
    kept, count = 0, m.size[target]
    for place in range(m.size[source]):
        station = m.leased[source, place]
        if kept < count and station == m.leased[target, kept]:
            kept += 1
            spare[station] = m.spare[source, row, station]
            for word in range(origin[station] + first[station], origin[station] + end[station]):
                new[word] = old[word]
        else:
            spare[nobody] -= m.capacity[row, station] - m.spare[source, row, station]
            for word in range(first[station], end[station]):
                new[origin[nobody] + word] |= old[origin[station] + word]
    for place in range(kept, count):
        station = m.leased[target, place]
        spare[station] = m.capacity[row, station]
        for word in range(origin[station] + first[station], origin[station] + end[station]):
            new[word] = 0
    while _augment(m, target, row):
        pass
    return int(-spare[nobody])


@inlined
def _augment(m: Matchings, version: int, row: int) -> bool:
    """Search breadth first from the stations with room, serving all that can be on the way. False if none."""
    first, end, origin, parent, queue, waiting = m.first, m.end, m.origin, m.parent, m.queue, m.waiting
    reach, holds, spare, cut = m.reach[row], m.holds[version, row], m.spare[version, row], m.cut[version, row]
    nobody, queued, left = len(first) - 1, 0, 0
    for place in range(m.size[version]):
        station = m.leased[version, place]
        if spare[station] > 0:
            parent[station], queue[queued] = _ROOT, station
            queued += 1
        else:
            waiting[left] = station
            left += 1
    for word in range(len(cut)):
        cut[word] = ~np.uint64(0)
    before, place = spare[nobody], 0
    while place < queued and spare[nobody] < 0:
        taker = queue[place]
        place += 1
        found = np.uint64(0)
        for word in range(first[taker], end[taker]):
            cut[word] &= ~reach[origin[taker] + word]
            found |= reach[origin[taker] + word] & holds[origin[nobody] + word]
        if found:
            parent[nobody] = taker
            _push(m, reach, holds, spare)
        for at in range(left - 1, -1, -1):
            giver, found = waiting[at], np.uint64(0)
            if not m.overlaps[taker, giver]:
                continue
            for word in range(max(first[taker], first[giver]), min(end[taker], end[giver])):
                found |= reach[origin[taker] + word] & holds[origin[giver] + word]
            if found:
                parent[giver], queue[queued] = taker, giver
                queued, left = queued + 1, left - 1
                waiting[at] = waiting[left]
    return bool(before < spare[nobody] < 0)


@inlined
def _push(m: Matchings, reach: Words, holds: Words, spare: Ints) -> None:
    """Hand as many points as can go from nobody along the chain of parents."""
    first, end, origin, parent = m.first, m.end, m.origin, m.parent
    nobody = root = len(first) - 1
    while parent[root] != _ROOT:
        root = parent[root]
    units, giver = spare[root], nobody
    while units and giver != root:
        taker, movable = parent[giver], 0
        for word in range(max(first[taker], first[giver]), min(end[taker], end[giver])):
            movable += _bits_in(reach[origin[taker] + word] & holds[origin[giver] + word])
        units, giver = min(units, movable), taker
    giver = nobody
    while units and giver != root:
        taker, wanted = parent[giver], units
        for word in range(max(first[taker], first[giver]), min(end[taker], end[giver])):
            bits = reach[origin[taker] + word] & holds[origin[giver] + word]
            wanted -= _bits_in(bits)
            while wanted < 0:
                bits, wanted = bits & (bits - _ONE), wanted + 1
            holds[origin[giver] + word] ^= bits
            holds[origin[taker] + word] |= bits
            if not wanted:
                break
        giver = taker
    spare[root] -= units
    spare[nobody] += units


@inlined
def most_gain(m: Matchings, version: int, row: int, station: int) -> int:
    """The most units that the station could add in one scenario: those that it reaches of the cut."""
    found = 0
    for word in range(m.first[station], m.end[station]):
        found += _bits_in(m.reach[row, m.origin[station] + word] & m.cut[version, row, word])
    return int(min(found, m.capacity[row, station], -m.spare[version, row, len(m.first) - 1]))
