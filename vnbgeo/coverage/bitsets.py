"""Which stations reach which points of many scenarios, in a form that a search can afford at any size.

Each scenario's points are sorted from south to north, so a station can only reach a band of them. Its reach
is one bit per point of that band, 64 to a word.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from vnbgeo.coverage.margin import ROUND, Footprints, footprint, footprints_of, in_range, range_m, weakness
from vnbgeo.model import Floats, Ints, Stations
from vnbgeo.runtime import limits
from vnbgeo.runtime.kernels import kernel
from vnbgeo.runtime.threads import map_threads

Words = NDArray[np.uint64]

WORD_BITS = 64


class Bands(NamedTuple):
    """Word w of station s, for first[s] <= w < end[s], is at `origin[s] + w` in a scenario's reach."""

    first: Ints
    end: Ints
    origin: Ints

    def of(self, stations: Ints) -> "Bands":
        return Bands(self.first[stations], self.end[stations], self.origin[stations])


def reach_bits(stations: Stations, x: Floats, y: Floats) -> tuple[Bands, Words]:
    """Each station's band, and the bits of all bands as [scenario, word].

    `x` and `y` are by [scenario, point], from south to north, and padded to whole words with y = ∞.
    """
    bands = _bands(stations, y)
    words = int((bands.end - bands.first).sum())
    limits.SEARCH_PAIRS.require(
        len(y) * words * WORD_BITS, "scenarios", "lower scenarios.count, or cap the radii with max_radius_m"
    )
    reach, footprints = np.zeros((len(y), words), np.uint64), footprints_of(stations)
    map_threads(lambda row: _mark_reach(footprints, bands, x[row], y[row], reach[row]), range(len(reach)))
    return bands, reach


def _bands(stations: Stations, y: Floats) -> Bands:
    """The words that hold, in any scenario, a point at a latitude within each station's range."""
    by_word = np.where(np.isfinite(y), y, -np.inf).reshape(len(y), -1, WORD_BITS)
    north = np.maximum.accumulate(by_word.max(axis=(0, 2)))
    south = y[:, ::WORD_BITS].min(axis=0)
    generous_m = range_m(stations) + 1e-3
    first = np.searchsorted(north, stations.y - generous_m)
    end = np.maximum(first, np.searchsorted(south, stations.y + generous_m))
    return Bands(first, end, np.cumsum(end - first) - end)


@kernel
def _mark_reach(footprints: Footprints, bands: Bands, x: Floats, y: Floats, reach: Words) -> None:
    for station in range(len(footprints.table)):
        own = footprint(footprints, station)
        for word in range(bands.first[station], bands.end[station]):
            bits = np.uint64(0)
            for bit in range(WORD_BITS):
                point = np.uint64(word * WORD_BITS + bit)  # unsigned, so that the loop is vectorised
                bits |= np.uint64(in_range(footprints, station, x[point], y[point])) << np.uint64(bit)
            left = bits if own.shape != ROUND else np.uint64(0)
            while left:
                at = trailing_zeros(left)
                left &= left - np.uint64(1)
                point = np.uint64(word * WORD_BITS) + at
                bits ^= np.uint64(weakness(own, x[point], y[point]) > 1) << at
            reach[bands.origin[station] + word] = bits
