"""The master LP's rows: counts of leased stations, the limit on the selection, and the cuts found so far.

Its columns are z per station, and then the unserved demand per bundle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.kernels import kernel
from vnbgeo.selection.exact.arithmetic import row_times
from vnbgeo.selection.exact.cuts import Scratch, bundle_cut
from vnbgeo.selection.exact.network import Network
from vnbgeo.selection.exact.simplex import FEASIBLE, Lp, hold

_CLEARLY = 1e-5  # a violation that single precision cannot have made up
_FILLED, _HAND = range(2)


class Pool(NamedTuple):
    """Cut i is row `fixed_rows + i` of the LP."""

    fixed_rows: int
    slopes: NDArray[np.float32]  # [station, cut]: a copy, laid out for scanning
    bundle: Ints  # per cut
    credit: Ints  # per cut: how often it may yet be passed over when room is needed
    covered: NDArray[np.float32]  # scratch, per cut
    worst: Ints  # scratch, per bundle
    violation: Floats  # scratch, per bundle
    slope: Floats  # scratch, per column
    state: Ints  # how many places are filled, and where the search for a vacancy stands

    @classmethod
    def of(cls, fixed_rows: int, cuts: int, stations: int, bundles: int) -> "Pool":
        return cls(
            fixed_rows,
            slopes=np.zeros((stations, cuts), np.float32),
            bundle=np.zeros(cuts, np.int64),
            credit=np.zeros(cuts, np.int64),
            covered=np.zeros(cuts, np.float32),
            worst=np.zeros(bundles, np.int64),
            violation=np.zeros(bundles),
            slope=np.zeros(stations + bundles),
            state=np.zeros(2, np.int64),
        )


@kernel
def hold_violated(lp: Lp, pool: Pool) -> int:
    """Bring in the violated fixed rows and each bundle's most violated cut, and count them."""
    slopes, covered, worst, violation = pool.slopes, pool.covered, pool.worst, pool.violation
    stations, columns, cuts, added = len(slopes), len(lp.cost), pool.state[_FILLED], 0
    for row in range(pool.fixed_rows):
        value = lp.value[columns + row] = row_times(lp.rows, row, lp.value)
        met = lp.lower[columns + row] - FEASIBLE <= value <= lp.upper[columns + row] + FEASIBLE
        if not met and not lp.held[row]:
            hold(lp, row)
            added += 1
    for cut in range(cuts):
        covered[cut] = lp.lower[columns + pool.fixed_rows + cut]
    for station in range(stations):
        z = np.float32(lp.value[station])
        if z > 0:
            for cut in range(cuts):
                covered[cut] -= z * slopes[station, cut]
    for bundle in range(len(worst)):
        worst[bundle], violation[bundle] = -1, lp.value[stations + bundle] + _CLEARLY
    for cut in range(cuts):
        if covered[cut] > violation[pool.bundle[cut]] and not lp.held[pool.fixed_rows + cut]:
            worst[pool.bundle[cut]], violation[pool.bundle[cut]] = cut, covered[cut]
    for cut in worst:
        if cut >= 0:
            hold(lp, pool.fixed_rows + cut)
            pool.credit[cut] = min(pool.credit[cut] + 1, 3)
            added += 1
    return added


@kernel
def separate(lp: Lp, pool: Pool, network: Network, scratch: Scratch, z: Floats) -> tuple[int, float]:
    """Slice at z and bring in the cuts that the LP violates. Returns their count and the unserved Mbit/s."""
    slope, stations, columns = pool.slope, len(z), len(lp.cost)
    added, unserved_mbps = 0, 0.0
    for bundle in range(columns - stations):
        level = unserved = asked = bundle_cut(network, scratch, bundle, z, slope)
        for station in range(stations):
            unserved -= slope[station] * z[station]
            asked -= slope[station] * lp.value[station]
        unserved_mbps += network.bundle_mbps[bundle] * max(0.0, unserved)
        cut = _vacancy(lp, pool) if asked > lp.value[stations + bundle] + 10 * FEASIBLE else -1
        if cut >= 0:
            row, slope[stations + bundle] = pool.fixed_rows + cut, 1.0
            for column in range(columns):
                lp.rows[row, column] = slope[column]
            for station in range(stations):
                pool.slopes[station, cut] = slope[station]
            lp.lower[columns + row], pool.bundle[cut], pool.credit[cut] = level, bundle, 0
            hold(lp, row)
            added += 1
    return added, unserved_mbps


@kernel
def _vacancy(lp: Lp, pool: Pool) -> int:
    """The place for a new cut: an empty one, or the next whose cut has not been of use lately, or -1."""
    cuts = len(pool.credit)
    for _ in range(5 * cuts):
        cut = pool.state[_HAND]
        pool.state[_HAND] = (cut + 1) % cuts
        pool.state[_FILLED] = max(pool.state[_FILLED], cut + 1)
        if not lp.held[pool.fixed_rows + cut]:
            if pool.credit[cut] <= 0:
                return cut
            pool.credit[cut] -= 1
    return -1
