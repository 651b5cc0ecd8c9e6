"""Ctrl-C, raised in the main thread where a search reports its progress."""

from contextlib import nullcontext

import numpy as np
import pytest

from tests.builders import square_problem, square_service, stations_at
from tests.selection.cases import objective
from vnbgeo.demand import Sampler
from vnbgeo.runtime import progress
from vnbgeo.selection import select
from vnbgeo.selection.genetic import ga
from vnbgeo.selection.targets import fitting
from vnbgeo.study.methods import SelectionSettings, ThesisSettings

SHORT = ThesisSettings(population=6, min_generations=5, max_generations=5)


def interrupted(label, at=1, **keys):
    """The selection when Ctrl-C comes with the `at`-th report under `label`. Nothing may start after it."""
    stations = stations_at(*np.random.default_rng(0).uniform(0, 1000, (2, 20)), radius_m=450.0)
    problem = square_problem(stations, square_service(total_mbps=4.0, points=400, target_satisfaction=0.9))
    scenarios = Sampler(problem.region, problem.services, 1).scenarios("selection", 4)
    reports = []

    def listener(name, total):
        assert len(reports) < at

        def report(done, note=""):
            reports.extend([note] * (name == label))
            if len(reports) == at:
                raise KeyboardInterrupt

        if name == label == "Seeding":
            report(0)
        return nullcontext(report)

    with progress.listening(listener):
        selection = select(problem, scenarios, SelectionSettings(thesis=SHORT, **keys), 1, 20)
    assert selection.status == "interrupted"
    if "alpha" in keys:
        members = np.flatnonzero(selection.leased)
        assert selection.objective == pytest.approx(objective(stations, scenarios, members, keys["alpha"]))
    return selection


@pytest.mark.parametrize("method", ["greedy", "ga"])
def test_greedy_keeps_the_stations_so_far(method):
    assert interrupted("Leasing greedily", 2, method=method, alpha=5.0).leased.sum() == 2


@pytest.mark.parametrize("goal", [{"alpha": 5.0}, {"budget": 3.0}])
@pytest.mark.parametrize(("label", "stages"), [("Seeding", 1), ("Evolving", 2), ("Refining by slicing", 3)])
def test_ga_keeps_its_best_and_its_finished_stages(label, stages, goal):
    selection = interrupted(label, **goal)
    assert len(selection.stages) == stages
    assert selection.objective <= selection.stages[-1].objective * (1 + 1e-9)


def test_the_thesis_keeps_its_last_generation():
    selection = interrupted("Evolving (ga-thesis)", 3, method="ga-thesis", alpha=5.0)
    assert len(selection.generations) == 3
    assert tuple(np.flatnonzero(selection.leased)) == selection.generations[-1].leased


def test_a_finished_restart_beats_an_interrupted_one():
    first = interrupted("Evolving (ga-thesis)", 5, method="ga-thesis", alpha=5.0, restarts=3)
    later = interrupted("Evolving (ga-thesis)", 6, method="ga-thesis", alpha=5.0, restarts=3)
    assert later.objective <= first.objective


@pytest.mark.parametrize(
    ("method", "label"),
    [("ga", "Evolving"), ("ga", "Meeting the targets"), ("ga-thesis", "Evolving (ga-thesis)")],
)
def test_a_search_for_targets_keeps_its_best(method, label):
    assert interrupted(label, method=method).leased.any()


def press(*arguments):
    raise KeyboardInterrupt


def test_the_first_fit_to_targets_keeps_what_it_has(monkeypatch):
    monkeypatch.setattr(fitting.Fitter, "_trimmed", press)
    assert interrupted("", method="greedy").leased.sum() >= 4


def test_before_any_search_nothing_is_leased(monkeypatch):
    monkeypatch.setattr(ga.SlicedSolution, "start", press)
    assert "interrupted before" in interrupted("", alpha=5.0).warnings[0]
