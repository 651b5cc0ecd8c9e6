"""Which providers to deal with. A provider's fee may be more than any local change can pay for, or save."""

from collections.abc import Callable, Iterable

import numpy as np

from vnbgeo.model import Bools, Stations
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.threads import map_threads

_MOST_TRIED = 48  # sets of providers: each takes a short run


def best_bars(
    stations: Stations,
    objective_without: Callable[[Bools, np.random.Generator], float],
    clock: Clock,
    rng: np.random.Generator,
) -> list[Bools]:
    """The stations to bar, for each set of providers that was tried, the best first.

    It tries all the providers that charge a fee, then each alone, and then one more or one fewer than the
    best set for as long as that helps. `objective_without` makes a short run with some stations barred.
    """
    if not (fees := stations.fees):
        return []
    optional = np.setdiff1d(fees.provider[fees.provider > 0], fees.provider[stations.required])
    optional = optional[np.argsort(-fees.fee[optional], kind="stable")].tolist()
    everyone, tried = frozenset(optional), dict[frozenset[int], float]()

    def bar(wanted: frozenset[int]) -> Bools:
        return np.isin(fees.provider, list(everyone - wanted))

    def attempt(sets: Iterable[frozenset[int]]) -> bool:
        new = [each for each in dict.fromkeys(sets) if each not in tried][: (_MOST_TRIED - len(tried)) // 2]
        runs = zip(map(bar, new), rng.spawn(len(new)), strict=True)
        found = map_threads(lambda run: np.inf if clock.expired else objective_without(*run), runs)
        tried.update(zip(new, found, strict=True))
        return bool(new) and not clock.expired

    if everyone and attempt([everyone, *(frozenset({each}) for each in optional)]):
        while attempt(min(tried, key=tried.__getitem__) ^ {each} for each in optional):
            pass
    return [bar(each) for each in sorted(tried, key=tried.__getitem__)]
