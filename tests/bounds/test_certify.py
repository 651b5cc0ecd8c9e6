import pickle
from dataclasses import replace

import numpy as np
import pytest

from tests.validation import enumerated
from tests.validation.enumerated import SELECTIONS
from vnbgeo.bounds import batches
from vnbgeo.bounds.certify import certify
from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.demand import Sampler
from vnbgeo.model import CoverageModel
from vnbgeo.runtime.solves import Solvers, solving_with
from vnbgeo.selection.exact import sdep
from vnbgeo.selection.outcome import Outcome
from vnbgeo.study.methods import CertifySettings, SelectionSettings
from vnbgeo.validation import validate

ALPHA = SelectionSettings(alpha=2.0)
PROBLEM = enumerated.problem(target_satisfaction=0.9)


def sampler(seed):
    return Sampler(PROBLEM.region, PROBLEM.services, seed)


def ranked(selection, rank):
    """The selection with this rank by true objective, that objective, and its true gap."""
    objectives = enumerated.objectives(selection, 0.9)
    index = np.argsort(objectives)[rank]
    return SELECTIONS[index], objectives[index], 1 - objectives.min() / objectives[index]


def certified(rank, selection=ALPHA, problem=PROBLEM, seed=1, **settings):
    return certify(problem, ranked(selection, rank)[0], sampler(seed), selection, CertifySettings(**settings))


def test_the_optimum_is_certified():
    result = certified(0, tolerance=0.02)
    assert (result.status, result.batches, result.warnings) == ("within_tolerance", 10, ())
    assert result.gap <= result.gap_high <= 0.02
    assert result.objective == pytest.approx(ranked(ALPHA, 0)[1], rel=0.03)
    assert result.gap == pytest.approx(1 - result.lower_bound / result.objective)


def test_scenarios_grow_until_the_interval_closes_on_a_poor_selection_s_true_gap():
    result = certified(20, tolerance=0.005)
    assert result.status == "not_within_tolerance"
    assert result.rounds[0].sampling_error > 0.005 >= result.sampling_error
    assert result.rounds[0].scenarios < result.sufficient_scenarios <= result.scenarios
    assert result.gap == pytest.approx(ranked(ALPHA, 20)[2], abs=0.01)


def test_a_budget_s_gap_is_in_unserved_demand():
    selection = SelectionSettings(budget=3.0)
    _, unserved_mbps, gap = ranked(selection, 5)
    result = certified(5, selection, tolerance=0.03)
    assert result.objective == pytest.approx(unserved_mbps, rel=0.1)
    assert result.gap == pytest.approx(gap, abs=0.05)


def test_targets_bound_the_lease_cost():
    selection = SelectionSettings()
    cheapest, dearer = ranked(selection, 0)[1], ranked(selection, 5)[1]
    result = certified(5, selection, tolerance=0.05)
    assert result.objective == pytest.approx(dearer)
    # No price on unserved demand can prove more than the frontier's convex hull.
    hull = max(
        (enumerated.LEASE_COST + a * (enumerated.UNSERVED_MBPS - 0.6)).min() for a in np.arange(0, 9, 0.01)
    )
    assert 0.9 * hull < (1 - result.gap_high) * dearer <= cheapest


def test_jobs_travel_and_no_scenario_is_used_twice():
    seen = []

    def elsewhere(solve, jobs):
        seen.extend(points.x.tobytes() for job in jobs for points in job.scenarios)
        solve, jobs = pickle.loads(pickle.dumps((solve, jobs)))
        return (pickle.loads(pickle.dumps(solve(job))) for job in jobs)

    with solving_with(Solvers(elsewhere, 1)):
        result = certified(3, tolerance=0.05, batches=4)
    assert len(set(seen)) == len(seen) == 4 * sum(each.scenarios for each in result.rounds)
    assert len(result.rounds) > 1
    assert result.gap_high == result.rounds[-1].gap_high == certified(3, tolerance=0.05, batches=4).gap_high


def test_a_solve_that_ran_out_of_time_gives_its_bound(monkeypatch):
    def cut_short(*arguments):
        outcome = sdep.select_sdep(*arguments)
        return replace(outcome, status="time_limit", lower_bound=0.96 * outcome.lower_bound)

    monkeypatch.setattr(batches, "select_sdep", cut_short)
    result = certified(0, batches=4, time_limit_s=3)
    assert result.status != "within_tolerance"
    assert result.gap >= 0.04
    assert not any(each.proven for each in result.rounds)
    assert result.warnings


def test_ctrl_c_in_one_solve_stops_them_all(monkeypatch):
    monkeypatch.setattr(batches, "select_sdep", lambda *arguments: Outcome(arguments[-1], "interrupted", 0.0))
    with pytest.raises(KeyboardInterrupt):
        certified(0)


@pytest.mark.parametrize("cause", ["stations", "links", "time"])
def test_without_a_round_the_mean_demand_bound_stands_in(cause, monkeypatch):
    if cause == "stations":
        monkeypatch.setattr("vnbgeo.bounds.certify.MOST_STATIONS_CERTIFIED", 2)
    if cause == "links":
        monkeypatch.setattr(sdep, "MOST_LINKS", 2)
    result = certified(0, time_limit_s=1e-9 if cause == "time" else 5)
    assert result.rounds == ()
    assert result.status != "within_tolerance"
    assert 0 < result.lower_bound <= ranked(ALPHA, 0)[1]
    assert "mean-demand bound" in result.warnings[-1]
    assert any("among 6 stations" in each for each in result.warnings) == (cause != "time")


def test_the_optimum_is_among_selections_that_the_study_allows():
    status = np.array(["excluded", "candidate", "required", "candidate", "down", "candidate"])
    allowed = SELECTIONS[:, 2] & ~SELECTIONS[:, 0] & ~SELECTIONS[:, 4]
    objectives = np.where(allowed, enumerated.objectives(ALPHA), np.inf)
    problem, settings = enumerated.problem(status), CertifySettings(tolerance=0.02)
    assert certify(problem, SELECTIONS[objectives.argmin()], sampler(1), ALPHA, settings).gap_high <= 0.02
    assert "breaks" in certify(problem, np.ones(6, bool), sampler(1), ALPHA, settings).warnings[0]


@pytest.mark.slow
def test_graded_coverage_is_certified():
    problem = replace(PROBLEM, stations=replace(PROBLEM.stations, coverage=CoverageModel("graded")))
    result = certified(0, problem=problem, tolerance=0.9, batches=2)
    assert (result.status, result.rounds[-1].proven) == ("within_tolerance", 2)
    assert result.objective >= result.lower_bound > ranked(ALPHA, 0)[1]


def test_an_empty_pool_has_no_gap():
    result = certify(enumerated.problem("down"), np.zeros(6, bool), sampler(1), ALPHA, CertifySettings())
    assert (result.status, result.lower_bound) == ("within_tolerance", pytest.approx(12.0))


@pytest.mark.slow
def test_over_200_repeats_the_intervals_hold_the_truth_and_the_bound_is_under_it():
    held = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        selection = SelectionSettings(alpha=rng.uniform(1, 6))
        # Never the optimum itself, whose gap of zero every interval holds.
        rank = rng.integers(1, 12)
        leased, objective, gap = ranked(selection, rank)
        assert mean_demand_bound(PROBLEM, selection, leased) <= ranked(selection, 0)[1]
        result = certified(rank, selection, seed=seed, tolerance=0.2, batches=3)
        judged = validate(PROBLEM, leased, sampler(seed), selection.goal.weights, 100)
        unserved_mbps = (objective - enumerated.COST[leased].sum()) / selection.alpha
        satisfaction = judged.services["data"]
        held.append(
            (
                gap <= result.gap_high,
                judged.objective.low <= objective <= judged.objective.high,
                satisfaction.low <= 1 - unserved_mbps / enumerated.TOTAL_MBPS <= satisfaction.high,
            )
        )
    print("share of intervals that held the gap, the objective and satisfaction:", np.mean(held, axis=0))
    assert (np.mean(held, axis=0) >= 0.9).all()
