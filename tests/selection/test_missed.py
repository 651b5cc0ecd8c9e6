"""The advice after a miss follows from its cause. The stations on offer could meet the target here."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from tests.builders import square_problem, square_service, stations_at
from vnbgeo.demand import Sampler
from vnbgeo.model import CoverageModel
from vnbgeo.selection import shortfalls
from vnbgeo.validation import Estimate, Validation

UNDER, THIN, WIDE = Estimate(0.8, 0.79, 0.81), Estimate(0.905, 0.895, 0.915), Estimate(1.0, 0.85, 1.0)
REMEDIES = {
    "time_limit_s",
    "validation.scenarios",
    '"ga"',
    "vnbgeo plan",
    "plan again",
    "seed",
    "add stations",
}


@pytest.mark.parametrize(
    ("method", "status", "finished", "found", "association", "remedy"),
    [
        ("ga", "time_limit", False, UNDER, "any", "time_limit_s"),
        ("ga", "time_limit", False, WIDE, "any", "time_limit_s"),
        ("ga", "time_limit", True, THIN, "any", "time_limit_s"),
        ("ga", "time_limit", True, WIDE, "any", "validation.scenarios"),
        ("ga", "converged", True, THIN, "any", "validation.scenarios"),
        ("ga", "converged", True, UNDER, "any", "seed"),
        ("ga", "converged", True, UNDER, "best-server", "add stations"),
        ("sdep", "time_limit", True, UNDER, "best-server", "time_limit_s"),
        ("greedy", "converged", True, UNDER, "best-server", '"ga"'),
        ("ga", "interrupted", True, THIN, "any", "plan again"),
        ("given", "given", True, UNDER, "any", "vnbgeo plan"),
    ],
)
def test_only_the_remedy_for_the_cause_is_advised(method, status, finished, found, association, remedy):
    pool = replace(stations_at([500.0], [500.0], 800.0, 9.0), coverage=CoverageModel(association=association))
    problem = square_problem(pool, square_service(points=2, target_satisfaction=0.9))
    search = SimpleNamespace(method=method, status=status, finished=finished, leased=np.ones(1, bool))
    validation = Validation(20, found, found, found, {"data": found})
    [advice] = shortfalls(problem, validation, Sampler.of(problem, 0), search)
    assert {each for each in REMEDIES if each in advice} == {remedy}
