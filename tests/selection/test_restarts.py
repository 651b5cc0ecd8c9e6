import pickle

import pytest

from tests.selection.cases import ALPHA, objective, random_case
from vnbgeo.runtime import solves
from vnbgeo.selection import select
from vnbgeo.study.methods import SelectionSettings, ThesisSettings

pytestmark = pytest.mark.slow

HASTY = ThesisSettings(population=4, min_generations=2, max_generations=2)


@pytest.mark.parametrize("method", ["ga", "ga-thesis"])
def test_restarts_travel_share_the_time_and_the_best_wins(method):
    problem, scenarios = random_case(0, stations=9)
    settings = SelectionSettings(method=method, alpha=ALPHA, restarts=3, thesis=HASTY)
    runs = []

    def elsewhere(solve, jobs):
        for job in jobs:
            assert job.settings.time_limit_s == 300
            there, sent = pickle.loads(pickle.dumps((solve, job)))
            runs.append(pickle.loads(pickle.dumps(there(sent))))
            assert there(sent).leased.tolist() == runs[-1].leased.tolist()
            yield runs[-1]

    with solves.solving_with(solves.Solvers(elsewhere, 2)):
        selection = select(problem, scenarios, settings, 1)
    objectives = [objective(problem.stations, scenarios, each.leased.nonzero()[0]) for each in runs]
    assert selection.objective == pytest.approx(min(objectives))
    assert len({each.generations[0].mean_cost for each in runs}) > 1
    assert select(problem, scenarios, settings, 1).leased.tolist() == selection.leased.tolist()
