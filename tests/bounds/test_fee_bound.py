"""The mean-demand bound with site and provider fees."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from tests.builders import square_problem, square_service, stations_at, with_fees
from tests.selection.fee_cases import fee_problem
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.relaxation import tiles
from vnbgeo.study.methods import SelectionSettings

GOALS = [SelectionSettings(alpha=3.0), SelectionSettings(budget=5.0), SelectionSettings()]


def bound_of(problem, settings):
    return mean_demand_bound(problem, settings, np.ones(len(problem.stations), bool))


def linear_program(problem, groups, settings):
    """On the same tiles, by HiGHS. Its columns are leases, rates, unserved demand and the groups' leases."""
    stations, tiled = problem.stations, tiles.tile_demand(problem, np.ones(len(problem.stations), bool))
    reach, demand, eye = tiled.reach, tiled.demand_mbps, sparse.eye_array
    owner = np.repeat(np.arange(len(stations)), np.diff(reach.start))
    of_station, of_tile = eye(len(stations)).tocsr()[owner], eye(len(demand)).tocsr()[reach.tile]
    used = sparse.diags_array(1 / reach.share) @ of_station if stations.coverage.graded else of_station
    fees, none = np.array([fee for fee, _ in groups]), np.zeros
    rows = [
        ([-sparse.diags_array(stations.capacity_mbps), used.T, None, None], none(len(stations))),
        ([-sparse.diags_array(reach.mbps) @ of_station, eye(len(owner)), None, None], none(len(owner))),
        ([None, -of_tile.T, -eye(len(demand)), None], -demand),
    ]
    for group, (_, own) in zip(np.eye(len(groups)), groups, strict=True):
        rows.append(([np.diag(own * 1.0), None, None, -np.outer(own, group)], none(len(own))))
        rows.append(([None, of_tile.T * own[owner], None, -np.outer(demand, group)], none(len(demand))))
        for other, (_, theirs) in zip(np.eye(len(groups)), groups, strict=True):
            if own.any() and (own <= theirs).all():
                rows.append(([None, None, None, (group - other)[None]], [0.0]))
    if settings.budget is not None:
        rows.append(([stations.cost[None], None, None, fees[None]], [settings.budget]))
    if settings.goal.binds_targets:
        (service,) = problem.services
        allowed = (1 - service.target_satisfaction) * service.total_mbps
        rows.append(([None, None, np.ones((1, len(demand))), None], [allowed]))
    lease, unserved = settings.goal.weights
    return linprog(
        np.r_[lease * stations.cost, none(len(owner)), np.full(len(demand), unserved), lease * fees],
        sparse.block_array([blocks for blocks, _ in rows]),
        np.concatenate([limit for _, limit in rows]),
        bounds=[(int(each), 1) for each in stations.required]
        + [(0, None)] * (len(owner) + len(demand))
        + [(0, 1)] * len(groups),
    ).fun


@pytest.mark.parametrize("settings", GOALS, ids=lambda each: each.goal.name)
@pytest.mark.parametrize(
    ("seed", "coverage"),
    [
        (2, "disk"),
        *(pytest.param(s, "graded" if s % 3 else "disk", marks=pytest.mark.slow) for s in (3, 4, 5)),
    ],
)
def test_the_bound_is_just_under_the_linear_program(seed, coverage, settings, monkeypatch):
    monkeypatch.setattr(tiles, "_LINKS_PER_STATION", 60)
    monkeypatch.setattr("vnbgeo.bounds.mean_demand._meets_binomial_demand", lambda pool: False)  # no chance
    problem, _, groups = fee_problem(seed, coverage, 12)
    leasable, service = problem.stations.leasable, square_service(total_mbps=5.0, target_satisfaction=0.5)
    problem = replace(problem, stations=problem.stations.take(leasable), services=(service,))
    optimum = linear_program(problem, [(fee, own[leasable]) for fee, own in groups], settings)
    assert 0.99 * optimum - 1e-3 <= bound_of(problem, settings) <= optimum + 1e-7


@pytest.mark.parametrize("fee", ["site_fee", "provider_fee"])
def test_stations_that_cover_the_same_ground_cannot_each_pay_a_part_of_their_fee(fee, monkeypatch):
    monkeypatch.setattr(tiles, "_LINKS_PER_STATION", 60)
    stations = with_fees(stations_at([500.0] * 4, 500.0, 800.0, 99.0, 0.1), "one", **{fee: 2.0})
    assert 2.08 <= bound_of(square_problem(stations), SelectionSettings(alpha=1.0)) <= 2.1
