"""Lease cost against satisfaction: several selections, each stored like a plan's, and none put in force."""

from vnbgeo.errors import InputError
from vnbgeo.jobs.assess import assess
from vnbgeo.jobs.export import export_folder
from vnbgeo.jobs.ingest import ingest_step
from vnbgeo.jobs.plan import selection_scenarios
from vnbgeo.jobs.run import DIRECT, Executor, running
from vnbgeo.outputs.frontier_plot import draw_frontier
from vnbgeo.results import FrontierResult
from vnbgeo.selection.frontier import frontier as sweep
from vnbgeo.store import Commit, Store
from vnbgeo.store.frontiers import load_frontier
from vnbgeo.store.inputs import save_inputs
from vnbgeo.study import Study

_POINTS = range(2, 51)
_FRESH_POINTS = 400_000  # to validate each selection: more narrow its interval, and slow the frontier


def frontier(study: Study, store: Store, points: int, executor: Executor = DIRECT) -> FrontierResult:
    if points not in _POINTS:
        raise InputError(f"--points must be from {_POINTS[0]} to {_POINTS[-1]}, not {points}")
    with running("frontier", study, store, executor) as run, executor.solving(study):
        inputs = ingest_step(run)
        scenarios = run.step("sample", lambda: selection_scenarios(inputs, points))
        selections = run.step(
            "select", lambda: sweep(inputs.problem, scenarios, study.selection, study.seed, points)
        )
        assessed, share_s = [], study.selection.time_limit_s / points
        for selection in selections:
            keys = {"alpha": None, "budget": selection.budget, "time_limit_s": share_s}
            goal = study.selection.model_copy(update=keys)
            assessed.append(assess(run, inputs, goal, selection, len(scenarios), _fresh_scenarios(study)))

        def save(commit: Commit) -> int:
            inputs_id = save_inputs(commit, inputs)
            for each in assessed:
                each.save(commit, inputs_id)
            return commit.run_id

        run_id = run.keep(save)
        with store.reading() as db:
            found = load_frontier(db, run_id)
        with export_folder(store, f"{study.name}-frontier", run_id) as (folder, draft):
            draw_frontier(draft / "frontier.png", study.name, found)
        warnings = list(dict.fromkeys(run.warnings))
        return FrontierResult(
            run_id, study.name, found, warnings, folder / "frontier.png", store.layout.published
        )


def _fresh_scenarios(study: Study) -> int | None:
    """A curve needs less precision than a plan."""
    if study.validation.scenarios:
        return study.validation.scenarios
    return max(50, min(2000, _FRESH_POINTS // max(1, study.drawn_points)))
