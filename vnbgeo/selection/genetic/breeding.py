"""How `ga` makes its first individuals, and children from them."""

from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Floats
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.genetic.fitness import CellFitness
from vnbgeo.selection.local_search.exchanges import walk
from vnbgeo.selection.local_search.greedy import additions
from vnbgeo.selection.local_search.mini_batches import MiniBatches, subsampled
from vnbgeo.selection.local_search.moves import TRIALS, NeighbourIndex, draw, prune_near, refill, vary
from vnbgeo.selection.local_search.providers import other_providers, providers_of, restricted
from vnbgeo.selection.local_search.solution import Members, SlicedSolution
from vnbgeo.selection.local_search.subproblems import Neighbourhood, Subproblem, needs_subproblems

_BROOD = 4  # children of a crossover, of which the exact cells pick one: more pick better, and vary less
_CROSSOVER = 0.6  # the share of children made by crossover; the others come by mutation
_LARGEST_AREA = 12  # stations taken from the father: more move further, and survive less often
# More noise in the seeds' prices, and more bias to one size of station, make them more varied and worse.
_SEED_NOISE = 0.15
_SEED_SIZE_BIAS = 0.3
_SAME_PROVIDERS = 0.4  # the share of seeds that keep the first selection's; the others try a change
_MOST_PRUNED = 100  # stations of a seed: pruning slices once for each
# For a child in a subproblem: more sweeps, on a larger share of the scenarios, improve it more in more time.
_SWEEPS = 2
_SUBPROBLEM_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Breeder:
    index: NeighbourIndex
    markup: Floats  # on the cost of each of the index's useful stations
    batches: MiniBatches
    fitness: CellFitness
    first: Members  # the best selection before any seed

    def seed(self, start: SlicedSolution, clock: Clock, rng: np.random.Generator) -> SlicedSolution:
        """A greedy selection on a few scenarios, with noisy prices and a bias to one size of station."""
        useful, instance = self.index.useful, start.instance
        bias = self.markup * instance.table.capacity[useful] ** rng.normal(0.0, _SEED_SIZE_BIAS)
        price = (
            instance.typical_cost[useful]
            * bias
            * rng.lognormal(0.0, rng.uniform(0, _SEED_NOISE), len(useful))
        )
        solution = few if (few := subsampled(start)) is not start else start.on(self.batches.pick(rng))
        if providers_of(instance):
            own = rng.random() < _SAME_PROVIDERS
            wanted = providers_of(instance, self.first) if own else other_providers(instance, self.first, rng)
            solution = restricted(solution, wanted)
        for grown in additions(solution, useful, price, TRIALS):
            solution = grown
            if clock.expired:
                break
        if len(solution.members) <= _MOST_PRUNED:
            solution = prune_near(solution, solution.members, self.index)
        return start.changed_to(solution.members)

    def child(
        self, mother: SlicedSolution, father: SlicedSolution, clock: Clock, rng: np.random.Generator
    ) -> SlicedSolution:
        """A child that beats its mother on all the scenarios, or else the mother."""
        if needs_subproblems(mother):
            return self._child_in_subproblem(mother, father, clock, rng)
        sample = mother.on(self.batches.pick(rng))
        if crossed := self._crossed(mother.members, father.members, rng):
            child = _repaired(sample, crossed, self.index, rng)
        else:
            child = vary(sample, self.index, rng)
        return self.batches.improved(mother, child.members, rng) or mother

    def _child_in_subproblem(
        self, mother: SlicedSolution, father: SlicedSolution, clock: Clock, rng: np.random.Generator
    ) -> SlicedSolution:
        neighbourhood = Neighbourhood.around(int(rng.choice(self.index.useful)), mother, self.index)
        if not neighbourhood.inner:
            return mother
        subproblem = Subproblem.of(mother.on(mother.some_rows(_SUBPROBLEM_SHARE, rng)), neighbourhood)
        child, genes = (
            subproblem.solution,
            (mother.members ^ father.members) & set(neighbourhood.candidates.tolist()),
        )
        if crossed := self._crossed(mother.members, mother.members ^ genes, rng):
            child = _repaired(child, subproblem.own(crossed), subproblem.index, rng)
        child = walk(child, subproblem.index, 0.0, _SWEEPS, clock, rng)
        changed = mother.changed_to(
            mother.members ^ subproblem.in_whole(child.members ^ subproblem.solution.members)
        )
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
        area = self.index.nearest(centre, differing, 2 + draw(range(_LARGEST_AREA - 1), rng))
        among = np.array(sorted(differing), np.int64)
        return frozenset(each for station in area for each in self.index.site_of(station, among))


def _repaired(
    mother: SlicedSolution, members: Members, index: NeighbourIndex, rng: np.random.Generator
) -> SlicedSolution:
    """Repair the seam of a crossover: fill the gaps, then drop what no longer pays."""
    filled = refill(mother.changed_to(members), index.around(mother.members - members, members), rng)
    return prune_near(filled, filled.members - mother.members, index)
