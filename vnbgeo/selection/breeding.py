"""How `ga` makes its first individuals, and children from them."""

from dataclasses import dataclass

import numpy as np

from vnbgeo.selection.fitness import CellFitness
from vnbgeo.selection.folds import Folds
from vnbgeo.selection.lease import Lease, Members
from vnbgeo.selection.moves import Atlas, draw, fill, make_way, refill, vary

_BROOD = 4
_CROSSOVER = 0.6
_LARGEST_AREA = 12  # stations
_SEED_NOISE = 0.15
_SEED_SIZE_BIAS = 0.3


@dataclass(frozen=True, eq=False)
class Breeder:
    atlas: Atlas
    folds: Folds
    fitness: CellFitness

    def seed(self, start: Lease, rng: np.random.Generator) -> Lease:
        """A greedy selection on one fold, with noisy prices and a taste for small or large stations."""
        useful, coverage = self.atlas.useful, start.coverage
        taste = coverage.capacity[useful] ** rng.normal(0.0, _SEED_SIZE_BIAS)
        price = coverage.cost[useful] * taste * rng.lognormal(0.0, rng.uniform(0, _SEED_NOISE), len(useful))
        filled = fill(start.on(self.folds.pick(rng)), useful, price)
        return start.changed_to(make_way(filled, filled.members, self.atlas).members)

    def child(self, mother: Lease, father: Lease, rng: np.random.Generator) -> Lease:
        """A child that beats its mother on all the scenarios, or else the mother."""
        sample = mother.on(self.folds.pick(rng))
        if mother.members != father.members and rng.random() < _CROSSOVER:
            brood = dict.fromkeys(self._crossed(mother.members, father.members, rng) for _ in range(_BROOD))
            child = self._repaired(sample, min(brood, key=self.fitness.cost), rng)
        else:
            child = vary(sample, self.atlas, rng)
        return self.folds.improved(mother, child.members, rng) or mother

    def _crossed(self, mother: Members, father: Members, rng: np.random.Generator) -> Members:
        """The mother's stations, but the father's in an area around one on which they differ."""
        differing = mother ^ father
        centre = sorted(differing)[rng.integers(len(differing))]
        size = 2 + draw(range(_LARGEST_AREA - 1), rng)
        return mother ^ frozenset(self.atlas.nearest(centre, differing, size))

    def _repaired(self, mother: Lease, members: Members, rng: np.random.Generator) -> Lease:
        """Mend the seam of a crossover: fill the gaps, then drop what no longer pays."""
        candidates = self.atlas.around(mother.members - members, members)
        filled = refill(mother.changed_to(members), candidates, rng)
        return make_way(filled, filled.members - mother.members, self.atlas)
