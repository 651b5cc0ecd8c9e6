import pickle

import numpy as np
import pytest

from tests.builders import square_problem, square_service, stations_at
from tests.selection.cases import random_case, under
from vnbgeo.demand import Sampler
from vnbgeo.ingest import read_inputs
from vnbgeo.runtime.solves import Solvers, solving_with
from vnbgeo.selection.frontier import frontier
from vnbgeo.slicing import expected_unserved_mbps
from vnbgeo.study import load_study
from vnbgeo.study.methods import SelectionSettings, ThesisSettings

GREEDY = SelectionSettings(method="greedy")


@pytest.fixture(scope="module")
def town():
    rng = np.random.default_rng(0)
    pool = stations_at(*rng.uniform(0, 1000, (2, 80)), 250.0, 0.5, rng.uniform(0.8, 1.2, 80))
    problem = square_problem(pool, square_service(total_mbps=8.0, points=60))
    return problem, Sampler(problem.region, problem.services, 0).scenarios("selection", 30)


@pytest.mark.parametrize("model", ["disk", "graded"])
def test_points_rise_from_cheap_to_nearly_all_and_most_are_above_80_percent(town, model):
    problem, scenarios = under(model, town[0]), town[1]
    found = frontier(problem, scenarios, GREEDY, 0, 8)
    most = 8 - expected_unserved_mbps(scenarios, problem.stations)
    served = [(8 - expected_unserved_mbps(scenarios, problem.stations.take(s.leased))) / most for s in found]
    assert len(found) == 8
    assert (np.diff([each.lease_cost for each in found]) > 0).all()
    assert (np.diff(served) > 0).all()
    assert served[0] < 0.5 < 0.8 <= served[2] < 0.999 <= served[-1]
    assert all(each.lease_cost <= each.budget + 1e-9 for each in found)
    assert [each.objective for each in found] == pytest.approx([8 - most * each for each in served])


def test_the_studys_goal_and_the_place_of_solving_change_nothing(town):
    sent = []

    def elsewhere(solve, jobs):
        sent.extend(jobs)
        solve, jobs = pickle.loads(pickle.dumps((solve, jobs)))
        return iter(pickle.loads(pickle.dumps([solve(job) for job in reversed(jobs)]))[::-1])

    here = frontier(*town, GREEDY, 0, 3)
    with solving_with(Solvers(elsewhere, 1)):
        there = frontier(*town, SelectionSettings(method="greedy", alpha=0.01), 0, 3)
    assert len(sent) == 3
    assert sum(job.settings.time_limit_s for job in sent[:2]) < GREEDY.time_limit_s  # the first wave
    assert [each.leased.tolist() for each in here] == [each.leased.tolist() for each in there]


@pytest.mark.parametrize("method", ["ga", "sdep", "ga-thesis"])
def test_every_method_gives_distinct_points_that_honour_the_statuses(method):
    problem, scenarios = random_case(1, stations=7, status=["required", "excluded", *["candidate"] * 5])
    thesis = ThesisSettings(population=8, min_generations=5, max_generations=30)
    found = frontier(problem, scenarios, SelectionSettings(method=method, thesis=thesis), 0, 3)
    assert len(found) > (0 if method == "ga-thesis" else 1)
    assert len({each.leased.tobytes() for each in found}) == len(found)
    assert all(each.method == method and each.leased[:2].tolist() == [True, False] for each in found)
    assert all(each.lease_cost - 1e-9 <= each.budget < np.inf for each in found)


def test_a_pool_with_few_choices_gives_few_points():
    assert len(frontier(*random_case(0, stations=2), GREEDY, 0, 10)) == 3  # either, and both
    (nothing,) = frontier(*random_case(0, stations=2, status="excluded"), GREEDY, 0, 10)
    assert not nothing.leased.any()


def test_running_out_of_time_is_said(town):
    found = frontier(*town, SelectionSettings(time_limit_s=1e-9), 0, 5)
    assert "stop short" in found[-1].warnings[-1]


@pytest.mark.slow
def test_gaps_are_filled_where_the_survey_overstates_costs(reference):
    """Its small stations are bargains that the large ones later make needless."""
    inputs = read_inputs(load_study(reference / "studies/hetnet-75/study.toml"))
    found = frontier(inputs.problem, inputs.sampler.scenarios("selection", 100), GREEDY, 0, 8)
    assert len(found) == 8
