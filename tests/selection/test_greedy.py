import numpy as np
import pytest

from tests.selection.cases import ALPHA, naive_greedy, random_case, under
from vnbgeo.selection import select
from vnbgeo.study.methods import SelectionSettings

GREEDY = SelectionSettings(method="greedy", alpha=ALPHA)


@pytest.mark.parametrize(("seed", "stations"), [*((seed, 15) for seed in range(8)), (8, 300)])
def test_lazy_greedy_picks_what_the_naive_one_does(seed, stations):
    status = ["candidate", "required", "excluded", *["candidate"] * (stations - 3)]
    problem, scenarios = random_case(seed, stations, points=90, status=status)
    selection = select(problem, scenarios, GREEDY, seed)
    assert set(np.flatnonzero(selection.leased)) == naive_greedy(problem.stations, scenarios)
    assert selection.stages[-1].objective == pytest.approx(selection.objective)


@pytest.mark.parametrize("seed", range(4))
def test_the_prices_of_graded_slicing_rule_out_no_station_that_the_naive_greedy_picks(seed):
    problem, scenarios = random_case(seed, 15, points=90)
    problem = under("graded", problem)
    selection = select(problem, scenarios, GREEDY, seed)
    assert set(np.flatnonzero(selection.leased)) == naive_greedy(problem.stations, scenarios) != set()
    assert selection.stages[-1].objective == pytest.approx(selection.objective)
