"""The walk of `exchanges`, compiled whole and on demand in whole units. It takes far more steps in a second.

A step drops a station, or two neighbours, and fills the vacancy with up to two others. It knows no fees.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Floats, Ints
from vnbgeo.runtime.clock import Clock
from vnbgeo.runtime.kernels import kernel
from vnbgeo.selection.local_search.exchanges import NEIGHBOURS, PAIR, SPLIT, VACANCY_TRIALS
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.slicing.disk.matching import Matchings, matchings_of, most_gain, rematch, rematch_all

# Scenarios after which a trial may be given up, because the rest are likely to disappoint too.
_SEEN_FIRST = 3
_STEPS_AT_ONCE = 200  # between two looks at the clock
_TIE = 1e-9  # of the objective: a smaller gain is rounding error
_NOW, _VACANCY, _HALF_FILLED, _TRIAL = range(4)
_VERSIONS = 4
_NONE = -1


class _Walk(NamedTuple):
    cost: Floats  # by station
    optional: Bools
    separation: Floats  # [station, station]: under 1 where they overlap
    version: Ints  # which version of the matchings has each of the four roles
    objective: Floats  # by version
    candidate: Bools  # for the present vacancy
    profit: Floats  # of each candidate: at least its gain, less its cost
    key: Floats  # scratch space, by station


def quick_walk(
    solution: SlicedSolution,
    index: NeighbourIndex,
    temperature: float,
    sweeps: int,
    clock: Clock,
    rng: np.random.Generator,
) -> SlicedSolution | None:
    """As `exchanges.walk`, for a subproblem on all its scenarios; or nothing if it cannot be walked so.

    Scenarios of unequal weights, as from a history, are left to the exact walk, which does better on them.
    """
    instance = solution.instance
    if instance.fees or np.ptp(instance.table.probability):
        return None
    matchings = matchings_of(instance.table, solution.positions, _VERSIONS, rng)
    if matchings is None:
        return None
    cost, everyone = instance.cost, np.arange(len(instance.cost))
    walk = _Walk(
        cost,
        ~instance.stations.required,
        np.array([index.separation(each, everyone) for each in everyone.tolist()]),
        np.arange(_VERSIONS),
        np.full(_VERSIONS, solution.cost - matchings.unit @ matchings.spare[0, :, -1]),
        np.zeros(len(cost), np.bool_),
        *np.zeros((2, len(cost))),
    )
    steps = sweeps * len(solution.members - index.required)
    for done in range(0, steps, _STEPS_AT_ONCE):
        if not clock.expired:
            _steps(matchings, walk, min(_STEPS_AT_ONCE, steps - done), temperature, rng)
    now = walk.version[_NOW]
    return solution.changed_to(matchings.leased[now, : matchings.size[now]].tolist())


@kernel
def _steps(m: Matchings, walk: _Walk, steps: int, temperature: float, rng: np.random.Generator) -> None:
    for _ in range(steps):
        role = _step(m, walk, temperature, rng)
        walk.version[_NOW], walk.version[role] = walk.version[role], walk.version[_NOW]


@kernel
def _step(m: Matchings, walk: _Walk, temperature: float, rng: np.random.Generator) -> int:
    """Returns the role of the version to go on from."""
    version, objective, key = walk.version, walk.objective, walk.key
    now, vacancy, half_filled = version[_NOW], version[_VACANCY], version[_HALF_FILLED]
    ceiling = objective[now] * (1 - _TIE) - temperature * np.log(1.0 - rng.random())

    _clear(key)
    for place in range(m.size[now]):
        station = m.leased[now, place]
        key[station] = rng.random() if walk.optional[station] else np.inf
    dropped = _take_least(key)
    if dropped == _NONE:
        return _NOW
    neighbour = _NONE
    if rng.random() < PAIR:
        for station in range(len(key)):
            key[station] = walk.separation[dropped, station] if key[station] < np.inf else np.inf
        neighbour = _draw(key, NEIGHBOURS, rng)
    objective[vacancy] = _lease(m, walk, now, vacancy, dropped, neighbour, _NONE) + rematch_all(
        m, now, vacancy
    )

    for station in range(len(key)):
        near = walk.separation[dropped, station] < 1 or (
            neighbour != _NONE and walk.separation[neighbour, station] < 1
        )
        walk.candidate[station] = near and walk.optional[station]
    for place in range(m.size[now]):
        walk.candidate[m.leased[now, place]] = False
    if _filled(m, walk, vacancy, min(ceiling, objective[vacancy]), temperature, rng):
        return _TRIAL
    if objective[vacancy] < ceiling:
        return _VACANCY
    if neighbour == _NONE and rng.random() >= SPLIT:
        return _NOW

    first = _first_of_two(walk, objective[vacancy] - ceiling, rng)
    if first == _NONE:
        return _NOW
    cost = _lease(m, walk, vacancy, half_filled, _NONE, _NONE, first)
    objective[half_filled] = cost + rematch_all(m, vacancy, half_filled)
    walk.candidate[first], walk.candidate[dropped] = False, True
    return _TRIAL if _filled(m, walk, half_filled, ceiling, temperature, rng) else _NOW


@kernel
def _filled(
    m: Matchings, walk: _Walk, vacancy: int, ceiling: float, temperature: float, rng: np.random.Generator
) -> bool:
    """Whether one of the likeliest candidates takes the objective under `ceiling`. If so, it is the trial."""
    trial, key, rows = walk.version[_TRIAL], walk.key, len(m.unit)
    _clear(key)
    for station in range(len(key)):
        if walk.candidate[station]:
            profit = -walk.cost[station]
            for row in range(rows):
                profit += m.unit[row] * most_gain(m, vacancy, row, station)
            walk.profit[station] = profit
            if walk.objective[vacancy] - profit < ceiling:
                key[station] = temperature * np.log(-np.log(1.0 - rng.random())) - profit
    for _ in range(VACANCY_TRIALS):
        station = _take_least(key)
        if station == _NONE:
            break
        _lease(m, walk, vacancy, trial, _NONE, _NONE, station)
        least, overstated = walk.objective[vacancy] - walk.profit[station], 0.0
        for row in range(rows):
            gained = -m.spare[vacancy, row, len(key)] - rematch(m, vacancy, trial, row)
            overstated += m.unit[row] * (most_gain(m, vacancy, row, station) - gained)
            likely = (1 + rows / (row + 1)) / 2 if row + 1 >= _SEEN_FIRST else 1.0
            if least + likely * overstated >= ceiling:
                break
        else:
            walk.objective[trial] = least + overstated
            return True
    return False


@kernel
def _first_of_two(walk: _Walk, wanted: float, rng: np.random.Generator) -> int:
    """Two stations gain no more together than apart, which rules out many. The rest stay candidates."""
    most, count = 0.0, 0
    for station in range(len(walk.key)):
        most = max(most, walk.profit[station] if walk.candidate[station] else 0.0)
    _clear(walk.key)
    for station in range(len(walk.key)):
        profit, cost = walk.profit[station], walk.cost[station]
        walk.candidate[station] &= profit > 0 and profit + most > wanted
        if walk.candidate[station]:
            walk.key[station], count = cost / (cost + profit), count + 1
    return _draw(walk.key, count, rng)


@kernel
def _lease(
    m: Matchings, walk: _Walk, source: int, target: int, dropped: int, neighbour: int, added: int
) -> float:
    """Give `target` the stations of `source` with those changes, and return their cost."""
    count, cost = 0, 0.0
    for place in range(m.size[source] + 1):
        station = m.leased[source, place] if place < m.size[source] else added
        if station != _NONE and station != dropped and station != neighbour:
            m.leased[target, count], count, cost = station, count + 1, cost + walk.cost[station]
    m.size[target] = count
    return cost


@kernel
def _clear(key: Floats) -> None:
    for station in range(len(key)):
        key[station] = np.inf


@kernel
def _take_least(key: Floats) -> int:
    """The station with the least finite key, which is then cleared."""
    best, least = _NONE, np.inf
    for station in range(len(key)):
        if key[station] < least:
            best, least = station, key[station]
    if best != _NONE:
        key[best] = np.inf
    return best


@kernel
def _draw(key: Floats, among: int, rng: np.random.Generator) -> int:
    """One of so many stations with the least keys, with a chance that falls as 1 / rank."""
    station = _NONE
    for _ in range(int((among + 1.0) ** rng.random())):
        station = _take_least(key)
    return station
