"""The last stage of `ga` for an alpha: simulated annealing, on ever more of the scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads
from vnbgeo.selection.local_search.exchanges import walk
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.quick_walk import quick_walk
from vnbgeo.selection.local_search.solution import Members, SlicedSolution
from vnbgeo.selection.local_search.subproblems import (
    Neighbourhood,
    Subproblem,
    disjoint_neighbourhoods,
    needs_subproblems,
    stations_per_site,
)

# Temperatures, as shares of a leased station's mean cost. A hotter start escapes deeper local optima, and
# takes longer to cool.
_HOT, _COLD = 0.04, 0.006
_FIRST_SHARE = 0.25  # of the scenarios: fewer make the early walks quicker and noisier
_SWEEPS = 4  # in one walk: more search longer between two comparisons on all the scenarios
_QUICK_SWEEPS = 30  # likewise, in a quick walk, which then takes about as long
# For a selection that needs no subproblems: more of each finds better selections in more time.
_CHAINS, _WALKS, _WALK_POINTS = 2, 8, 50_000
_VISITS = 120  # likewise, to each station in subproblems; or half as many as there are stations, if fewer
_LEAST_VISIT_S = 0.012  # what one of those takes on a fast machine
_GRACE = 0.1  # of the time: how far the cooling may lag behind the clock


@dataclass(eq=False)
class Cooling:
    """Cools with the work done, or with the clock if that would run out first."""

    clock: Clock
    first: float = 0.0  # the phase at which it begins
    last: float = 1.0  # and ends
    visits: float | None = None  # to each station in subproblems, if fewer than usual are wanted
    hurried: bool = False

    def phase(self, done: float) -> float:
        """From 0 to 1."""
        due = (self.clock.seconds / max(self.clock.limit_s, 1e-9) - _GRACE) / (1 - 2 * _GRACE)
        self.hurried |= due > done
        progress = max(done, due)
        return self.last if progress >= 1 else self.first + (self.last - self.first) * progress


def anneal(
    solution: SlicedSolution, index: NeighbourIndex, cooling: Cooling, rng: np.random.Generator
) -> Iterator[SlicedSolution]:
    """The selections on the way, which may be worse than `solution`."""
    optional = sorted(solution.members - index.required)
    mean_cost = float(solution.instance.typical_cost[optional].mean()) if optional else 0.0
    search = _in_subproblems if needs_subproblems(solution) else _as_a_whole
    return search(solution, index, mean_cost, cooling, rng)


def annealing_s(solution: SlicedSolution) -> float:
    """About the least time in which a selection that needs subproblems can be annealed unhurried."""
    effort = solution.instance.effort * stations_per_site(solution.instance.fees, solution.positions)
    return _rounds(solution) * len(solution.members) * effort * _LEAST_VISIT_S


def _rounds(solution: SlicedSolution) -> float:
    return min(_VISITS / solution.instance.effort, len(solution.members) / 2)


def _temperature(phase: float) -> float:
    return 0.0 if phase >= 1 else float(_HOT * (_COLD / _HOT) ** phase)


def _share(phase: float) -> float:
    return float(_FIRST_SHARE ** (1 - phase))


def _as_a_whole(
    solution: SlicedSolution,
    index: NeighbourIndex,
    mean_cost: float,
    cooling: Cooling,
    rng: np.random.Generator,
) -> Iterator[SlicedSolution]:
    points = int(np.count_nonzero(solution.instance.table.demand))

    def advance(phase: float, pair: tuple[SlicedSolution, np.random.Generator]) -> SlicedSolution:
        chain, own = pair
        part = chain.on(chain.some_rows(_share(phase) * min(1.0, _WALK_POINTS / points), own))
        return chain.changed_to(
            walk(part, index, mean_cost * _temperature(phase), _SWEEPS, cooling.clock, own).members
        )

    chains, best = [solution] * _CHAINS, solution
    for done in range(_WALKS):
        phase = cooling.phase(done / (_WALKS - 1))
        if phase == 1:
            chains[int(np.argmax([each.objective for each in chains]))] = best
        chains = map_threads(partial(advance, phase), zip(chains, rng.spawn(_CHAINS), strict=True))
        best = min(best, *chains, key=lambda each: each.objective)
        yield best
        if cooling.clock.expired:
            return


def _in_subproblems(
    solution: SlicedSolution,
    index: NeighbourIndex,
    mean_cost: float,
    cooling: Cooling,
    rng: np.random.Generator,
) -> Iterator[SlicedSolution]:
    done, rounds = 0.0, cooling.visits or _rounds(solution)
    while done < 1 + _GRACE and not cooling.clock.expired:
        centres = rng.permutation(sorted(solution.members - index.required)).tolist()
        if not (neighbourhoods := disjoint_neighbourhoods(centres, solution, index)):
            return
        phase = cooling.phase(done)
        part, temperature = (
            solution.on(solution.some_rows(_share(phase), rng)),
            mean_cost * _temperature(phase),
        )
        visits = zip(neighbourhoods, rng.spawn(len(neighbourhoods)), strict=True)
        for change, loss in map_threads(partial(_visit, part, temperature, cooling.clock), visits):
            # Two subproblems may have counted on the same spare capacity.
            changed = part.changed_to(part.members ^ change)
            if changed.objective - part.objective <= max(loss, 0.0) + temperature:
                part = changed
        done += sum(len(each.inner) or 1 for each in neighbourhoods) / len(centres) / rounds
        yield (solution := solution.changed_to(part.members))


def _visit(
    whole: SlicedSolution, temperature: float, clock: Clock, pair: tuple[Neighbourhood, np.random.Generator]
) -> tuple[Members, float]:
    """The stations that a walk in one subproblem adds or drops, and what that loses there."""
    subproblem = Subproblem.of(whole, pair[0])
    before, unit = subproblem.solution, subproblem.solution.instance.unit_cost
    index, own, rng = subproblem.index, temperature / unit, pair[1]
    after = quick_walk(before, index, own, _QUICK_SWEEPS, clock, rng) or walk(
        before, index, own, _SWEEPS, clock, rng
    )
    loss = (after.objective - before.objective) * unit if temperature else 0.0
    return subproblem.in_whole(before.members ^ after.members), loss
