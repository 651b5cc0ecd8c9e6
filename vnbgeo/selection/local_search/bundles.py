"""Greedy additions where stations share fees.

A station that does not pay alone may pay beside another of its site. So a site that is not yet leased
competes as a bundle: those of its stations that together gain the most per cost, fees included. Once its fee
is paid, the others compete singly.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vnbgeo.model import Fees, Floats, Ints
from vnbgeo.selection.local_search.solution import FREE, SlicedSolution

_PRICED_AT_ONCE = 24  # offers per call for gain bounds: more waste work on weak ones, and fewer on calls


@dataclass(eq=False)
class _Offer:
    """One station, or the candidates of a site whose fee is unpaid."""

    stations: list[int]
    fee: float
    score: float = np.inf  # at least its gain per price, as long as gains diminish
    priced_on: SlicedSolution | None = None  # the solution whose gain bounds it last took

    def __lt__(self, other: "_Offer") -> bool:
        """The best comes first in a heap."""
        return (-self.score, self.stations[0]) < (-other.score, other.stations[0])


def bundle_additions(
    solution: SlicedSolution, candidates: Ints, price: Floats, trials: int, slack: float
) -> Iterator[SlicedSolution]:
    """As `greedy.additions`, in one pass. `price` stands in for the candidates' typical costs."""
    growth = _Growth(solution, candidates, price)
    while growth.step(trials, slack):
        yield growth.solution


class _Growth:
    """Lazy greedy selection: the offers wait in a heap, by upper bounds on their scores."""

    def __init__(self, solution: SlicedSolution, candidates: Ints, price: Floats) -> None:
        instance, keys = solution.instance, candidates.tolist()
        assert instance.fees
        typical = instance.typical_cost[candidates]
        markup = np.divide(price, typical, out=np.ones(len(price)), where=typical > 0)
        self.solution, self._fees, self._candidates = solution, instance.fees, candidates
        self._cost = dict(zip(keys, instance.cost[candidates].tolist(), strict=True))
        self._markup = dict(zip(keys, markup.tolist(), strict=True))
        self._bound = dict.fromkeys(keys, np.inf)
        self._heap: list[_Offer] = []
        self._offer(candidates)

    def step(self, trials: int, slack: float) -> bool:
        """Take the best of the offers that are sliced, if any pays. Each station sliced is a trial."""
        heap, sliced = self._heap, []
        best: tuple[_Offer, SlicedSolution] | None = None
        while heap and (best is None or (trials > 0 and heap[0].score > slack * best[0].score)):
            if heap[0].priced_on is not self.solution:
                self._price([heapq.heappop(heap) for _ in range(min(_PRICED_AT_ONCE, len(heap)))])
                continue
            offer = heapq.heappop(heap)
            offer.score, added = self._bundle(offer)
            trials -= max(1, len(added.members) - len(self.solution.members))
            if offer.score:
                sliced.append(offer)
                best = (offer, added) if best is None or offer.score > best[0].score else best
        if best is None:
            return False
        for offer in sliced:
            if offer is not best[0]:
                heapq.heappush(heap, offer)
        self._take(*best)
        return True

    def _take(self, offer: _Offer, added: SlicedSolution) -> None:
        provider = self._fees.provider[offer.stations[0]]
        opens_provider = offer.fee and self._fees.unpaid(self.solution.positions)[provider] > 0
        self.solution = added
        if opens_provider:  # which makes all its offers cheaper
            self._heap.clear()
            self._offer(self._candidates)
        elif len(offer.stations) > 1:
            self._offer(np.array(offer.stations))

    def _offer(self, stations: Ints) -> None:
        """Put those of these stations on the heap that are not leased."""
        fees: Fees = self._fees
        unpaid, stations = fees.unpaid(self.solution.positions), stations[~self.solution.leased[stations]]
        site, provider = fees.site[stations], fees.provider[stations]
        keys, due = np.where(unpaid[site] > 0, -site, stations), unpaid[site] + unpaid[provider]
        offers: dict[tuple[int, float], list[int]] = defaultdict(list)
        for station, key, fee in zip(stations.tolist(), keys.tolist(), due.tolist(), strict=True):
            if fee < np.inf:
                offers[key, fee].append(station)
        self._price([_Offer(own, fee) for (_, fee), own in offers.items()])

    def _price(self, offers: list[_Offer]) -> None:
        """Bound their scores anew, and put those on the heap that may pay."""
        solution, bound = self.solution, self._bound
        stale = [each for offer in offers if offer.priced_on is not solution for each in offer.stations]
        if stale:
            for station, gain in zip(stale, solution.gain_bounds(np.array(stale)).tolist(), strict=True):
                bound[station] = min(bound[station], gain)
        for offer in offers:
            offer.score, offer.priced_on = min(offer.score, self._best_case(offer)), solution
            if offer.score:
                heapq.heappush(self._heap, offer)

    def _best_case(self, offer: _Offer) -> float:
        """Its score if every station gained as much as its bound, or 0 if it would not pay even then."""
        gain, cost, best = 0.0, offer.fee, 0.0
        for station in self._ranked(offer.stations, self._bound):
            gain, cost = gain + self._bound[station], cost + self._cost[station]
            best = max(best, self._score(offer, min(gain, self.solution.unserved), cost))
        return best

    def _bundle(self, offer: _Offer) -> tuple[float, SlicedSolution]:
        """Add its stations for as long as each raises the gain per cost. Returns the score and the result."""
        base = grown = self.solution
        gain, cost, bound = 0.0, offer.fee, self._bound
        rest = self._ranked(offer.stations, bound)
        while rest and (gain <= cost or bound[rest[0]] * cost > gain * self._cost[rest[0]]):
            station = rest.pop(0)
            if base.instance.has_budget and not grown.affords(np.array([station]))[0]:
                continue
            added = grown.changed_to(grown.members | {station})
            more, own = grown.unserved - added.unserved, self._cost[station]
            if grown is base:
                self._bound[station] = more
            if more > own and (gain <= cost or more * cost > gain * own):
                grown, gain, cost = added, gain + more, cost + own
                if rest:
                    bound = dict(zip(rest, grown.gain_bounds(np.array(rest)).tolist(), strict=True))
                    rest = self._ranked(rest, bound)
                    if gain + sum(bound[each] - self._cost[each] for each in rest) <= cost:
                        break
        return self._score(offer, gain, cost) if grown.beats(base) else 0.0, grown

    def _ranked(self, stations: list[int], bound: dict[int, float]) -> list[int]:
        """Those that may pay for themselves, most gain per price first."""
        cost, markup = self._cost, self._markup
        paying = [each for each in stations if bound[each] > cost[each]]
        return sorted(paying, key=lambda each: max(cost[each], FREE) * markup[each] / bound[each])

    def _score(self, offer: _Offer, gain: float, cost: float) -> float:
        markup = sum(self._markup[each] for each in offer.stations) / len(offer.stations)
        return gain / max(cost * markup, FREE) if gain > cost else 0.0
