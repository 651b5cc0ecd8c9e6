"""Kernels that repair a maximum flow after stations are added or dropped, and price candidates by its cut.

A scenario's flow is a list of pieces: so much of one point's demand, held by one station or by nobody. A
dropped station's pieces fall to nobody. Then stations with spare capacity take unserved pieces, or take
pieces from a full station so that it can. Such a chain is an augmenting path between stations, and moves many
points at once. When no chain is left the flow is a maximum, and the points beyond the reach of every station
that could be relieved are a minimum cut.

Within a kernel a leased station goes by its slot, which is its place among the leased, and nobody has the
slot after the last.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vnbgeo.coverage.bitsets import WORD_BITS, Bands, Words
from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import inlined, kernel

POINT, HOLDER, RATE = range(3)  # the columns of a piece
_NONE = -1
_ROOT, _UNSEEN = -1, -2
_ONE = np.uint64(1)


class Flows(NamedTuple):
    """One flow per scenario."""

    pieces: Ints  # [scenario, piece, column]
    used: Ints  # how many pieces
    unserved: Ints
    cut: Words  # [scenario, word]


class _Work(NamedTuple):
    """Scratch space for one scenario at a time."""

    head: Ints  # by point: its first piece
    following: Ints  # by piece: the point's next
    holds: Words  # [slot, word]: at least the points of which the slot holds a piece
    spare: Ints  # by slot; nobody's is minus the unserved rate
    parent: Ints  # by slot: who can take from it
    queue: Ints


@kernel
def reroute(reach: Words, bands: Bands, capacity: Ints, slot_of: Ints, old: Flows, new: Flows) -> bool:
    """Fill `new` with maximum flows, starting from `old`. False if its pieces ran out of room.

    `bands` and `capacity` are by slot. `slot_of` is by old slot, and ends with nobody's.
    """
    nobody, words = len(capacity), new.cut.shape[1]
    work = _Work(
        np.empty(words * WORD_BITS, np.int64),
        np.empty(new.pieces.shape[1], np.int64),
        np.empty((nobody + 1, words), np.uint64),
        np.empty(nobody + 1, np.int64),
        np.empty(nobody + 1, np.int64),
        np.empty(nobody + 1, np.int64),
    )
    for row in range(len(reach)):
        pieces = new.pieces[row]
        count = _carry_over(old.pieces[row], old.used[row], slot_of, capacity, pieces, work)
        count = _maximise(reach[row], bands, pieces, count, new.cut[row], work)
        if count == _NONE:
            return False
        new.used[row] = count
        new.unserved[row] = -work.spare[nobody]
    return True


@kernel
def _carry_over(old: Ints, old_count: int, slot_of: Ints, capacity: Ints, pieces: Ints, work: _Work) -> int:
    """Copy the pieces to their new slots, joining those of one point and holder. Returns how many."""
    head, following, holds, spare = work.head, work.following, work.holds, work.spare
    head.fill(_NONE)
    holds.fill(0)
    spare.fill(0)
    for slot in range(len(capacity)):
        spare[slot] = capacity[slot]
    count = 0
    for each in range(old_count):
        point, holder, rate = old[each, POINT], slot_of[old[each, HOLDER]], old[each, RATE]
        spare[holder] -= rate
        piece = head[point]
        while piece != _NONE and pieces[piece, HOLDER] != holder:
            piece = following[piece]
        if piece != _NONE:
            pieces[piece, RATE] += rate
        else:
            pieces[count, POINT], pieces[count, HOLDER], pieces[count, RATE] = point, holder, rate
            following[count], head[point] = head[point], count
            holds[holder, point >> 6] |= _ONE << np.uint64(point & 63)
            count += 1
    return count


@kernel
def _maximise(reach: Words, bands: Bands, pieces: Ints, count: int, cut: Words, work: _Work) -> int:
    """Push along chains until none is left. Returns the number of pieces, or _NONE for want of room."""
    spare, parent, queue = work.spare, work.parent, work.queue
    nobody = len(spare) - 1
    while spare[nobody] < 0:
        before = spare[nobody]
        for place in range(_grow_chains(reach, bands, pieces, cut, work)):
            parent[nobody] = root = queue[place]
            while parent[root] != _ROOT:
                root = parent[root]
            rate, giver = min(spare[root], -spare[nobody]), nobody
            while rate > 0 and giver != root:
                rate = _movable(reach, bands, pieces, work, giver, rate)
                giver = parent[giver]
            if rate == 0:
                continue
            giver = nobody
            while giver != root:
                if count == len(pieces):
                    return _NONE
                count = _move(reach, bands, pieces, count, work, giver, rate)
                giver = parent[giver]
            spare[root] -= rate
            spare[nobody] += rate
        if spare[nobody] == before:
            return count
    cut.fill(0)
    return count


@inlined
def _grow_chains(reach: Words, bands: Bands, pieces: Ints, cut: Words, work: _Work) -> int:
    """Queue the stations that have spare capacity or can be relieved, breadth first. Returns how many.

    Leaves in `cut` the points that none of them reaches.
    """
    parent, queue = work.parent, work.queue
    nobody = len(parent) - 1
    queued = 0
    for slot in range(nobody):
        parent[slot] = _UNSEEN
        if work.spare[slot] > 0:
            parent[slot], queue[queued] = _ROOT, slot
            queued += 1
    parent[nobody] = _ROOT
    cut.fill(~np.uint64(0))
    place = 0
    while place < queued:
        taker = queue[place]
        place += 1
        for word in range(bands.first[taker], bands.end[taker]):
            bits = reach[bands.origin[taker] + word] & cut[word]
            cut[word] ^= bits
            while bits and queued < nobody:
                piece = work.head[word * WORD_BITS + np.int64(trailing_zeros(bits))]
                bits &= bits - _ONE
                while piece != _NONE:
                    holder = pieces[piece, HOLDER]
                    if parent[holder] == _UNSEEN:
                        parent[holder], queue[queued] = taker, holder
                        queued += 1
                    piece = work.following[piece]
    return queued


@inlined
def _movable(reach: Words, bands: Bands, pieces: Ints, work: _Work, giver: int, wanted: int) -> int:
    """How much of `wanted` the giver holds within its parent's reach."""
    taker, found = work.parent[giver], 0
    for word in range(bands.first[taker], bands.end[taker]):
        bits = reach[bands.origin[taker] + word] & work.holds[giver, word]
        while bits and found < wanted:
            piece = work.head[word * WORD_BITS + np.int64(trailing_zeros(bits))]
            bits &= bits - _ONE
            while piece != _NONE:
                if pieces[piece, HOLDER] == giver:
                    found += pieces[piece, RATE]
                piece = work.following[piece]
    return min(found, wanted)


@inlined
def _move(reach: Words, bands: Bands, pieces: Ints, count: int, work: _Work, giver: int, rate: int) -> int:
    """Hand `rate` from the giver to its parent, splitting one piece at most. Returns the number of pieces."""
    taker, head, following, holds = work.parent[giver], work.head, work.following, work.holds
    for word in range(bands.first[taker], bands.end[taker]):
        bits = reach[bands.origin[taker] + word] & holds[giver, word]
        while bits and rate > 0:
            bit = trailing_zeros(bits)
            bits &= bits - _ONE
            point = word * WORD_BITS + np.int64(bit)
            holds[taker, word] |= _ONE << bit
            piece = head[point]
            while piece != _NONE and rate > 0:
                if pieces[piece, HOLDER] == giver and pieces[piece, RATE] <= rate:
                    pieces[piece, HOLDER] = taker
                    rate -= pieces[piece, RATE]
                elif pieces[piece, HOLDER] == giver:
                    pieces[piece, RATE] -= rate
                    pieces[count, POINT], pieces[count, HOLDER], pieces[count, RATE] = point, taker, rate
                    following[count], head[point] = head[point], count
                    count += 1
                    rate = 0
                piece = following[piece]
            if rate > 0:
                holds[giver, word] ^= _ONE << bit
    return count


@kernel
def gain_bounds(
    reach: Words, bands: Bands, capacity: Ints, demand: Ints, weight: Floats, flows: Flows
) -> Floats:
    """The most that each station of `bands` could add to the served rate: what it reaches of the cut."""
    bounds = np.zeros(len(capacity))
    first, end, origin, cut, unserved = bands.first, bands.end, bands.origin, flows.cut, flows.unserved
    for row in range(len(reach)):
        for station in range(len(capacity) if unserved[row] else 0):
            most, found = min(capacity[station], unserved[row]), 0
            for word in range(first[station], end[station]):
                bits = reach[row, origin[station] + word] & cut[row, word]
                while bits and found < most:
                    found += demand[row, word * WORD_BITS + np.int64(trailing_zeros(bits))]
                    bits &= bits - _ONE
            bounds[station] += weight[row] * min(found, most)
    return bounds
