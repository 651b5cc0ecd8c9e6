"""How `ga` makes its first individuals, and children from them."""

from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Floats
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.genetic.fitness import CellFitness
from vnbgeo.selection.local_search.exchanges import walk
from vnbgeo.selection.local_search.greedy import additions
from vnbgeo.selection.local_search.mini_batches import Folds, sketch
from vnbgeo.selection.local_search.moves import TRIALS, Atlas, draw, make_way, refill, vary
from vnbgeo.selection.local_search.solution import Lease, Members
from vnbgeo.selection.local_search.subproblems import Frame, Window, needs_windows

_BROOD = 4
_CROSSOVER = 0.6
_LARGEST_AREA = 12  # stations
_SEED_NOISE = 0.15
_SEED_SIZE_BIAS = 0.3
_MOST_PRUNED = 100  # stations of a seed: pruning slices once for each
_SWEEPS = 2  # that a child is given in a window
_WINDOW_SHARE = 0.3  # of the scenarios


@dataclass(frozen=True, eq=False)
class Breeder:
    atlas: Atlas
    markup: Floats  # on the cost of each of the atlas's useful stations
    folds: Folds
    fitness: CellFitness

    def seed(self, start: Lease, clock: Clock, rng: np.random.Generator) -> Lease:
        """A greedy selection on a few scenarios, with noisy prices and a taste for one size of station."""
        useful, coverage = self.atlas.useful, start.coverage
        taste = self.markup * coverage.capacity[useful] ** rng.normal(0.0, _SEED_SIZE_BIAS)
        price = coverage.cost[useful] * taste * rng.lognormal(0.0, rng.uniform(0, _SEED_NOISE), len(useful))
        lease = few if (few := sketch(start)) is not start else start.on(self.folds.pick(rng))
        for grown in additions(lease, useful, price, TRIALS):
            lease = grown
            if clock.expired:
                break
        if len(lease.members) <= _MOST_PRUNED:
            lease = make_way(lease, lease.members, self.atlas)
        return start.changed_to(lease.members)

    def child(self, mother: Lease, father: Lease, clock: Clock, rng: np.random.Generator) -> Lease:
        """A child that beats its mother on all the scenarios, or else the mother."""
        if needs_windows(mother):
            return self._child_in_window(mother, father, clock, rng)
        sample = mother.on(self.folds.pick(rng))
        if crossed := self._crossed(mother.members, father.members, rng):
            child = _repaired(sample, crossed, self.atlas, rng)
        else:
            child = vary(sample, self.atlas, rng)
        return self.folds.improved(mother, child.members, rng) or mother

    def _child_in_window(self, mother: Lease, father: Lease, clock: Clock, rng: np.random.Generator) -> Lease:
        frame = Frame.around(int(rng.choice(self.atlas.useful)), mother, self.atlas)
        if not frame.inner:
            return mother
        window = Window.of(mother.on(mother.some_rows(_WINDOW_SHARE, rng)), frame)
        child, genes = window.lease, (mother.members ^ father.members) & set(frame.candidates.tolist())
        if crossed := self._crossed(mother.members, mother.members ^ genes, rng):
            child = _repaired(child, window.own(crossed), window.atlas, rng)
        child = walk(child, window.atlas, 0.0, _SWEEPS, clock, rng)
        changed = mother.changed_to(mother.members ^ window.in_whole(child.members ^ window.lease.members))
        return changed if changed.beats(mother) else mother

    def _crossed(self, mother: Members, father: Members, rng: np.random.Generator) -> Members | None:
        """The fittest of a brood by its exact cells, unless this child is to come by mutation."""
        if mother == father or rng.random() >= _CROSSOVER:
            return None
        brood = dict.fromkeys(mother ^ self._area(mother ^ father, rng) for _ in range(_BROOD))
        return self.fitness.fittest(list(brood))

    def _area(self, differing: Members, rng: np.random.Generator) -> Members:
        """Neighbouring stations on which the parents differ: there the child follows its father."""
        centre = sorted(differing)[rng.integers(len(differing))]
        return frozenset(self.atlas.nearest(centre, differing, 2 + draw(range(_LARGEST_AREA - 1), rng)))


def _repaired(mother: Lease, members: Members, atlas: Atlas, rng: np.random.Generator) -> Lease:
    """Fix the seam of a crossover: fill the gaps, then drop what no longer pays."""
    filled = refill(mother.changed_to(members), atlas.around(mother.members - members, members), rng)
    return make_way(filled, filled.members - mother.members, atlas)
