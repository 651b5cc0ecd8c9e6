from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from tests.builders import square_problem, square_service, stations_at
from tests.selection.test_best_server import in_closed_form_mbps, optimum
from tests.slicing.best_server import DISK
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.relaxation.headroom import Headroom
from vnbgeo.selection.on_cells.search import CellSearch
from vnbgeo.study.methods import SelectionSettings


def overload_mbps(service, capacity_mbps, load_mbps):
    counts = np.arange(service.points + 1)
    excess_mbps = np.maximum(counts * service.total_mbps / service.points - capacity_mbps, 0)
    return binom.pmf(counts, service.points, load_mbps[:, None] / service.total_mbps) @ excess_mbps


def bounded_mbps(headroom, station, load_mbps):
    ends = headroom.capacity_mbps[station] - np.cumsum(headroom.mbps[station, ::-1])[::-1]
    used = np.clip(load_mbps[:, None] - ends, 0, headroom.mbps[station])
    return used @ headroom.slope[station] + np.maximum(load_mbps - headroom.capacity_mbps[station], 0)


@pytest.mark.parametrize("points", [1, 2, 7, 60, 2000])
def test_the_steps_lie_just_under_the_expected_overload(points):
    service = square_service(points=points)
    shares = np.array([1e-4, 0.03, 0.2, 0.5, 0.99, 1.0, 3.0])
    stations = stations_at(np.arange(7.0), np.zeros(7), 500, shares * service.total_mbps)
    headroom, load_mbps = Headroom.against_chance(stations, service), np.linspace(0, service.total_mbps, 400)
    for station, capacity_mbps in enumerate(stations.capacity_mbps):
        exact, bounded = (
            overload_mbps(service, capacity_mbps, load_mbps),
            bounded_mbps(headroom, station, load_mbps),
        )
        assert (bounded <= exact + 1e-9).all()
        if points >= 60 and 0.1 < shares[station] < 0.9:
            assert (exact - bounded).max() < 0.1 * overload_mbps(
                service, capacity_mbps, np.array([capacity_mbps])
            )


def test_twins_are_allowed_the_steadier_load_of_their_pool():
    service = square_service(points=100)
    twins = stations_at([5, 5], [5, 5], 500, np.array([0.1, 0.3]) * service.total_mbps)
    headroom, load_mbps = Headroom.against_chance(twins, service), np.linspace(0, service.total_mbps, 200)
    both = bounded_mbps(headroom, 0, load_mbps / 4) + bounded_mbps(headroom, 1, 3 * load_mbps / 4)
    assert (both <= overload_mbps(service, twins.capacity_mbps.sum(), load_mbps) + 1e-9).all()
    for station, capacity_mbps in enumerate(twins.capacity_mbps):
        assert (
            bounded_mbps(headroom, station, load_mbps)
            <= overload_mbps(service, capacity_mbps, load_mbps) + 1e-9
        ).all()


@pytest.mark.parametrize(("seed", "goal"), [(0, {"alpha": 20.0}), (1, {"alpha": 6.0}), (2, {"budget": 4.5})])
@pytest.mark.slow
def test_the_bound_that_counts_chance_lies_between_the_plain_one_and_the_optimum(seed, goal):
    rng, service = np.random.default_rng(seed), square_service(points=30)
    x, y = rng.uniform(0, 1000, (2, 8))
    x[0], y[0] = x[1], y[1]
    stations = stations_at(
        x, y, 900.0, rng.uniform(0.15, 0.4, 8) * service.total_mbps, rng.uniform(0.8, 1.5, 8)
    )
    problem, settings = square_problem(replace(stations, coverage=DISK), service), SelectionSettings(**goal)
    search = CellSearch.of(problem, Sampler.of(problem, 0).scenarios("selection", 2), AlphaGoal(1.0))
    best = optimum(problem.stations, settings.goal, lambda leased: in_closed_form_mbps(search, leased))
    leased = np.arange(8) < 4
    plain = mean_demand_bound(replace(problem, stations=stations), settings, leased)
    assert plain + 0.05 * (best - plain) < mean_demand_bound(problem, settings, leased) <= best
