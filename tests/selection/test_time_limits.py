"""A limit leaves a complete selection, or says that it does not."""

import json
from dataclasses import replace

import numpy as np
import pytest

import vnbgeo
from tests.selection.cases import ALPHA, naive_greedy, objective, random_case
from vnbgeo.selection import select
from vnbgeo.selection.genetic import ga
from vnbgeo.selection.local_search import completion
from vnbgeo.study.methods import SelectionSettings

NO_TIME = 1e-9


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(completion, "_LEAST_GRACE_S", 0.0)


@pytest.mark.parametrize("method", ["greedy", "ga"])
def test_with_no_time_the_selection_is_still_about_as_good_as_greedy(method):
    problem, scenarios = random_case(1, stations=30)
    found = select(problem, scenarios, SelectionSettings(method=method, alpha=ALPHA, time_limit_s=NO_TIME), 0)
    assert (found.status, found.finished, found.warnings) == ("time_limit", True, ())
    assert found.objective < 1.1 * objective(
        problem.stations, scenarios, naive_greedy(problem.stations, scenarios)
    )


@pytest.mark.parametrize("method", ["greedy", "ga"])
def test_with_no_time_the_budget_is_still_spent(method):
    problem, scenarios = random_case(2, stations=30)
    small = replace(problem.stations, cost=np.ones(30), capacity_mbps=np.full(30, 0.2))
    settings = SelectionSettings(method=method, budget=12, time_limit_s=NO_TIME)
    assert select(replace(problem, stations=small), scenarios, settings, 0).lease_cost == 12


@pytest.mark.usefixtures("no_grace")
@pytest.mark.parametrize("method", ["greedy", "ga", "ga-thesis"])
def test_a_half_built_selection_says_so(method):
    settings = SelectionSettings(method=method, alpha=ALPHA, time_limit_s=NO_TIME)
    found = select(*random_case(1, stations=30), settings, 0)
    assert not found.finished
    assert "before the selection was complete" in " ".join(found.warnings)


def test_a_stage_cut_short_is_made_up_for_if_time_is_left(monkeypatch):
    monkeypatch.setattr(ga, "_SEEDING_TIME", 0.0)
    found = select(*random_case(1), SelectionSettings(alpha=ALPHA), 0)
    assert (found.status, found.stages[-1].stage) == ("converged", "more evolution")


@pytest.mark.slow
@pytest.mark.usefixtures("no_grace")
def test_a_half_built_selection_goes_into_force_only_on_request(run, village):
    arguments = "plan", village, "--set", f"selection.time_limit_s={NO_TIME}", "--json"
    done = run(*arguments)
    assert not json.loads(done.stdout)["adopted"]
    assert "before the selection was complete" in done.stderr
    assert json.loads(run(*arguments, "--adopt").stdout)["adopted"]


@pytest.mark.slow
def test_a_short_limit_spends_a_city_s_budget(reference, store):
    study = reference / "cases" / "time-limit-leaves-budget" / "study.toml"
    plan = vnbgeo.plan(study, overrides={"selection.time_limit_s": 0.2}, prefect=False)
    assert (plan.lease_cost, plan.status, plan.adopted) == (100, "time_limit", True)
