"""Cells of any shape, as the probes that each server holds. A change can be tried, and kept or taken back."""

from typing import NamedTuple, Self

import numpy as np

from vnbgeo.coverage.links import as_floats, link
from vnbgeo.coverage.margin import twin_ranks
from vnbgeo.coverage.rankings import Places, Rankings, rankings
from vnbgeo.demand.probes import Prober
from vnbgeo.model import Bools, Fees, Floats, Ints, Problem, Stations
from vnbgeo.runtime.kernels import inlined, kernel

# More probes measure the cells more closely, and slow every step in proportion.
_PROBES_PER_CELL = 200
_FEWEST_PROBES = 2**13
_MOST_LINKS = 32_000_000  # between probes and servers, at 12 bytes each
_TRIAL_PROBES = 1024  # by which the number of cells and links is judged


class Groups(NamedTuple):
    """Group g has the stations `station[start[g]:start[g + 1]]`."""

    of_station: Ints
    start: Ints
    station: Ints

    @classmethod
    def of(cls, group: Ints) -> Self:
        return cls(group, np.append(0, np.bincount(group).cumsum()), np.argsort(group, kind="stable"))


class Pool(NamedTuple):
    """The stations on offer, and the probes that they reach."""

    capacity_mbps: Floats
    cost: Floats
    fees: Fees
    sites: Groups
    servers: Groups  # of twins
    rankings: Rankings
    service: Places  # per probe
    probe_mbps: Floats  # per service

    @classmethod
    def of(cls, problem: Problem) -> Self:
        stations, services = problem.stations, len(problem.services)
        twins, fees = Groups.of(twin_ranks(stations)), stations.fees or Fees.none(len(stations))
        servers = stations.take(twins.station[twins.start[:-1]])
        prober = Prober(problem.region, problem.densities)
        probes = prober.probes(_probe_count(prober, servers, problem.total_mbps))
        probe_mbps = probes.mbps_by_service(services) / np.bincount(probes.service, minlength=services).clip(
            1
        )
        return cls(
            as_floats(stations.capacity_mbps),
            as_floats(stations.cost),
            Fees(fees.site.copy(), fees.provider.copy(), fees.fee.copy()),
            Groups.of(fees.site.copy()),
            twins,
            rankings(probes, servers),
            probes.service.astype(np.uint32),
            probe_mbps,
        )


def _probe_count(prober: Prober, servers: Stations, total_mbps: float) -> int:
    """A selection has about as many cells as it takes to carry the demand, or to reach it."""
    trial = prober.probes(_TRIAL_PROBES)
    links_per_probe = max(1.0, len(link(trial, servers)) / len(trial))
    cells = max(total_mbps / float(np.median(servers.capacity_mbps)), len(servers) / links_per_probe)
    wanted = max(_FEWEST_PROBES, _PROBES_PER_CELL * min(cells, len(servers)))
    return int(min(wanted, _MOST_LINKS / links_per_probe))


class ProbedCells(NamedTuple):
    """The state of one walk. The last server, which is always up, holds the probes that nobody reaches."""

    leased: Bools  # per station
    in_group: Ints  # per group of the fees: the stations leased
    up: Ints  # per server: the twins leased
    pooled_mbps: Floats  # per server
    held: Ints  # [server, service]: probes
    place: Places  # per probe: that of its server, in the rankings
    # Since the last change was kept or taken back:
    kept_place: Places
    moved: Places  # the probes whose place has changed
    touched: Ints  # the servers whose probes or capacity have changed
    is_touched: Bools
    counts: Ints  # of those two

    @classmethod
    def vacant(cls, pool: Pool) -> Self:
        """For `settle` to fill."""
        servers, probes = len(pool.servers.start), len(pool.service)
        return cls(
            np.zeros(len(pool.cost), np.bool_),
            np.zeros(len(pool.fees.fee), np.int64),
            np.zeros(servers, np.int64),
            np.zeros(servers),
            np.zeros((servers, len(pool.probe_mbps)), np.int64),
            np.zeros(probes, np.uint32),
            np.zeros(probes, np.uint32),
            np.zeros(probes, np.uint32),
            np.zeros(servers, np.int64),
            np.zeros(servers, np.bool_),
            np.zeros(2, np.int64),
        )


MOVED, TOUCHED = range(2)  # in `ProbedCells.counts`


@kernel
def switch(cells: ProbedCells, pool: Pool, station: int) -> float:
    """Lease a station or drop it, but move no probe. Returns the change in the lease cost."""
    sign, server = -1 if cells.leased[station] else 1, pool.servers.of_station[station]
    cells.leased[station] = sign > 0
    cells.up[server] += sign
    cells.pooled_mbps[server] += sign * pool.capacity_mbps[station]
    _touch(cells, server)
    change = pool.cost[station]
    for group in pool.fees.site[station], pool.fees.provider[station]:
        cells.in_group[group] += sign
        change += pool.fees.fee[group] if cells.in_group[group] == (sign > 0) else 0.0
    return float(sign * change)


@kernel
def settle(cells: ProbedCells, pool: Pool) -> None:
    """Give each probe its best server, in cells that hold none."""
    ranked = pool.rankings
    cells.up[-1] = 1
    for probe in range(len(pool.service)):
        cells.place[probe] = cells.kept_place[probe] = place = next_up(cells, ranked, ranked.start[probe])
        cells.held[ranked.server[place], pool.service[probe]] += 1


@inlined
def next_up(cells: ProbedCells, ranked: Rankings, place: int) -> int:
    """The first place in a probe's ranking, from this one on, whose server is up."""
    while not cells.up[ranked.server[place]]:
        place += 1
    return place


@kernel
def follow(cells: ProbedCells, pool: Pool, server: int) -> None:
    """Move the probes that a server wins by being up, or gives up by being down."""
    ranked, place = pool.rankings, cells.place
    entries = range(np.uint64(ranked.first[server]), np.uint64(ranked.first[server + 1]))
    if cells.up[server]:
        for entry in entries:
            if ranked.place[entry] < place[ranked.point[entry]]:
                _move(cells, pool, ranked.point[entry], int(np.int64(ranked.place[entry])))
    else:
        for entry in entries:
            if ranked.place[entry] == place[ranked.point[entry]]:
                _move(
                    cells,
                    pool,
                    ranked.point[entry],
                    next_up(cells, ranked, int(np.int64(ranked.place[entry]))),
                )


@inlined
def _move(cells: ProbedCells, pool: Pool, probe: int, place: int) -> None:
    """Within one change a probe never comes back to its place, since all the servers switch first."""
    former, server = pool.rankings.server[cells.place[probe]], pool.rankings.server[place]
    if cells.place[probe] == cells.kept_place[probe]:
        cells.moved[cells.counts[MOVED]] = probe
        cells.counts[MOVED] += 1
    cells.place[probe] = place
    cells.held[former, pool.service[probe]] -= 1
    cells.held[server, pool.service[probe]] += 1
    _touch(cells, former)
    _touch(cells, server)


@inlined
def _touch(cells: ProbedCells, server: int) -> None:
    if not cells.is_touched[server]:
        cells.is_touched[server], cells.touched[cells.counts[TOUCHED]] = True, server
        cells.counts[TOUCHED] += 1


@kernel
def conclude(cells: ProbedCells, pool: Pool, keep: bool) -> None:
    """Keep the probes where they are, or take them back."""
    server = pool.rankings.server
    for probe in cells.moved[: cells.counts[MOVED]]:
        if keep:
            cells.kept_place[probe] = cells.place[probe]
        else:
            cells.held[server[cells.place[probe]], pool.service[probe]] -= 1
            cells.held[server[cells.kept_place[probe]], pool.service[probe]] += 1
            cells.place[probe] = cells.kept_place[probe]
    for each in cells.touched[: cells.counts[TOUCHED]]:
        cells.is_touched[each] = False
    cells.counts[MOVED] = cells.counts[TOUCHED] = 0
