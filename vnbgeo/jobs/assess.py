"""All that is worked out about a selection once it is made, and how that is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from vnbgeo.bounds.mean_demand import mean_demand_bound
from vnbgeo.coverage.cells import CellLoads
from vnbgeo.demand import Sampler
from vnbgeo.demand.holding_out import for_validation
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.jobs.run import Run
from vnbgeo.model import Problem, Region, Stations
from vnbgeo.model.coverage import Association
from vnbgeo.runtime.progress import track
from vnbgeo.selection import Selection
from vnbgeo.store import Commit
from vnbgeo.store.selections import save_leases, save_selection, save_unserved, save_validation
from vnbgeo.study.methods import SelectionSettings
from vnbgeo.validation import Validation, validate
from vnbgeo.validation.areas import cells_of
from vnbgeo.validation.fresh import satisfaction_by_association
from vnbgeo.validation.unserved import Unserved, unserved_by_cause
from vnbgeo.validation.usage import Usage, usage


@dataclass(frozen=True, eq=False)
class Assessed:
    inputs: Inputs
    settings: SelectionSettings  # with the goal that it was chosen for
    selection: Selection
    scenarios: int  # that it was chosen on
    validation: Validation
    by_association: dict[Association, float]  # satisfaction
    lower_bound: float  # on the true optimum
    usage: Usage
    unserved: dict[str, Unserved]
    loads: CellLoads
    cells: Sequence[Region]

    def save(self, commit: Commit, inputs_id: str, shortfalls: Sequence[str] = ()) -> int:
        inputs, problem = self.inputs, self.inputs.problem
        selection_id = commit.new_id()
        save_selection(
            commit, selection_id, inputs_id, problem, self.settings, self.selection, self.scenarios
        )
        leased = problem.stations.take(self.selection.leased)
        save_leases(commit, selection_id, inputs, leased, self.loads, self.cells, self.usage)
        save_validation(
            commit,
            selection_id,
            inputs,
            self.validation,
            self.by_association,
            self.lower_bound,
            self.usage,
            shortfalls,
        )
        save_unserved(commit, selection_id, self.unserved)
        return selection_id


def assess(
    run: Run,
    inputs: Inputs,
    settings: SelectionSettings,
    selection: Selection,
    scenarios: int,
    fresh: int | None,
) -> Assessed:
    """`scenarios` is the count that it was chosen on, and `fresh` the count to validate on, if fixed."""
    problem, leased = inputs.problem, selection.leased
    held_out = for_validation(problem)
    sampler = inputs.sampler if held_out is problem else Sampler.of(held_out, inputs.study.seed)
    run.warnings += selection.warnings

    def validated() -> tuple[Validation, dict[Association, float]]:
        validation = validate(problem, leased, inputs.sampler, settings.goal.weights, fresh)
        return validation, satisfaction_by_association(problem, leased, inputs.sampler, validation)

    def measured() -> tuple[Usage, dict[str, Unserved]]:
        used = usage(held_out, leased, sampler)
        return used, unserved_by_cause(held_out, leased, validation, used.overflow_mbps)

    validation, by_association = run.step("validate", validated)
    return Assessed(
        inputs,
        settings,
        selection,
        scenarios,
        validation,
        by_association,
        run.step("bound", lambda: mean_demand_bound(problem, settings, leased)),
        *run.step("usage", measured),
        *run.step("cells", lambda: _cells(problem, problem.stations.take(leased))),
    )


def _cells(problem: Problem, leased: Stations) -> tuple[CellLoads, Sequence[Region]]:
    with track("Drawing cells"):
        return cells_of(problem, leased)
