"""The slicing LP [3.11-3.14] in Pyomo: the readable reference, and the sDEP's second stage.

There is a rate δ only where u is not zero, that is, for each link. Only δ·u is bounded by the demand: the
bound δ ≤ d of [3.14] would starve a distant point beside an idle station.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

from vnbgeo.coverage.association import usable_links
from vnbgeo.coverage.links import Links
from vnbgeo.coverage.rates import link_shares
from vnbgeo.model import Floats, Ints, Points, Stations


def served_by_lp_mbps(points: Points, leased: Stations) -> float:
    """Build and solve the LP, and return the most that can be served [3.11]."""
    links = usable_links(points, leased)
    if not len(links) or not points.demand_mbps.any():
        return 0.0
    # HiGHS's tolerances are absolute, so rates are counted in mean demands.
    unit_mbps = float(points.demand_mbps.mean())
    model = pyo.ConcreteModel()
    demand, capacity = points.demand_mbps / unit_mbps, (leased.capacity_mbps / unit_mbps).tolist()
    add_slicing(model, links, link_shares(links, points, leased), demand, capacity)
    model.objective = pyo.Objective(expr=model.served, sense=pyo.maximize)
    return unit_mbps * Highs().solve(model).incumbent_objective


def add_slicing(
    block: pyo.Block, links: Links, share: Floats, demand: Floats, capacity: Sequence[Any]
) -> None:
    """Give `block` the rates of one scenario, their constraints, and Σδ·u as `served`.

    `share` is u. A capacity is a number, or an expression such as r·z.
    """
    block.rate = pyo.Var(range(len(links)), domain=pyo.NonNegativeReals)  # [3.10], [3.14]
    delivered = [u * rate for u, rate in zip(share.tolist(), block.rate.values(), strict=True)]
    block.served = pyo.Expression(expr=pyo.quicksum(delivered))
    _add_demand_limits(block, links, delivered, demand)
    _add_capacity_limits(block, links, capacity)


def add_best_server(
    block: pyo.Block, links: Links, order: Ints, server: Ints, share: Floats, demand: Floats, leased: pyo.Var
) -> None:
    """After `add_slicing`: a point may use a station only if no better one is leased.

    Parameters
    ----------
    block, links, share, demand
        As for `add_slicing`.
    order
        The links, each point's from its best server to its worst.
    server
        Per station: the same number for twins, which are equally good.
    leased
        z, per station.
    """
    # What a point gets from one server and all worse ones. That keeps the model linear in the links.
    block.from_here_on = pyo.VarList(domain=pyo.NonNegativeReals)
    block.best_server = pyo.ConstraintList()
    for point in np.flatnonzero(np.diff(links.start)):
        asked, from_worse = float(demand[point]), None
        worst_first = order[links.start[point] : links.start[point + 1]][::-1].tolist()
        for _, twins in groupby(worst_first, key=lambda each: server[links.station[each]]):
            received = [] if from_worse is None else [from_worse]
            for each in twins:
                z, delivered = leased[int(links.station[each])], float(share[each]) * block.rate[each]
                block.best_server.add(delivered <= asked * z)  # implied for whole z, but it tightens the LP
                if from_worse is not None:
                    block.best_server.add(from_worse <= asked * (1 - z))
                received.append(delivered)
            from_worse = block.from_here_on.add()
            block.best_server.add(pyo.quicksum(received) <= from_worse)


def _add_demand_limits(block: pyo.Block, links: Links, delivered: Sequence[Any], demand: Floats) -> None:
    """[3.7], [3.12]: no point gets more than it asks for."""
    block.within_demand = pyo.ConstraintList()
    for point in np.flatnonzero(np.diff(links.start)):
        received = pyo.quicksum(delivered[links.start[point] : links.start[point + 1]])
        block.within_demand.add(received <= float(demand[point]))


def _add_capacity_limits(block: pyo.Block, links: Links, capacity: Sequence[Any]) -> None:
    """[3.8], [3.13]: no station gives more than it has."""
    given: dict[int, list[pyo.Var]] = {}
    for station, rate in zip(links.station.tolist(), block.rate.values(), strict=True):
        given.setdefault(station, []).append(rate)
    block.within_capacity = pyo.ConstraintList()
    for station, rates in given.items():
        block.within_capacity.add(pyo.quicksum(rates) <= capacity[station])
