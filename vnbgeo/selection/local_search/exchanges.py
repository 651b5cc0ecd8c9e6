"""A random walk among selections, by exchanges that the minimum cut picks.

Once a station is dropped, the cut bounds what every candidate would gain in its place. So one slicing rules
out most exchanges, and only the likeliest of the rest are sliced.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.moves import Atlas, draw, vary
from vnbgeo.selection.local_search.solution import Lease, Members

_BOLD = 0.08  # the share of steps that first try any of the moves of `vary`
_PAIR = 0.3  # the chance that a neighbour goes too
_SPLIT = 0.3  # the chance that two stations may replace one
_NEIGHBOURS = 4
_TRIALS = 4
_GLIMPSE = 1 / 6  # of the scenarios: enough to show how far a bound overstates a gain


def walk(
    lease: Lease, atlas: Atlas, heat: float, sweeps: int, clock: Clock, rng: np.random.Generator
) -> Lease:
    """In a sweep each station is put in question. A step that loses `heat` is taken with chance 1 / e."""
    walker = _Walker(atlas, heat, rng)
    for _ in range(sweeps):
        for station in rng.permutation(sorted(lease.members - atlas.required)).tolist():
            if station in lease.members and not clock.expired:
                lease = walker.step(lease, station) or lease
    return lease


class _Gap(NamedTuple):
    lease: Lease
    candidates: Ints
    gain: Floats  # at most, of each

    @classmethod
    def of(cls, lease: Lease, candidates: Ints) -> "_Gap":
        return cls(lease, candidates, lease.gain_bounds(candidates))

    @property
    def cost(self) -> Floats:
        return self.lease.coverage.cost[self.candidates]


@dataclass(frozen=True, eq=False)
class _Walker:
    atlas: Atlas
    heat: float
    rng: np.random.Generator
    known: dict[Members, float] = field(default_factory=dict)  # objectives, sliced or estimated
    gaps: dict[int, tuple[Members, _Gap]] = field(default_factory=dict)  # the last that each station left

    def step(self, lease: Lease, station: int) -> Lease | None:
        rng = self.rng
        ceiling = lease.to_beat + self.heat * rng.exponential()
        if rng.random() < _BOLD:
            varied = vary(lease.on(lease.some_rows(_GLIMPSE, rng)), self.atlas, rng).members
            if varied != lease.members and (changed := self._under(lease, varied, ceiling)):
                return changed
        others = self.atlas.nearest(station, lease.members - {station}, _NEIGHBOURS)
        pair = rng.random() < _PAIR and others
        gap = self._gap(lease, {station, draw(others, rng)}) if pair else self._own_gap(lease, station)
        if swapped := self._with_one(gap, min(ceiling, gap.lease.to_beat)):
            return swapped
        if gap.lease.objective < ceiling:
            return gap.lease
        return self._with_two(gap, ceiling) if pair or rng.random() < _SPLIT else None

    def _gap(self, lease: Lease, dropped: set[int]) -> _Gap:
        return _Gap.of(lease.changed_to(lease.members - dropped), self.atlas.around(dropped, lease.members))

    def _own_gap(self, lease: Lease, station: int) -> _Gap:
        if station not in self.gaps or self.gaps[station][0] != lease.members:
            self.gaps[station] = lease.members, self._gap(lease, {station})
        return self.gaps[station][1]

    def _under(self, lease: Lease, members: Members, ceiling: float) -> Lease | None:
        if self.known.get(members, 0.0) >= ceiling:
            return None
        changed = lease.changed_to(members)
        self.known[members] = changed.objective
        return changed if changed.objective < ceiling else None

    def _with_one(self, gap: _Gap, ceiling: float) -> Lease | None:
        """The lease and a candidate that takes it under `ceiling`, if one of the likeliest does."""
        lease, least = gap.lease, gap.lease.objective + gap.cost - gap.gain
        hopeful = np.flatnonzero(least < ceiling)
        order = np.argsort(least[hopeful] - self.heat * self.rng.gumbel(size=len(hopeful)), kind="stable")
        few = lease.on(lease.some_rows(_GLIMPSE, self.rng))
        for each in hopeful[order[:_TRIALS]]:
            members = lease.members | {int(gap.candidates[each])}
            if members not in self.known:
                gained = few.unserved - few.changed_to(members).unserved
                overstated = few.gain_bounds(gap.candidates[each : each + 1])[0] - gained
                self.known[members] = least[each] + overstated / 2
            if added := self._under(lease, members, ceiling):
                return added
        return None

    def _with_two(self, gap: _Gap, ceiling: float) -> Lease | None:
        """Two stations gain no more together than apart, which rules out many as the first."""
        lease, profit = gap.lease, gap.gain - gap.cost
        hopeful = np.flatnonzero((profit > 0) & (lease.objective - profit - profit.max(initial=0) < ceiling))
        if len(hopeful) < 2:
            return None
        first = draw(hopeful[np.argsort(gap.cost[hopeful] / gap.gain[hopeful], kind="stable")], self.rng)
        added = lease.changed_to(lease.members | {int(gap.candidates[first])})
        return self._with_one(_Gap.of(added, gap.candidates[hopeful[hopeful != first]]), ceiling)
