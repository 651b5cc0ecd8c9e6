"""The master LP's rows: counts of leased stations, the side constraint, needs, and the Benders cuts so far.

Its columns are z per station, and then the unserved demand per bundle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.model import Floats
from vnbgeo.runtime.kernels import kernel
from vnbgeo.runtime.records import Record, Records
from vnbgeo.selection.exact.arithmetic import row_times
from vnbgeo.selection.exact.blocks import Blocks
from vnbgeo.selection.exact.cuts import Scratch, benders_cut
from vnbgeo.selection.exact.simplex import FEASIBLE, Lp, hold

_CLEARLY = 1e-5  # a violation that single precision cannot have made up
_MOST_CREDIT = 3  # more keeps useful cuts for longer, and makes a vacancy slower to find


class _Cut(Record):
    bundle: int
    credit: int  # how often it may yet be passed over when room is needed


class _Clock(Record):
    """Cuts are evicted by the clock algorithm, as pages of memory are."""

    filled: int  # how many places have been used
    hand: int  # where the search for a vacancy goes on


class _Worst(Record):
    """A bundle's most violated cut."""

    cut: int  # or -1
    unserved: float  # that it asks for


class CutPool(NamedTuple):
    """Cut i is row `fixed_rows + i` of the LP."""

    fixed_rows: int
    slopes: NDArray[np.float32]  # [station, cut]: a copy, laid out for scanning
    cuts: Records[_Cut]
    clock: _Clock
    asked: NDArray[np.float32]  # scratch, per cut: the unserved demand that it asks for at the LP's z
    worst: Records[_Worst]  # scratch, per bundle
    slope: Floats  # scratch, per column

    @classmethod
    def of(cls, fixed_rows: int, cuts: int, stations: int, bundles: int) -> "CutPool":
        return cls(
            fixed_rows,
            slopes=np.zeros((stations, cuts), np.float32),
            cuts=_Cut.zeros(cuts),
            clock=_Clock.of(),
            asked=np.zeros(cuts, np.float32),
            worst=_Worst.zeros(bundles),
            slope=np.zeros(stations + bundles),
        )


@kernel
def hold_violated(lp: Lp, pool: CutPool) -> int:
    """Bring in the violated fixed rows and each bundle's most violated cut, and count them."""
    slopes, asked = pool.slopes, pool.asked
    stations, columns, cuts, added = len(slopes), len(lp.cost), pool.clock.filled, 0
    for row in range(pool.fixed_rows):
        value = lp.value[columns + row] = row_times(lp.rows, row, lp.value)
        met = lp.lower[columns + row] - FEASIBLE <= value <= lp.upper[columns + row] + FEASIBLE
        if not met and not lp.held[row]:
            hold(lp, row)
            added += 1
    for cut in range(cuts):
        asked[cut] = lp.lower[columns + pool.fixed_rows + cut]
    for station in range(stations):
        z = np.float32(lp.value[station])
        if z > 0:
            for cut in range(cuts):
                asked[cut] -= z * slopes[station, cut]
    for bundle in range(len(pool.worst)):
        pool.worst[bundle].cut, pool.worst[bundle].unserved = -1, lp.value[stations + bundle] + _CLEARLY
    for cut in range(cuts):
        worst = pool.worst[pool.cuts[cut].bundle]
        if asked[cut] > worst.unserved and not lp.held[pool.fixed_rows + cut]:
            worst.cut, worst.unserved = cut, asked[cut]
    for bundle in range(len(pool.worst)):
        cut = pool.worst[bundle].cut
        if cut >= 0:
            hold(lp, pool.fixed_rows + cut)
            pool.cuts[cut].credit = min(pool.cuts[cut].credit + 1, _MOST_CREDIT)
            added += 1
    return added


@kernel
def separate(lp: Lp, pool: CutPool, blocks: Blocks, scratch: Scratch, z: Floats) -> tuple[int, float]:
    """Slice at z and bring in the cuts that the LP violates. Returns their count and the unserved Mbit/s."""
    slope, stations, columns = pool.slope, len(z), len(lp.cost)
    added, unserved_mbps = 0, 0.0
    for bundle in range(columns - stations):
        level = unserved = asked = benders_cut(blocks, scratch, bundle, z, slope)
        for station in range(stations):
            unserved -= slope[station] * z[station]
            asked -= slope[station] * lp.value[station]
        unserved_mbps += blocks.bundle_mbps[bundle] * max(0.0, unserved)
        cut = _vacancy(lp, pool) if asked > lp.value[stations + bundle] + 10 * FEASIBLE else -1
        if cut >= 0:
            row, slope[stations + bundle] = pool.fixed_rows + cut, 1.0
            for column in range(columns):
                lp.rows[row, column] = slope[column]
            for station in range(stations):
                pool.slopes[station, cut] = slope[station]
            lp.lower[columns + row], pool.cuts[cut].bundle, pool.cuts[cut].credit = level, bundle, 0
            hold(lp, row)
            added += 1
    return added, unserved_mbps


@kernel
def _vacancy(lp: Lp, pool: CutPool) -> int:
    """The place for a new cut: an empty one, or the next whose cut has not been of use lately, or -1."""
    cuts = len(pool.cuts)
    for _ in range((_MOST_CREDIT + 2) * cuts):
        cut = pool.clock.hand
        pool.clock.hand = (cut + 1) % cuts
        pool.clock.filled = max(pool.clock.filled, cut + 1)
        if not lp.held[pool.fixed_rows + cut]:
            if pool.cuts[cut].credit <= 0:
                return cut
            pool.cuts[cut].credit -= 1
    return -1
