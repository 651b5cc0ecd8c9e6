"""Random changes to a selection: of single stations, and of whole sites.

A candidate for a station's place is drawn from the ranking of a probe in that station's cell. So it covers
some of the same ground, whatever the shapes.
"""

from typing import NamedTuple

import numpy as np

from vnbgeo.model import Bools, Ints
from vnbgeo.runtime.kernels import inlined, kernel
from vnbgeo.selection.on_cells.probed import Pool, ProbedCells, next_up

# The chances of a step's kinds, as running sums: swap, add, drop, two for one, one for two. Swaps are taken
# most often, and only the others change the number of stations.
_SWAP, _ADD, _DROP, _MERGE = 0.6, 0.72, 0.8, 0.9
_FAR = 0.5  # the share of additions that are drawn around any candidate, and not around a leased one
# The shares of steps that open and close whole sites throughout, and in half their parts. Such steps cost
# several times as much, and only they can move a fee.
_WHOLE, _HALF_WHOLE = 0.35, 0.15
_ALL_OF_SITE = 0.6  # the share of openings that lease all of a site's stations, and not a random part
# The cheapest of some candidates is taken: up to a few, and a share of those for the probe. More find
# bargains, and vary less.
_FEW_RIVALS, _RIVALS_SHARE = 4, 0.3
_TRIES = 48  # to hit a probe of a cell among all that its server reaches
_NOBODY = -1


class Choice(NamedTuple):
    """What a walk may change, and the change that it is trying."""

    movable: Ints
    barred: Bools
    may_go: Bools  # per station, if it is leased
    droppable: Ints  # the stations that are leased and may go
    changed: Ints  # the stations to lease or drop
    is_changed: Bools


@kernel
def propose(cells: ProbedCells, pool: Pool, choice: Choice, droppable: int, rng: np.random.Generator) -> int:
    """Fill `choice.changed`, and return its count. `droppable` is the count of `choice.droppable`."""
    kind, extent = rng.random(), rng.random()
    drops = 0 if _SWAP <= kind < _ADD else 2 if _DROP <= kind < _MERGE else 1
    adds = 0 if _ADD <= kind < _DROP else 2 if kind >= _MERGE else 1
    whole = 1.0 if extent < _WHOLE else 0.5 if extent < _WHOLE + _HALF_WHOLE else 0.0
    if droppable == 0 or (drops == 0 and rng.random() < _FAR):
        near, drops = choice.movable[_below(len(choice.movable), rng)], 0
    else:
        near = choice.droppable[_below(droppable, rng)]

    count, leaving = 0, near
    for _ in range(drops):
        if leaving != _NOBODY and cells.leased[leaving] and choice.may_go[leaving]:
            count = _change(cells, pool, choice, count, leaving, 1.0 * (rng.random() < whole), rng)
            leaving = _neighbour(cells, pool, choice.changed[_below(count, rng)], rng)
    dropped = count
    for _ in range(adds):
        beside = choice.changed[_below(dropped, rng)] if dropped else near
        share = (1.0 if rng.random() < _ALL_OF_SITE else rng.random()) if rng.random() < whole else 0.0
        station = _candidate(cells, pool, choice, beside, share == 0, rng)
        if station != _NOBODY:
            count = _change(cells, pool, choice, count, station, share, rng)
    for station in choice.changed[:count]:
        choice.is_changed[station] = False
    return count


@inlined
def _below(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)


@kernel
def _change(
    cells: ProbedCells,
    pool: Pool,
    choice: Choice,
    count: int,
    station: int,
    share: float,
    rng: np.random.Generator,
) -> int:
    """Lease or drop a station, and with it that share of the others at its site. Returns the new count."""
    sites, site, drop = pool.sites, pool.sites.of_station[station], cells.leased[station]
    count = _listed(choice, count, station)
    for place in range(sites.start[site], sites.start[site + 1] if site and share else 0):
        other = sites.station[place]
        free = choice.may_go[other] if drop else not choice.barred[other]
        if free and cells.leased[other] == drop and rng.random() < share:
            count = _listed(choice, count, other)
    return count


@inlined
def _listed(choice: Choice, count: int, station: int) -> int:
    if choice.is_changed[station]:
        return count
    choice.changed[count], choice.is_changed[station] = station, True
    return count + 1


@kernel
def _probe_of(cells: ProbedCells, pool: Pool, station: int, rng: np.random.Generator) -> int:
    """Most likely one in the station's cell, or else one in its reach, if there is any."""
    ranked, server, probe = pool.rankings, pool.servers.of_station[station], _NOBODY
    first, count = ranked.first[server], ranked.first[server + 1] - ranked.first[server]
    for _ in range(_TRIES if count else 0):
        entry = first + _below(count, rng)
        probe = int(np.int64(ranked.point[entry]))
        if ranked.place[entry] <= cells.place[probe]:
            break
    return probe


@inlined
def _twin_at(pool: Pool, place: int, rng: np.random.Generator) -> int:
    """One of the stations of the server at that place in the rankings."""
    servers, server = pool.servers, pool.rankings.server[place]
    if server == len(servers.start) - 1:
        return _NOBODY
    first = servers.start[server]
    return int(servers.station[first + _below(servers.start[server + 1] - first, rng)])


@kernel
def _second_place(cells: ProbedCells, pool: Pool, probe: int) -> int:
    """Where in its ranking the probe would go if its server were down."""
    place = int(np.int64(cells.place[probe]))
    return next_up(cells, pool.rankings, min(place + 1, pool.rankings.start[probe + 1] - 1))


@kernel
def _neighbour(cells: ProbedCells, pool: Pool, station: int, rng: np.random.Generator) -> int:
    """A station whose server would take over a part of this one's cell."""
    probe = _probe_of(cells, pool, station, rng)
    return _NOBODY if probe == _NOBODY else _twin_at(pool, _second_place(cells, pool, probe), rng)


@kernel
def _candidate(
    cells: ProbedCells, pool: Pool, choice: Choice, beside: int, alone: bool, rng: np.random.Generator
) -> int:
    """A station that would take over a part of the cell of `beside`. If `alone`, it shares no new fee."""
    best, least_cost, fees = _NOBODY, np.inf, pool.fees
    probe = _probe_of(cells, pool, beside, rng)
    if probe == _NOBODY:
        return best
    first = pool.rankings.start[probe]
    count = _second_place(cells, pool, probe) - first
    for _ in range(1 + int(rng.random() * (_FEW_RIVALS + _RIVALS_SHARE * count))):
        station = _twin_at(pool, first + _below(count, rng), rng)
        if station != _NOBODY and not cells.leased[station] and not choice.barred[station]:
            site = fees.site[station]
            sharers = 1 if alone else pool.sites.start[site + 1] - pool.sites.start[site]
            fee = 0.0 if alone and cells.in_group[site] else fees.fee[site] / sharers
            cost = (pool.cost[station] + fee) / pool.capacity_mbps[station]
            if cost < least_cost:
                best, least_cost = station, cost
    return best
