"""Planning by area, on a map that is made to count as large."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.builders import square_problem, square_service, stations_at
from tests.histories import STEPS_A_DAY, problem_of
from tests.selection.cases import country
from vnbgeo.demand import Sampler
from vnbgeo.demand.holding_out import for_selection
from vnbgeo.model import CoverageModel
from vnbgeo.model.goal import BudgetGoal, Weights
from vnbgeo.runtime import solves
from vnbgeo.selection import select
from vnbgeo.selection.areas import passes, size
from vnbgeo.selection.areas.allotment import Allotment
from vnbgeo.selection.areas.division import Division
from vnbgeo.selection.areas.ladders import Climb, Extent, climbed
from vnbgeo.selection.areas.pieces import Piece, pieces_of
from vnbgeo.selection.frontier import _between, frontier
from vnbgeo.selection.local_search import annealing, completion
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation import validate

ALPHA = 3.0
DISK, GRADED, BEST_SERVER = CoverageModel(), CoverageModel("graded"), CoverageModel(association="best-server")


@pytest.fixture
def by_area(monkeypatch):
    """Calling it makes the map large."""
    monkeypatch.setattr(annealing, "_WALKS", 2)
    monkeypatch.setattr(annealing, "_SWEEPS", 1)

    def switch():
        monkeypatch.setattr(size, "LARGE", 10)
        monkeypatch.setattr(size, "_PER_PIECE", 8)

    return switch


def quartered(problem, scenarios):
    leased = np.arange(len(problem.stations)) < 30
    own = problem.stations.take(leased)
    division = Division.of(own.x, own.y, np.ones(30), 4, 1)
    return leased, pieces_of(problem, Allotment.of(problem.stations, scenarios, leased), division)


def objective(problem, scenarios, leased):
    own = problem.stations.take(leased)
    return own.lease_cost() + ALPHA * expected_unserved_mbps(scenarios, own)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_areas_share_the_work_and_the_region(count):
    (x, y), region = np.random.default_rng(count).uniform(0, 1000, (2, 700)), country()[0].region
    division = Division.of(x, y, np.ones(700), count, number=count)
    area = division.area_of(x, y)
    assert np.bincount(area) == pytest.approx(np.full(count, 700 / count), abs=1)
    assert sum(division.within(region, each, 0.0).area for each in range(count)) == pytest.approx(region.area)
    assert all(((division.distance_m(each, x, y) == 0) == (area == each)).all() for each in range(count))


@pytest.mark.parametrize(("capacity_mbps", "radius_m", "needed"), [(0.5, 300, 90), (1e6, 100, 32)])
def test_size_counts_the_stations_that_capacity_or_reach_calls_for(capacity_mbps, radius_m, needed):
    stations = stations_at(*np.random.default_rng(0).uniform(0, 1000, (2, 600)), radius_m, capacity_mbps)
    scenarios = Sampler.of(square_problem(stations, square_service(total_mbps=45, points=500)), 0).scenarios(
        "", 8
    )
    assert size.Need.of(stations, scenarios).stations.sum() == pytest.approx(needed, rel=0.2)


@pytest.mark.parametrize("coverage", [DISK, pytest.param(GRADED, marks=pytest.mark.slow)])
def test_pieces_add_up_to_the_whole_and_never_overstate_a_gain(coverage):
    problem, scenarios = country(coverage)
    leased, pieces = quartered(problem, scenarios)
    parts = [objective(each.problem, each.scenarios, each.leased) for each in pieces]
    assert sum(parts) == pytest.approx(objective(problem, scenarios, leased))

    others = [np.random.default_rng(0).random(len(each.leased)) < 0.2 for each in pieces]
    for piece, own in zip(pieces, others, strict=True):
        leased = piece.applied(leased, own)
    parts = [objective(each.problem, each.scenarios, own) for each, own in zip(pieces, others, strict=True)]
    assert objective(problem, scenarios, leased) <= sum(parts) + 1e-9


def test_on_best_servers_a_piece_sees_what_adding_a_station_does_to_the_whole():
    problem, scenarios = country(BEST_SERVER)
    leased, pieces = quartered(problem, scenarios)
    for piece in pieces:
        more = piece.leased.copy()
        more[np.flatnonzero(~more)[0]] = True
        here = [objective(piece.problem, piece.scenarios, each) for each in (piece.leased, more)]
        whole = [objective(problem, scenarios, each) for each in (leased, piece.applied(leased, more))]
        assert np.diff(here) == pytest.approx(np.diff(whole), abs=0.3)
    assert pieces


def test_a_piece_carries_only_its_own_data():
    problem, scenarios = country()
    whole = len(pickle.dumps((problem, scenarios)))
    assert max(len(pickle.dumps(piece)) for piece in quartered(problem, scenarios)[1]) < 0.45 * whole


@pytest.mark.parametrize(
    ("method", "coverage", "fees"),
    [
        ("ga", DISK, False),
        ("greedy", DISK, True),
        pytest.param("ga", DISK, True, marks=pytest.mark.slow),
        pytest.param("greedy", GRADED, False, marks=pytest.mark.slow),
        pytest.param("ga", BEST_SERVER, False, marks=pytest.mark.slow),
    ],
)
def test_by_area_keeps_pace_with_greedy_on_the_whole(by_area, method, coverage, fees):
    problem, scenarios = country(coverage, fees)
    whole = select(problem, scenarios, SelectionSettings(method="greedy", alpha=ALPHA), 0)
    by_area()
    found = select(problem, scenarios, SelectionSettings(method=method, alpha=ALPHA, time_limit_s=8), 0)
    steps = [stage.objective for stage in found.stages]
    assert "areas" in [stage.stage for stage in found.stages]
    assert steps == sorted(steps, reverse=True)
    assert steps[-1] == pytest.approx(found.objective)
    assert found.objective < 1.06 * whole.objective  # pieces this small are nearly all seam


def test_the_result_is_the_same_on_workers(by_area):
    by_area()
    sent = []

    def on_workers(solve, jobs):
        sent.extend(jobs)
        return reversed(
            [pickle.loads(pickle.dumps(solve))(pickle.loads(pickle.dumps(job))) for job in jobs[::-1]]
        )

    settings = SelectionSettings(method="greedy", budget=25)
    here = select(*country(), settings, 0)
    with solves.solving_with(solves.Solvers(on_workers, 3)):
        there = select(*country(), settings, 0)
    assert (there.leased.tolist(), there.status) == (here.leased.tolist(), "converged")
    assert len(sent) > 8


@pytest.mark.parametrize("fees", [False, True])
def test_a_budget_is_kept_and_spent(by_area, fees):
    problem, scenarios = country(fees=fees)
    settings = SelectionSettings(method="greedy", budget=24)
    whole = select(problem, scenarios, settings, 0)
    by_area()
    found = select(problem, scenarios, settings, 0)
    assert 24 - 1.1 < found.lease_cost <= 24
    assert found.objective < whole.objective + 0.03 * problem.total_mbps


@pytest.mark.slow
def test_targets_are_met_about_as_cheaply(by_area):
    problem, _ = country(target_satisfaction=0.93)
    strict = square_service("voice", 2.0, 100, priority=1, target_satisfaction=0.97)
    problem = replace(problem, services=(*problem.services, strict))
    sampler, settings = Sampler.of(problem, 0), SelectionSettings(method="greedy")
    whole = select(problem, sampler.scenarios("selection", 16), settings, 0, 40)
    by_area()
    found = select(problem, sampler.scenarios("selection", 16), settings, 0, 40)
    validated = validate(problem, found.leased, sampler, Weights(1.0, 0.0), 40).services
    assert all(validated[each.name].low >= each.target_satisfaction for each in problem.services)
    assert (found.stages[-1].stage, found.finished) == ("fit", True)
    assert found.lease_cost < 1.15 * whole.lease_cost


@pytest.mark.slow
def test_targets_on_a_history_are_met_about_as_cheaply(by_area, monkeypatch):
    """A crowd roams the map in one step of eight, so a first ladder on three steps hardly sees it."""
    monkeypatch.setattr(completion, "_POINTS", 1)
    rng, steps = np.random.default_rng(0), 12 * STEPS_A_DAY
    places = rng.uniform(100, 900, (2, 200))
    near = np.hypot(*(places[:, None] - rng.uniform(200, 800, (2, steps, 1)))) < 250
    mbps = 0.1 + 0.4 * near * (np.arange(steps) % 8 == 0)[:, None]
    problem = problem_of(mbps, country()[0].stations, places=places, target_satisfaction=0.99)
    scenarios = Sampler.of(for_selection(problem), 0).weighted("selection", 48)
    whole = select(problem, scenarios, SelectionSettings(method="greedy"), 0)
    by_area()
    found = select(problem, scenarios, SelectionSettings(), 0)
    validated = validate(problem, found.leased, Sampler.of(problem, 0), Weights(1.0, 0.0), None)
    assert (found.finished, validated.satisfaction.mean >= 0.99) == (True, True)
    assert found.lease_cost < 1.05 * whole.lease_cost


@pytest.mark.parametrize("fees", [False, True])
def test_each_rung_down_loses_about_the_least_for_its_cost(fees):
    problem, scenarios = country(fees=fees)
    stations, leased = problem.stations, np.arange(160) < 24
    piece = Piece(problem, scenarios, leased, np.arange(160))
    rungs = climbed(Climb(piece, False, BudgetGoal(), Extent(cost=5), np.inf)).rungs

    def worth(gone):
        before, after = stations.take(leased), stations.take(leased & ~np.isin(np.arange(160), gone))
        lost_mbps = expected_unserved_mbps(scenarios, after) - expected_unserved_mbps(scenarios, before)
        return lost_mbps / (before.lease_cost() - after.lease_cost())

    for rung in rungs:
        assert rung.worth == pytest.approx(worth(rung.stations), abs=1e-6)
        assert rung.worth <= 1.18 * min(worth([each]) for each in np.flatnonzero(leased)) + 1e-6
        leased[rung.stations] = False
    assert len(rungs) >= 3


@pytest.mark.slow
def test_a_frontier_spans_the_demand(by_area):
    by_area()
    problem, scenarios = country()
    points = frontier(problem, scenarios, SelectionSettings(method="greedy"), 0, 4)
    served = [1 - each.objective / problem.total_mbps for each in points]
    assert (len(served), served[0] < 0.5, served[-1] > 0.98) == (4, True, True)


def test_a_frontier_leases_greedily_once_and_fills_its_gaps_with_no_time_for_passes(by_area, monkeypatch):
    """Its points then cost their budgets, give or take the rounding of a sum."""
    by_area()
    calls, first_ladder = [], passes.AreaSearch.first_ladder
    monkeypatch.setattr(passes.AreaSearch, "passes", lambda *_, **keys: ())
    monkeypatch.setattr(
        passes.AreaSearch, "first_ladder", lambda *given: calls.append(1) or first_ladder(*given)
    )
    assert len(frontier(*country(), SelectionSettings(method="greedy"), 0, 8)) == 8
    assert len(calls) == 1


def test_a_budget_just_under_its_cost_by_rounding_leaves_the_gap_below_it_open():
    solved = [
        SimpleNamespace(lease_cost=cost, budget=cost * (1 - 1e-15), objective=20 - cost)
        for cost in (10.0, 20.0)
    ]
    assert _between(solved, 20.0, 1.0, 3) == pytest.approx([15.0])


@pytest.mark.parametrize("grace_s", [0.0, 60.0])
def test_with_no_time_the_selection_is_complete_or_says_that_it_is_not(by_area, monkeypatch, grace_s):
    by_area()
    monkeypatch.setattr(completion, "_LEAST_GRACE_S", grace_s)
    found = select(*country(), SelectionSettings(alpha=ALPHA, time_limit_s=1e-9), 0)
    assert (found.status, found.finished, found.leased.sum() > 25) == ("time_limit", *[bool(grace_s)] * 2)


def test_ctrl_c_keeps_the_selection_so_far(by_area, monkeypatch):
    def interrupted(task):
        raise KeyboardInterrupt

    by_area()
    monkeypatch.setattr(passes, "_planned", interrupted)
    found = select(*country(), SelectionSettings(alpha=ALPHA), 0)
    assert (found.status, found.objective) == ("interrupted", pytest.approx(found.stages[0].objective))


def test_required_stations_stay_and_excluded_ones_stay_out(by_area):
    by_area()
    problem, scenarios = country()
    status = np.resize(["required", "excluded", *["candidate"] * 18], 160)
    problem = replace(problem, stations=replace(problem.stations, status=status))
    leased = select(problem, scenarios, SelectionSettings(method="greedy", budget=22), 0).leased
    assert (leased[status == "required"].all(), leased[status == "excluded"].any()) == (True, False)
