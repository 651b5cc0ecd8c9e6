"""Every method and bound on disks, sectors and signal rasters together, with site and provider fees."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.builders import points_at, square_problem, square_service, stations_at, with_fees
from tests.coverage.shaped import aimed, drawn_as_rasters, mixed_pool, plain_margins_db
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.coverage.margin import twin_ranks
from vnbgeo.demand import Sampler
from vnbgeo.errors import InputError
from vnbgeo.model import CoverageModel, Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection import select
from vnbgeo.selection.local_search.annealing import Cooling
from vnbgeo.selection.on_cells.search import CellSearch
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

pytestmark = pytest.mark.slow

RULES = [
    pytest.param(CoverageModel(model, association=association), id=f"{model}-{association}")
    for model, association in product(["disk", "graded"], ["any", "best-server"])
]
BEST_SERVER = CoverageModel(association="best-server")
GOALS = {"alpha": 1.5}, {"budget": 3.5}


def seeds(quick, count):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, count))]


def case(seed, coverage, count=6, services=1):
    """The stations of a mast are a site, and the masts belong to two providers in turn."""
    rng, mast = np.random.default_rng(seed), np.arange(count) // 3
    site_fee, provider_fee = rng.uniform(0, 1, count)[mast], rng.choice([0.0, 0.4, 1.5], 2)[mast % 2]
    pool = with_fees(mixed_pool(seed, coverage, count), mast, site_fee, mast % 2, provider_fee)
    demands = (
        square_service(f"s{each}", 12 / services, 14, weights=rng.lognormal(size=(4, 4)))
        for each in range(services)
    )
    return square_problem(pool, *demands)


def selections(stations, goal):
    every = map(np.array, product([False, True], repeat=len(stations)))
    return [leased for leased in every if goal.affords(stations.lease_cost(leased))]


def plainly_served_mbps(points, margin_db, stations):
    """A linear program, on margins by [point, station]. Ties go by the documented ranks."""
    share = np.minimum(1, np.log2(1 + 10 ** (margin_db / 10)) / np.log2(101))
    share = np.where(margin_db >= 0, share if stations.coverage.graded else 1.0, 0.0)
    if stations.coverage.best_server and len(stations):
        rank = twin_ranks(stations)
        best = np.where(margin_db == margin_db.max(axis=1, keepdims=True), rank, np.inf).min(axis=1)
        share *= rank == best[:, None]
    point, station = np.nonzero(share)
    if not len(point):
        return 0.0
    asks, uses = np.eye(len(points))[:, point], np.eye(len(stations))[:, station] / share[point, station]
    most = np.append(points.demand_mbps, stations.capacity_mbps)
    return -linprog(-np.ones(len(point)), np.vstack([asks, uses]), most).fun


@pytest.mark.parametrize("coverage", RULES)
@pytest.mark.parametrize("seed", seeds(1, 3))
def test_sdep_equals_brute_force_and_ga_is_within_one_percent(seed, coverage):
    problem, settings = case(seed, coverage), SelectionSettings(gap=0.0, **GOALS[seed % 2])
    stations, goal = problem.stations, settings.goal
    drawn = Sampler.of(problem, seed).scenarios("selection", 2)
    scenarios = Scenarios.of(list(drawn), np.array([0.3, 0.7]))

    def objective(leased):
        unserved_mbps = expected_unserved_mbps(scenarios, stations.take(leased))
        return goal.objective(stations.lease_cost(leased), unserved_mbps)

    best = min(selections(stations, goal), key=objective)
    assert best.any()
    for leased in best, np.ones(len(stations), bool):
        own = stations.take(leased)
        served = [plainly_served_mbps(each, plain_margins_db(own, each.x, each.y), own) for each in scenarios]
        assert expected_unserved_mbps(scenarios, own) == pytest.approx(12 - scenarios.probability @ served)

    found = {
        method: select(problem, scenarios, settings.model_copy(update={"method": method}), 1)
        for method in ("sdep", "ga", "greedy")
    }
    assert found["sdep"].objective == pytest.approx(objective(best), abs=1e-5)
    assert found["sdep"].lower_bound == pytest.approx(objective(best), abs=1e-3)
    assert objective(best) - 1e-9 <= found["ga"].objective <= 1.01 * objective(best)
    assert found["greedy"].objective >= objective(best) - 1e-9


@pytest.mark.parametrize(("seed", "coverage"), list(enumerate(each.values[0] for each in RULES)))
def test_on_drawn_demand_ga_is_within_one_percent_and_the_bound_is_under_the_optimum(seed, coverage):
    problem, settings = case(seed + 4, coverage, count=7), SelectionSettings(**GOALS[seed // 3])
    stations, sampler = problem.stations, Sampler.of(problem, seed)
    many = sampler.scenarios("selection", 300)

    def objective(leased):
        unserved_mbps = expected_unserved_mbps(many, stations.take(leased))
        return settings.goal.objective(stations.lease_cost(leased), unserved_mbps)

    best = min(map(objective, selections(stations, settings.goal)))
    found = select(problem, many, settings, seed)
    assert found.objective <= 1.01 * best
    assert 0.5 * best < mean_demand_bound(problem, settings, found.leased, time_limit_s=0.5) <= best


@cache
def probed_search():
    problem = case(3, BEST_SERVER, count=30, services=2)
    twins = problem.stations.take(np.append(np.arange(30), [4, 11, 12]))
    problem = replace(problem, stations=replace(twins, capacity_mbps=twins.capacity_mbps / 2))
    return problem, CellSearch.of(problem, Sampler.of(problem, 0).scenarios("test", 2), AlphaGoal(4.0))


def test_probed_cells_give_what_sampling_does():
    (problem, search), leased = probed_search(), np.arange(33) % 4 != 1
    scenarios, stations = Sampler.of(problem, 0).scenarios("test", 4000), problem.stations.take(leased)
    closed_mbps = search.judged(leased, 1.0, np.random.default_rng(0)).unserved_mbps
    assert closed_mbps == pytest.approx(expected_unserved_mbps(scenarios, stations), rel=0.02)


def test_following_only_the_probes_that_move_equals_starting_afresh():
    (_, search), rng = probed_search(), np.random.default_rng(0)
    start, everywhere = search.start(rng), np.ones(33, bool)
    found = set(search.annealed(start, start.leased, everywhere, 3.0, 100, Cooling(Clock(600)), rng))
    assert len(found) > 3
    for each in found:
        assert each.unserved_mbps == pytest.approx(search.judged(each.leased, 1.0, rng).unserved_mbps)


@pytest.mark.parametrize("shared", ["site", "provider"])
def test_on_cells_a_group_is_leased_although_none_of_it_pays_alone(shared):
    """Either group can serve all. The one with the cheaper stations is the dearer with its fee."""
    x, y = np.tile(np.indices((3, 3)).reshape(2, -1) * 333 + 167.0, 2)
    group = np.arange(18) // 9
    pool = replace(stations_at(x + group, y, 260, 100.0, 0.2 - 0.1 * group), coverage=BEST_SERVER)
    pool = with_fees(pool, **{shared: group, f"{shared}_fee": 30.0 + 2 * group})
    problem = square_problem(pool, square_service(total_mbps=45.0))
    found = select(problem, Sampler.of(problem, 0).scenarios("selection", 2), SelectionSettings(alpha=1), 0)
    assert found.leased.tolist() == (group == 0).tolist()


def three_sector_sites(coverage):
    rng = np.random.default_rng(5)
    x, y = np.repeat(rng.uniform(150, 850, (2, 4)), 3, axis=1)
    pool = stations_at(x, y, 520.0, rng.uniform(1, 2, 12), rng.uniform(0.3, 0.9, 12))
    return replace(pool, coverage=coverage)


def planned(stations):
    problem = square_problem(stations, square_service(total_mbps=8.0))
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 2, 400))
    scenarios = Scenarios.of([points_at(*each, 0.02) for each in zip(x, y, strict=True)])
    found = select(problem, scenarios, SelectionSettings(method="greedy", alpha=1.5), 0)
    return found.leased.tolist(), found.objective


@pytest.mark.parametrize("coverage", RULES)
def test_rasters_drawn_from_sectors_give_their_result_as_the_pixels_shrink(coverage):
    sectors = aimed(three_sector_sites(coverage), np.arange(12) * 120.0 + np.arange(12) // 3 * 35)
    (leased, objective), found = planned(sectors), [planned(drawn_as_rasters(sectors, m)) for m in (150, 4)]
    coarse, fine = (abs(each / objective - 1) for _, each in found)
    assert found[-1][0] == leased
    assert fine < min(0.005, coarse / 2)


@pytest.mark.parametrize("coverage", RULES)
def test_a_sector_of_great_beamwidth_gives_the_disks_result(coverage):
    disks = three_sector_sites(coverage)
    disks = replace(disks, x=disks.x + 40 * np.arange(12))  # on one spot, disks would be twins
    (leased, objective), found = planned(disks), planned(aimed(disks, 30.0 * np.arange(12), 1e6))
    assert found == (leased, pytest.approx(objective, rel=1e-6))
    assert planned(aimed(disks, 30.0 * np.arange(12), 65))[1] > 1.05 * objective


@pytest.mark.parametrize("shapes", ["sectors", "signal rasters"])
def test_the_thesis_ga_refuses_by_name(shapes):
    pool = aimed(stations_at([500], [500]), 0.0)
    problem = square_problem(pool if shapes == "sectors" else drawn_as_rasters(pool, 100))
    scenarios, settings = Scenarios.of([points_at([0], [0])]), SelectionSettings(method="ga-thesis", alpha=1)
    with pytest.raises(InputError, match=f"ga-thesis cannot model {shapes}"):
        select(problem, scenarios, settings, 0)
