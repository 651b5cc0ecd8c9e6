"""The last stage of `ga` for an alpha: walks that take ever smaller losses, on ever more of the scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.local_search.exchanges import walk
from vnbgeo.selection.local_search.moves import Atlas
from vnbgeo.selection.local_search.solution import Lease, Members
from vnbgeo.selection.local_search.subproblems import Frame, Window, frames_apart, needs_windows

_HOT, _COLD = 0.04, 0.006  # of a leased station's mean cost
_FIRST_SHARE = 0.25  # of the scenarios
_SWEEPS = 4  # in one walk
_CHAINS, _WALKS, _WALK_POINTS = 2, 8, 50_000  # for a selection that needs no windows
_VISITS = 120  # to each station in windows, or half as many as there are stations if that is fewer
_GRACE = 0.1  # of the time: how far the cooling may lag behind the clock


@dataclass(eq=False)
class Cooling:
    """Cools with the work done, or with the clock if that would run out first."""

    clock: Clock
    hurried: bool = False

    def phase(self, done: float) -> float:
        """From 0 to 1."""
        due = (self.clock.seconds / max(self.clock.limit_s, 1e-9) - _GRACE) / (1 - 2 * _GRACE)
        self.hurried |= due > done
        return min(1.0, max(done, due))


def anneal(lease: Lease, atlas: Atlas, cooling: Cooling, rng: np.random.Generator) -> Iterator[Lease]:
    """The selections on the way, which may be worse than `lease`."""
    optional = sorted(lease.members - atlas.required)
    worth = float(lease.coverage.cost[optional].mean()) if optional else 0.0
    search = _in_windows if needs_windows(lease) else _as_a_whole
    return search(lease, atlas, worth, cooling, rng)


def _heat(phase: float) -> float:
    return 0.0 if phase >= 1 else float(_HOT * (_COLD / _HOT) ** phase)


def _share(phase: float) -> float:
    return float(_FIRST_SHARE ** (1 - phase))


def _as_a_whole(
    lease: Lease, atlas: Atlas, worth: float, cooling: Cooling, rng: np.random.Generator
) -> Iterator[Lease]:
    points = int(np.count_nonzero(lease.coverage.demand))

    def advance(phase: float, pair: tuple[Lease, np.random.Generator]) -> Lease:
        chain, own = pair
        part = chain.on(chain.some_rows(_share(phase) * min(1.0, _WALK_POINTS / points), own))
        return chain.changed_to(walk(part, atlas, worth * _heat(phase), _SWEEPS, cooling.clock, own).members)

    chains, best = [lease] * _CHAINS, lease
    for done in range(_WALKS):
        phase = cooling.phase(done / (_WALKS - 1))
        if phase == 1:
            chains[int(np.argmax([each.objective for each in chains]))] = best
        chains = map_threads(partial(advance, phase), zip(chains, rng.spawn(_CHAINS), strict=True))
        best = min(best, *chains, key=lambda each: each.objective)
        yield best
        if cooling.clock.expired:
            return


def _in_windows(
    lease: Lease, atlas: Atlas, worth: float, cooling: Cooling, rng: np.random.Generator
) -> Iterator[Lease]:
    done, rounds = 0.0, min(_VISITS, len(lease.members) / 2)
    while done < 1 + _GRACE and not cooling.clock.expired:
        centres = rng.permutation(sorted(lease.members - atlas.required)).tolist()
        if not (frames := frames_apart(centres, lease, atlas)):
            return
        phase = cooling.phase(done)
        part, heat = lease.on(lease.some_rows(_share(phase), rng)), worth * _heat(phase)
        visits = zip(frames, rng.spawn(len(frames)), strict=True)
        for change, loss in map_threads(partial(_visit, part, heat, cooling.clock), visits):
            # Two windows may have counted on the same spare capacity.
            changed = part.changed_to(part.members ^ change)
            if changed.objective - part.objective <= max(loss, 0.0) + heat:
                part = changed
        done += sum(len(each.inner) or 1 for each in frames) / len(centres) / rounds
        yield (lease := lease.changed_to(part.members))


def _visit(
    whole: Lease, heat: float, clock: Clock, pair: tuple[Frame, np.random.Generator]
) -> tuple[Members, float]:
    """The stations that a walk in one window adds or drops, and what that loses there."""
    window = Window.of(whole, pair[0])
    before, unit = window.lease, window.lease.coverage.unit_cost
    after = walk(before, window.atlas, heat / unit, _SWEEPS, clock, pair[1])
    return window.in_whole(before.members ^ after.members), (after.objective - before.objective) * unit
