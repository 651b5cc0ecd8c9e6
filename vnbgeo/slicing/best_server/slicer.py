"""Slicing from scratch under best-server association, where each server is sliced alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vnbgeo.coverage.association import NO_SERVER, Servers, best_servers
from vnbgeo.coverage.links import Links
from vnbgeo.coverage.rates import link_shares
from vnbgeo.model import Floats, Ints, Points, Stations, Terms
from vnbgeo.slicing.best_server.filling import Requests, granted_mbps
from vnbgeo.slicing.best_server.routing import ServerRouting
from vnbgeo.slicing.incremental import Routing, ScenarioTable
from vnbgeo.slicing.slicer import Slicer, Slices, scenario_of


class BestServerSlicer(Slicer):
    def served_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        batch = _Batch.of(points, bounds, leased)
        served = _totals_mbps(batch.requests(batch.servers.best)[1], batch.capacity_mbps.ravel())
        return served.reshape(batch.capacity_mbps.shape).sum(axis=1)

    def slices(self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]) -> Slices:
        """Twins share each of their points by capacity."""
        batch = _Batch.of(points, bounds, leased)
        point, requests = batch.requests(batch.servers.best)
        rate_mbps = granted_mbps(requests, batch.capacity_mbps.ravel(), services)
        each, station = _members(batch.servers.of_station, batch.servers.best[point])
        rate_mbps = (
            rate_mbps[each] * leased.capacity_mbps[station] / batch.capacity_mbps.flat[requests.server[each]]
        )
        return Slices(point[each], station, rate_mbps, rate_mbps / requests.share[each])

    def unserved_mbps(
        self, points: Points, bounds: Ints, leased: Stations, services: Sequence[Terms]
    ) -> Floats:
        batch = _Batch.of(points, bounds, leased)
        point, requests = batch.requests(batch.servers.best)
        rate_mbps = granted_mbps(requests, batch.capacity_mbps.ravel(), services)
        return points.demand_mbps - np.bincount(point, rate_mbps, len(points))

    def failure_losses_mbps(self, points: Points, bounds: Ints, leased: Stations) -> Floats:
        """A loss is negative if the station's points would be better served by their second best."""
        batch = _Batch.of(points, bounds, leased)
        _, requests = batch.requests(batch.servers.best)
        served = _totals_mbps(requests, batch.capacity_mbps.ravel())
        server = batch.servers.of_station + batch.capacity_mbps.shape[1] * np.arange(len(bounds) - 1)[:, None]
        has_twin = np.bincount(batch.servers.of_station)[batch.servers.of_station] > 1

        rescued = _rescued_mbps(batch, requests, served)[server]
        twinned = server[:, has_twin]
        left_mbps = batch.capacity_mbps.ravel()[twinned] - leased.capacity_mbps[has_twin]
        kept = _totals_mbps(_copies(requests, twinned.ravel()), np.maximum(left_mbps.ravel(), 1e-300))
        rescued[:, has_twin] = kept.reshape(twinned.shape)
        return served[server] - rescued

    def routing(self, table: ScenarioTable) -> Routing:
        return ServerRouting.of_nothing(table)


@dataclass(frozen=True, eq=False)
class _Batch:
    """Each scenario has its own copy of the servers. Requests name them by their place in `capacity_mbps`."""

    points: Points
    scenario: Ints
    leased: Stations
    servers: Servers
    capacity_mbps: Floats  # [scenario, server]

    @classmethod
    def of(cls, points: Points, bounds: Ints, leased: Stations) -> "_Batch":
        servers = best_servers(points, leased)
        pooled_mbps = np.bincount(servers.of_station, leased.capacity_mbps).astype(np.float64)
        return cls(points, scenario_of(bounds), leased, servers, np.tile(pooled_mbps, (len(bounds) - 1, 1)))

    def requests(self, server: Ints) -> tuple[Ints, Requests]:
        """The points that have a `server`, and what they ask of it."""
        points, has_one = self.points, server != NO_SERVER
        point, first_twin = np.flatnonzero(has_one), np.unique(self.servers.of_station, return_index=True)[1]
        links = Links(np.append(0, np.cumsum(has_one)), first_twin[server[point]], len(self.leased))
        place = self.scenario[point] * self.capacity_mbps.shape[1] + server[point]
        share = link_shares(links, points, self.leased)
        return point, Requests(place, points.demand_mbps[point], share, points.service[point])


def _rescued_mbps(batch: _Batch, requests: Requests, served_mbps: Floats) -> Floats:
    """By server: how much more its neighbours would serve if it were gone."""
    point, moved = batch.requests(batch.servers.second)
    count, capacity_mbps = len(served_mbps), batch.capacity_mbps.ravel()
    failed = moved.server + batch.servers.best[point] - batch.servers.second[point]
    pairs, pair = np.unique(failed * count + moved.server, return_inverse=True)
    failed, neighbour = np.divmod(pairs, max(count, 1))
    both = _copies(requests, neighbour).followed_by(moved._replace(server=pair))
    after_mbps = _totals_mbps(both, capacity_mbps[neighbour])
    return np.bincount(failed, after_mbps - served_mbps[neighbour], count).astype(np.float64)


def _totals_mbps(requests: Requests, capacity_mbps: Floats) -> Floats:
    """The most that each server can deliver."""
    return np.bincount(requests.server, granted_mbps(requests, capacity_mbps), len(capacity_mbps)).astype(
        np.float64
    )


def _copies(requests: Requests, servers: Ints) -> Requests:
    """The requests to each of these `servers`, addressed to its position among them."""
    copy, request = _members(requests.server, servers)
    return requests.take(request)._replace(server=copy)


def _members(group_of: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """Every pair of a position in `groups` and a position in `group_of` that hold the same group."""
    order = np.argsort(group_of, kind="stable")
    first, end = (np.searchsorted(group_of[order], groups, side=side) for side in ("left", "right"))
    position = np.repeat(np.arange(len(groups)), end - first)
    return position, order[np.arange(len(position)) + (end - np.cumsum(end - first))[position]]
