from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.optimize import linprog
from scipy.stats import binom

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.validation import enumerated
from vnbgeo.bounds import mean_demand
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler, pixel_mbps
from vnbgeo.model import CoverageModel, Grid, Problem, Raster, Scenarios, Service
from vnbgeo.relaxation import tiles
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings

NOTCHED = shapely.Polygon([(0, 0), (1000, 40), (930, 1000), (500, 450), (30, 900)]) - shapely.box(
    300, 100, 420, 260
)
GRADED = CoverageModel("graded")
GOALS = [SelectionSettings(alpha=2.0), SelectionSettings(budget=3.0), SelectionSettings()]


def bound_of(problem, settings, **limit):
    return mean_demand_bound(problem, settings, np.ones(len(problem.stations), bool), **limit)


def random_problem(seed):
    """Two services: pixels far larger than the tiles on one grid, and far smaller on another."""
    rng = np.random.default_rng(seed)
    services = []
    for grid, target in (Grid(-70, -20, 410, 530, 3, 2), 0.7), (Grid(110, 55, 7, 3, 101, 230), 0.6):
        raster = Raster(grid, 3 * rng.lognormal(size=(grid.rows, grid.columns)))
        services.append(Service(str(target), raster, pixel_mbps(raster, NOTCHED).sum(), 50, 0, target))
    x, y, radius_m, capacity_mbps, cost = rng.uniform(
        [0, 0, 200, 0.5, 0.5], [1000, 800, 600, 2, 1.5], (9, 5)
    ).T
    stations = stations_at(x, y, radius_m, capacity_mbps, cost, ["required"] + ["candidate"] * 8)
    return Problem(NOTCHED, stations, tuple(services))


def linear_program(problem, tiled, settings, whole=False):
    """Leases, rates and unserved demand, on the same tiles, by HiGHS."""
    stations, reach = problem.stations, tiled.reach
    links, places = len(reach.tile), len(tiled.demand_mbps)
    owner = sparse.eye_array(len(stations)).tocsr()[np.repeat(np.arange(len(stations)), np.diff(reach.start))]
    place = sparse.eye_array(places).tocsr()[reach.tile]
    used = sparse.diags_array(1 / reach.share) @ owner if stations.coverage.graded else owner
    rows = [
        ([-sparse.diags_array(stations.capacity_mbps), used.T, None], np.zeros(len(stations))),
        ([-sparse.diags_array(reach.mbps) @ owner, sparse.eye_array(links), None], np.zeros(links)),
        ([None, -place.T, -sparse.eye_array(places)], -tiled.demand_mbps),
    ]
    if settings.goal.name == "budget":
        rows.append(([sparse.csr_array(stations.cost[None]), None, None], [settings.budget]))
    if settings.goal.binds_targets:
        allowed = [(1 - each.target_satisfaction) * each.total_mbps for each in problem.services]
        rows.append(([None, None, sparse.csr_array(np.eye(2)[tiled.service].T)], allowed))
    lease, unserved = settings.goal.weights
    return linprog(
        np.r_[lease * stations.cost, np.zeros(links), np.full(places, unserved)],
        sparse.block_array([blocks for blocks, _ in rows]),
        np.concatenate([limit for _, limit in rows]),
        bounds=[(int(each), 1) for each in stations.required] + [(0, None)] * (links + places),
        integrality=np.r_[np.full(len(stations), whole), np.zeros(links + places)],
    ).fun


@pytest.mark.parametrize("settings", GOALS, ids=lambda each: each.goal.name)
@pytest.mark.parametrize(("seed", "model"), [(0, "disk"), (1, "disk"), (2, "disk"), (3, "graded")])
def test_in_fractions_the_bound_is_just_under_the_linear_program(seed, model, settings, monkeypatch):
    monkeypatch.setattr(mean_demand, "_MOST_WHOLE", 0)
    monkeypatch.setattr(tiles, "_LINKS_PER_STATION", 200)
    problem = random_problem(seed)
    if model == "graded":
        stations = replace(problem.stations, capacity_mbps=3 * problem.stations.capacity_mbps)
        problem = replace(problem, stations=replace(stations, coverage=GRADED))
    optimum = linear_program(problem, tiles.tile_demand(problem, np.ones(9, bool)), settings)
    assert 0.99 * optimum - 1e-3 <= bound_of(problem, settings) <= optimum + 1e-7


@pytest.mark.parametrize("settings", GOALS, ids=lambda each: each.goal.name)
@pytest.mark.parametrize("seed", range(3))
def test_with_whole_stations_the_bound_is_under_the_integer_program(seed, settings, monkeypatch):
    monkeypatch.setattr(tiles, "_LINKS_PER_STATION", 12)
    problem = random_problem(seed)
    optimum = linear_program(problem, tiles.tile_demand(problem, np.ones(9, bool)), settings, whole=True)
    assert bound_of(problem, settings) <= optimum + 1e-7


@pytest.mark.parametrize("settings", GOALS, ids=lambda each: each.goal.name)
@pytest.mark.parametrize("seed", range(3))
def test_where_all_stations_reach_everything_the_bound_is_the_optimum(seed, settings, monkeypatch):
    monkeypatch.setattr(tiles, "_LINKS_PER_STATION", 12)
    capacity_mbps, cost = np.random.default_rng(seed).uniform([0.4, 0.5], [2, 1.5], (8, 2)).T
    stations = stations_at([500] * 8, [500] * 8, 900.0, capacity_mbps, cost)
    problem, goal = square_problem(stations, square_service(target_satisfaction=0.9)), settings.goal
    selections = np.array(list(product([0, 1], repeat=8)))
    optimum = min(
        goal.objective(paid, lost)
        for paid, lost in zip(selections @ cost, np.maximum(0, 4 - selections @ capacity_mbps), strict=True)
        if goal.affords(paid) and (lost <= 0.4 or not goal.binds_targets)
    )
    assert optimum - 0.01 <= bound_of(problem, settings) <= optimum


@pytest.mark.parametrize("links", [1, 30, 2000])
def test_tiles_keep_all_demand_and_never_understate_a_disk(links, monkeypatch):
    monkeypatch.setattr(tiles, "_LINKS_PER_STATION", links)
    problem = random_problem(7)
    tiled, stations = tiles.tile_demand(problem, np.ones(9, bool)), problem.stations
    totals = [service.total_mbps for service in problem.services]
    assert np.bincount(tiled.service, tiled.demand_mbps) == pytest.approx(totals, rel=1e-10)
    disks = shapely.buffer(shapely.points(stations.x, stations.y), stations.radius_m, quad_segs=256) & NOTCHED
    covered = np.array(
        [sum(pixel_mbps(each.demand, disk).sum() for each in problem.services) for disk in disks]
    )
    reached = np.add.reduceat(tiled.reach.mbps, tiled.reach.start[:-1])
    assert (covered <= reached).all()
    if links == 2000:
        assert reached == pytest.approx(covered, rel=0.1)


@pytest.mark.parametrize("radius_m", [0.5, 40.0, 499.0])
def test_a_disk_in_one_pixel_serves_its_area(radius_m):
    problem = square_problem(stations_at([500.3], [499.6], radius_m, capacity_mbps=9.0))
    served_mbps = 4.0 * np.pi * radius_m**2 / 1e6
    assert 4.0 - bound_of(problem, SelectionSettings(budget=1.0)) == pytest.approx(served_mbps, abs=1e-7)


@pytest.mark.parametrize(
    ("status", "expected"),
    [
        (["candidate"] * 3, 1 + 2),
        (["excluded", "candidate", "candidate"], 2 + 5),
        (["down", "candidate", "required"], 2 + 5),
        (["down", "excluded", "down"], 40.0),
    ],
)
def test_status_is_honoured(status, expected):
    problem = square_problem(stations_at([500] * 3, [500] * 3, 900.0, 3.0, [1, 2, 5], status))
    assert 0.995 * expected <= bound_of(problem, SelectionSettings(alpha=10.0)) <= expected


def test_a_service_without_a_target_costs_nothing():
    services = square_service("a", target_satisfaction=0.5), square_service("b", total_mbps=50.0)
    problem = square_problem(stations_at([500] * 4, [500] * 4, 900.0), *services)
    assert 1.99 <= bound_of(problem, SelectionSettings()) <= 2.0


def test_targets_out_of_reach_give_the_cost_of_the_pool():
    problem = square_problem(stations_at([0, 900], [0, 0], 100.0), square_service(target_satisfaction=0.9))
    assert bound_of(problem, SelectionSettings()) == 2.0


def test_free_stations_and_no_budget():
    problem = square_problem(stations_at([500] * 2, [500] * 2, 900.0, cost=[0.0, 1.0]))
    assert bound_of(problem, SelectionSettings(budget=0.0)) == pytest.approx(3.0)


@pytest.mark.parametrize("settings", GOALS, ids=lambda each: each.goal.name)
def test_the_bound_is_under_the_true_optimum_whatever_the_hint_or_the_time(settings):
    problem = enumerated.problem(target_satisfaction=0.9)
    optimum = enumerated.objectives(settings, 0.9).min()
    nothing = mean_demand_bound(problem, settings, np.zeros(6, bool))
    assert 0 <= bound_of(problem, settings, time_limit_s=0) <= bound_of(problem, settings) <= optimum
    assert nothing == pytest.approx(bound_of(problem, settings), rel=0.02, abs=1e-3)
    assert nothing == mean_demand_bound(problem, settings, np.zeros(6, bool))


@pytest.mark.parametrize("points", [8, 40, 400])
def test_the_bound_counts_most_of_what_chance_costs_a_lone_station(points):
    """Its capacity equals the mean demand in its reach, which is a binomial count of points."""
    share, count = np.pi * 0.3**2, np.arange(points + 1)
    problem = square_problem(stations_at([500], [500], 300.0, 4 * share), square_service(points=points))
    overload_mbps = 4 * binom.pmf(count, points, share) @ np.maximum(count / points - share, 0)
    counted_mbps = bound_of(problem, SelectionSettings(budget=1.0)) - 4 * (1 - share)
    assert 0.8 * overload_mbps < counted_mbps <= overload_mbps


def test_a_large_study_counts_chance_if_its_time_limit_is_long(monkeypatch):
    """Nine such stations, far apart."""
    monkeypatch.setattr(mean_demand, "_MOST_LINKS_WITH_CHANCE", 0)
    monkeypatch.setattr(mean_demand, "_MOST_WHOLE", 0)
    x, y = np.meshgrid(*[[170, 500, 830]] * 2)
    points, share, count = 400, np.pi * 0.15**2, np.arange(401)
    stations = stations_at(x.ravel(), y.ravel(), 150.0, 4 * share, 0.24)
    problem = square_problem(stations, square_service(points=points))
    overload_mbps = 9 * 4 * binom.pmf(count, points, share) @ np.maximum(count / points - share, 0)
    short, long = (
        bound_of(problem, SelectionSettings(alpha=1.0, time_limit_s=limit_s)) - 9 * 0.24 - 4 * (1 - 9 * share)
        for limit_s in (0.01, 600)
    )
    assert short <= 0
    assert 0.9 * overload_mbps < long <= overload_mbps


def even_lattice(total_mbps):
    """The mean demand of `square_service`, so finely that its slicing stands for the limit."""
    x, y = np.meshgrid(*[np.arange(10, 1000, 20)] * 2)
    return Scenarios.of([points_at(x.ravel(), y.ravel(), total_mbps / x.size)])


def test_a_graded_bound_counts_u_and_stays_a_bound():
    stations = replace(stations_at([500], [500], 900.0, 3.0), coverage=GRADED)
    problem = square_problem(stations)
    scenarios = Sampler(problem.region, problem.services, 1).scenarios("test", 200)
    bound, on_mean = (
        bound_of(problem, SelectionSettings(budget=1.0)),
        expected_unserved_mbps(even_lattice(4), stations),
    )
    assert 0.96 * on_mean < bound < on_mean < expected_unserved_mbps(scenarios, stations)
    assert bound > 1.3  # a disk would leave 1 unserved


@pytest.mark.parametrize("links", [1, 30, 2000])
@pytest.mark.parametrize("seed", range(2))
def test_a_graded_bound_is_under_every_selection_on_tiles_of_any_size(seed, links, monkeypatch):
    monkeypatch.setattr(tiles, "_LINKS_PER_STATION", links)
    x, y, radius_m, capacity_mbps = (
        np.random.default_rng(seed).uniform([0, 0, 300, 1], [1000, 1000, 900, 3], (5, 4)).T
    )
    stations, mean = replace(stations_at(x, y, radius_m, capacity_mbps), coverage=GRADED), even_lattice(4)
    optimum = min(
        sum(leased) + 2 * expected_unserved_mbps(mean, stations.take(np.array(leased)))
        for leased in product([False, True], repeat=5)
    )
    bound = bound_of(square_problem(stations), SelectionSettings(alpha=2.0))
    assert (0.9 if links == 2000 else 0.0) * optimum < bound <= optimum


def test_a_graded_bound_holds_under_best_server():
    stations = stations_at([200, 500, 900], [300, 600, 400], [500.0, 800, 600], [3.0, 1.5, 2.5])
    stations, mean = replace(stations, coverage=GRADED).under("best-server"), even_lattice(4)
    optimum = min(
        sum(leased) + 2 * expected_unserved_mbps(mean, stations.take(np.array(leased)))
        for leased in product([False, True], repeat=3)
    )
    steered, own = (bound_of(square_problem(each), GOALS[0]) for each in (stations.under("any"), stations))
    assert steered <= own <= optimum
