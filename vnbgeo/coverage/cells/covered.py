"""Disk-clipped cells that follow a changing lease."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vnbgeo.coverage.cells.domain import COVERED, HORIZON, Domain, clipped_cells, on_all_cores
from vnbgeo.coverage.cells.index import packed
from vnbgeo.coverage.cells.neighbours import within_horizon
from vnbgeo.coverage.cells.sites import grouped, order_of, table_of
from vnbgeo.model import Floats, Ints, Stations
from vnbgeo.runtime.kernels import kernel


class _Pool(NamedTuple):
    domain: Domain
    table: Floats
    rank: Ints  # of each station, in the order that sites are listed against


class _Cells(NamedTuple):
    spots: Floats
    rank: Ints  # of each site's leader, falling
    found: Floats  # the rows of `clipped_cells`


@dataclass(frozen=True, eq=False)
class Covered:
    """The demand in each leased station's cell and within its radius. Any number of threads may share it."""

    leased: Ints  # positions in the pool, sorted
    mbps: Floats  # aligned with `leased`
    _pool: _Pool = field(repr=False)
    _cells: _Cells = field(repr=False)

    @classmethod
    def of_nothing(cls, domain: Domain, pool: Stations) -> "Covered":
        table, nobody = table_of(pool), np.empty(0, np.int64)
        cells = _Cells(grouped(table, nobody).spots, nobody, np.empty((HORIZON + 1, 0)))
        return cls(nobody, np.empty(0), _Pool(domain, table, np.argsort(order_of(table))), cells)

    def changed_to(self, leased: Ints) -> "Covered":
        """The same, to the last digit, as starting afresh. Only cells near the change are redone."""
        domain, table, rank = self._pool
        leased = _positions(leased, len(rank))
        ranks = rank[leased]
        spots, leader, site, share = grouped(table.take(leased, axis=1), ranks.argsort())
        cells = _Cells(spots, ranks[leader], np.zeros((HORIZON + 1, len(leader))))
        altered = packed(_carry_over(self._cells, cells))
        stale = within_horizon(spots, cells.found[HORIZON], altered).nonzero()[0]
        cells.found[:, stale] = on_all_cores(clipped_cells, domain, spots, stale)
        mbps = cells.found[COVERED][site] * share
        leased.flags.writeable = mbps.flags.writeable = False
        return Covered(leased, mbps, self._pool, cells)


def _positions(leased: Ints, pool_size: int) -> Ints:
    """A sorted copy."""
    positions = np.array(leased, np.int64)
    positions.sort()
    if len(positions) and (
        positions[0] < 0 or positions[-1] >= pool_size or (positions[1:] == positions[:-1]).any()
    ):
        raise ValueError(f"Leased stations must be distinct positions in a pool of {pool_size}.")
    return positions


@kernel
def _carry_over(old: _Cells, new: _Cells) -> Floats:
    """Copy what was found for the sites that both have, and return the spots of those that only one has.

    A new site is left with a horizon of 0, which it reaches itself.
    """
    old_count, new_count = len(old.rank), len(new.rank)
    altered = np.empty((old_count + new_count, old.spots.shape[1]))
    before = after = count = 0
    while before < old_count or after < new_count:
        old_rank = old.rank[before] if before < old_count else -1
        new_rank = new.rank[after] if after < new_count else -1
        if old_rank == new_rank:
            new.found[COVERED, after] = old.found[COVERED, before]
            new.found[HORIZON, after] = old.found[HORIZON, before]
        else:
            for column in range(altered.shape[1]):
                gone = old_rank > new_rank
                altered[count, column] = old.spots[before, column] if gone else new.spots[after, column]
            count += 1
        before += old_rank >= new_rank
        after += new_rank >= old_rank
    return altered[:count]
