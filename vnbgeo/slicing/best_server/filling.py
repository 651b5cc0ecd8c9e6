"""The slicing rule within one server, for many servers at once.

A server fills its capacity by falling priority, and within a priority by falling u, which serves the most.
Points that are equal in both form a class. Only one class is served in part, and its services share what is
left for it so that their satisfaction ÷ target at this server is max-min fair.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vnbgeo.model import Floats, Ints, Terms


class Requests(NamedTuple):
    """What points ask of their servers. One entry per point."""

    server: Ints
    demand_mbps: Floats
    share: Floats  # u
    service: Ints

    def take(self, which: Ints) -> "Requests":
        return Requests(self.server[which], self.demand_mbps[which], self.share[which], self.service[which])

    def followed_by(self, others: "Requests") -> "Requests":
        return Requests(
            np.append(self.server, others.server),
            np.append(self.demand_mbps, others.demand_mbps),
            np.append(self.share, others.share),
            np.append(self.service, others.service),
        )


def granted_mbps(requests: Requests, capacity_mbps: Floats, services: Sequence[Terms] = ()) -> Floats:
    """The rate delivered for each request.

    Parameters
    ----------
    requests
        Each names a position in `capacity_mbps`.
    capacity_mbps
        Per server.
    services
        Their priorities and targets. With none, each server delivers the most that it can.
    """
    load_mbps = np.bincount(requests.server, requests.demand_mbps / requests.share, len(capacity_mbps))
    contested = np.flatnonzero((load_mbps > capacity_mbps)[requests.server] & (requests.demand_mbps > 0))
    granted = requests.demand_mbps.astype(np.float64)
    if len(contested):
        priority = (
            np.array([each.priority for each in services])[requests.service]
            if services
            else np.zeros(len(granted))
        )
        order = contested[
            np.lexsort((-requests.share[contested], -priority[contested], requests.server[contested]))
        ]
        granted[order] = _fill(requests.take(order), priority[order], capacity_mbps, services)
    return granted


def _fill(requests: Requests, priority: Floats, capacity_mbps: Floats, services: Sequence[Terms]) -> Floats:
    """The requests are in the order in which they are served."""
    server, demand_mbps, share, _ = requests
    opens = np.append(True, (np.diff(server) != 0) | (np.diff(priority) != 0) | (np.diff(share) != 0))
    member, owner = np.cumsum(opens) - 1, server[opens]
    # In shares of the server's capacity, and capped, so that one vast class costs the others no digits.
    need = np.bincount(member, demand_mbps / share) / capacity_mbps[owner]
    before = np.append(0.0, np.cumsum(np.minimum(need, 1.0)))
    left = 1 - (before[:-1] - before[np.searchsorted(owner, owner)])
    served = np.clip(left / need, 0.0, 1.0)[member]
    if len(services) > 1:
        served = _shared_fairly(
            requests, served, np.array([each.target_satisfaction or 1.0 for each in services])
        )
    return demand_mbps * served


def _shared_fairly(requests: Requests, served: Floats, target: Floats) -> Floats:
    """The share served of each request, with what a class gets in part divided anew among its services.

    At level θ a service has θ × target × its demand at the server, as far as its part of the class allows.
    The total is linear in θ between the levels at which a service begins or ends, so interpolation is exact.
    """
    partial = (served > 0) & (served < 1)
    if not partial.any():
        return served
    servers, row = np.unique(requests.server, return_inverse=True)
    cell = row * len(target) + requests.service

    def table(mbps: Floats) -> Floats:
        return np.bincount(cell, mbps, len(servers) * len(target)).astype(np.float64).reshape(-1, len(target))

    worth = target * table(requests.demand_mbps)
    had, room = table(requests.demand_mbps * (served == 1)), table(requests.demand_mbps * partial)
    spare = table(requests.demand_mbps * served * partial).sum(axis=1)

    levels = np.sort(np.hstack([had, had + room]) / np.tile(np.where(worth > 0, worth, 1.0), 2), axis=1)
    given = np.clip(levels[:, :, None] * worth[:, None] - had[:, None], 0.0, room[:, None])
    totals, rows = given.sum(axis=2), np.arange(len(servers))
    above = np.clip((totals < spare[:, None]).sum(axis=1), 1, levels.shape[1] - 1)
    low, high = given[rows, above - 1], given[rows, above]
    rise = (high - low).sum(axis=1)
    part = np.clip((spare - low.sum(axis=1)) / np.where(rise > 0, rise, 1.0), 0.0, 1.0)
    fair = (low + part[:, None] * (high - low)) / np.where(room > 0, room, 1.0)
    return np.where(partial, fair.ravel()[cell], served)
