"""Moves for whole providers, whose fees may be far more than any one site can pay for.

A set of providers is tried by a search in which their fees count as paid, and all others are barred.
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from vnbgeo.coverage.margin import range_m
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection.local_search.instance import Instance
from vnbgeo.selection.local_search.solution import Members, SlicedSolution

Providers = frozenset[int]  # their groups among the fees
Fill = Callable[[SlicedSolution], SlicedSolution]

_PASSES = 3  # over all changes of the set: more may find one more gain, and each refills for every provider
_MOST_SWAPS = 16  # if one provider can replace another in more ways than this, they only come and go singly


def providers_of(instance: Instance, stations: Members | None = None) -> Providers:
    """Those of the stations' providers, or of all, whose fee can be spared."""
    if not instance.fees:
        return frozenset()
    provider = instance.fees.provider
    own = np.unique(provider if stations is None else provider[sorted(stations)])
    own = own[(instance.fees.fee[own] > 0) & (instance.fees.fee[own] < np.inf)]
    return frozenset(own.tolist()) - frozenset(provider[instance.stations.required].tolist())


def restricted(solution: SlicedSolution, wanted: Providers) -> SlicedSolution:
    """Less the stations of other providers, and valued as if those were barred and these were paid."""
    instance = solution.instance
    assert instance.fees
    barred, fee = sorted(providers_of(instance) - wanted), instance.fees.fee.copy()
    fee[sorted(wanted)], fee[barred] = 0.0, np.inf
    kept = solution.positions[~np.isin(instance.fees.provider[solution.positions], barred)]
    return solution.changed_to(kept.tolist()).valued_by(instance.with_fees(fee))


def with_providers(solution: SlicedSolution, wanted: Providers, fill: Fill) -> SlicedSolution:
    """Made again from those providers, wherever one of them is new or another has gone."""
    instance = solution.instance
    assert instance.fees
    pool, leased = instance.stations, solution.positions
    new = np.isin(instance.fees.provider, sorted(wanted - providers_of(instance, solution.members)))
    if new.any() and len(leased):
        spots = np.column_stack([pool.x, pool.y])
        apart_m = KDTree(spots[new]).query(spots[leased])[0]
        leased = leased[(apart_m > range_m(pool)[leased]) | pool.required[leased]]
    return fill(restricted(solution.changed_to(leased.tolist()), wanted)).valued_by(instance)


def other_providers(instance: Instance, members: Members, rng: np.random.Generator) -> Providers:
    """The providers of `members` with one more, one fewer, or one for another."""
    everyone = sorted(providers_of(instance))
    return providers_of(instance, members) ^ set(rng.choice(everyone, rng.integers(1, 3)).tolist())


def better_providers(best: SlicedSolution, fill: Fill, clock: Clock) -> Iterator[SlicedSolution]:
    """Ever better solutions, by local search among sets of providers: from all, and from those of `best`."""
    instance, tried = best.instance, set[Providers]()
    if not (everyone := providers_of(instance)) or clock.expired:
        return
    for solution in with_providers(best, everyone, fill), best:
        if solution.beats(best):
            yield (best := solution)
        for _ in range(_PASSES):
            before, own = solution, providers_of(instance, solution.members)
            for change in _changes(own, everyone - own):
                wanted = providers_of(instance, solution.members) ^ change
                if wanted not in tried and not clock.expired:
                    tried.add(wanted)
                    changed = with_providers(solution, wanted, fill)
                    solution = changed if changed.beats(solution) else solution
                    if solution.beats(best):
                        yield (best := solution)
            if solution is before:
                break


def _changes(own: Providers, others: Providers) -> list[set[int]]:
    swaps = product(sorted(own), sorted(others)) if len(own) * len(others) <= _MOST_SWAPS else ()
    return [*({each} for each in (*sorted(own), *sorted(others))), *map(set, swaps)]
