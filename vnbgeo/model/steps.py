"""A history in memory: every service's demand in each of a series of steps."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from vnbgeo.model.arrays import Bools, Floats, Ints
from vnbgeo.model.rasters import Grid

_VALUES_AT_ONCE = 2**22  # more take more memory, and fewer more calls


class Pixels(NamedTuple):
    """Places that are areas. Each lies on some pixels of a grid, and evenly over their part in the region."""

    grid: Grid
    shares: csr_array  # [pixel, place], with pixels numbered row by row. A place's shares sum to 1


class Positions(NamedTuple):
    """Places that are points: those of a trace's rows."""

    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Series:
    """One service's Mbit/s at each of its places, in each step."""

    places: Pixels | Positions
    mbps: NDArray[np.float32] | csr_array  # [row, place]
    row: Ints  # of each step, so that steps can be chosen without a copy

    def at(self, step: int) -> Floats:
        """By place."""
        own = self.mbps[[self.row[step]]]
        return np.asarray(own.toarray() if isinstance(own, csr_array) else own, np.float64)[0]

    def mean(self, weight: Floats) -> Floats:
        """By place, with that `weight` for each step."""
        by_row = np.bincount(self.row, weight, self.mbps.shape[0]) / weight.sum()
        return np.sum([by_row[rows] @ self.mbps[rows] for rows in self._runs], axis=0)

    def summed(self, members: csr_array) -> Floats:
        """By [step, group], where `members` is each place's share in each group, as [place, group]."""
        parts = (self.mbps[rows] @ members for rows in self._runs)
        return np.vstack([each.toarray() if isinstance(each, csr_array) else each for each in parts])[
            self.row
        ]

    @cached_property
    def totals_mbps(self) -> Floats:
        """By step."""
        return self.summed(csr_array(np.ones((self.mbps.shape[1], 1))))[:, 0]

    @property
    def _runs(self) -> list[slice]:
        rows = self.mbps.shape[0]
        size = max(1, _VALUES_AT_ONCE * rows // max(1, self.mbps.size))
        return [slice(first, min(rows, first + size)) for first in range(0, rows, size)]


@dataclass(frozen=True, eq=False)
class Steps:
    """Arrays have one entry per step, in order of time."""

    starts_s: Floats  # since 1970, in UTC
    durations_s: Floats
    series: tuple[Series | None, ...]  # by service. One without has its map of demand in every step
    block: Ints  # rising. Steps are only independent of those in other blocks, which are days if possible
    held_out: Bools  # from selection, for validation

    def __len__(self) -> int:
        return len(self.starts_s)

    def take(self, which: Bools | Ints) -> Self:
        series = tuple(each and replace(each, row=each.row[which]) for each in self.series)
        return type(self)(
            self.starts_s[which], self.durations_s[which], series, self.block[which], self.held_out[which]
        )
