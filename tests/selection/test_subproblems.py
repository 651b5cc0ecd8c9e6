from dataclasses import replace

import numpy as np
import pytest

from tests.builders import points_at, square_problem, square_service, stations_at
from tests.selection.cases import ALPHA, objective, random_case, under
from tests.selection.test_ga import in_other_units
from vnbgeo.demand import Sampler
from vnbgeo.model import Scenarios
from vnbgeo.model.goal import AlphaGoal
from vnbgeo.runtime import threads as threading
from vnbgeo.runtime.clock import Clock
from vnbgeo.selection import select
from vnbgeo.selection.genetic.shortlist import shortlisted
from vnbgeo.selection.local_search.moves import NeighbourIndex
from vnbgeo.selection.local_search.solution import SlicedSolution
from vnbgeo.selection.local_search.subproblems import Neighbourhood, Subproblem
from vnbgeo.study.methods import SelectionSettings


@pytest.mark.parametrize("model", ["disk", "graded"])
@pytest.mark.parametrize("seed", range(4))
def test_what_gains_in_a_subproblem_gains_at_least_as_much_in_the_whole(seed, model):
    problem, scenarios = random_case(seed, stations=120, points=300)
    pool, rng = under(model, problem).stations, np.random.default_rng(seed)
    pool = replace(
        pool, radius_m=pool.radius_m / 3, capacity_mbps=pool.capacity_mbps / 14, cost=pool.cost / 50
    )
    start = SlicedSolution.start(pool, scenarios, AlphaGoal(ALPHA))
    whole = start.changed_to(range(60))
    neighbourhood = Neighbourhood.around(seed, whole, NeighbourIndex.of(start))
    subproblem, before = Subproblem.of(whole, neighbourhood), objective(pool, scenarios, whole.members)
    unit = subproblem.solution.instance.unit_cost * whole.instance.unit_cost
    for _ in range(10):
        change = frozenset(rng.choice(neighbourhood.candidates, 3).tolist())
        loss = subproblem.solution.changed_to(subproblem.solution.members ^ subproblem.own(change)).objective
        loss -= subproblem.solution.objective
        assert objective(pool, scenarios, whole.members ^ change) - before <= loss * unit + 1e-7


@pytest.mark.parametrize(("outside_mbps", "left_mbps"), [(3.0, 0.0), (1.5, 1.5), (0.5, 2.5)])
def test_the_spare_capacity_and_the_shortage_outside_reach_a_subproblem(outside_mbps, left_mbps):
    stations = stations_at([0, 100], [0, 0], [150, 300], capacity_mbps=[1.0, outside_mbps])
    start = SlicedSolution.start(
        stations, Scenarios.of([points_at([0, 50, 100], [0, 0, 0])]), AlphaGoal(ALPHA)
    )
    [left] = start.changed_to({0, 1}).routing.left_for(np.array([0]))
    assert left.demand_mbps.sum() * start.instance.table.unit_mbps == pytest.approx(left_mbps, abs=1e-6)


def test_the_shortlist_keeps_a_dear_station_that_alone_reaches_a_village():
    rng = np.random.default_rng(0)
    x, cost = np.append(rng.uniform(0, 100, 400), 5000), np.append(rng.uniform(1, 2, 400), 5)
    points = points_at(np.append(rng.uniform(0, 100, 50), [5000] * 10), np.zeros(60), 0.1)
    stations = stations_at(x, np.zeros(401), 500.0, 1.0, cost)
    start = SlicedSolution.start(stations, Scenarios.of([points]), AlphaGoal(10.0))
    useful = shortlisted(NeighbourIndex.of(start), start.changed_to(range(5)), Clock(600))[0].useful
    assert len(useful) < 300
    assert {400, *np.argsort(cost)[:5]} <= set(useful)


@pytest.mark.slow
def test_a_large_selection_gains_at_every_stage_whatever_the_threads_and_units(monkeypatch):
    rng = np.random.default_rng(0)
    stations = stations_at(*rng.uniform(0, 1000, (2, 600)), 100.0, cost=rng.uniform(1, 1.5, 600))
    problem = square_problem(stations, square_service(total_mbps=50.0, points=600))
    scenarios = Sampler(problem.region, problem.services, 1).scenarios("selection", 8)

    def stages(threads, rate, currency):
        monkeypatch.setattr(threading, "thread_count", lambda: threads)
        settings = SelectionSettings(alpha=4 * currency / rate)
        return select(*in_other_units(problem, scenarios, rate, currency), settings, 1).stages

    found = stages(1, 1.0, 1.0)
    assert len(found[-1].leased) > 45
    assert found[1].objective > found[2].objective > found[3].objective
    assert found[3].objective == pytest.approx(objective(stations, scenarios, found[3].leased, 4))
    assert [each.leased for each in found] == [each.leased for each in stages(3, 1e6 / 7, 0.013)]
