"""Replays a new selection on the whole of its series.

The replay is the baseline for drift. If the selection was made on one map of the series, it is also its
backtest, and says what that map's promise is worth.
"""

from dataclasses import dataclass, field

from vnbgeo.demand.history import History
from vnbgeo.demand.series import as_history
from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.history import open_history
from vnbgeo.ingest.inputs import Inputs
from vnbgeo.ingest.notes import Notes
from vnbgeo.jobs.run import Run
from vnbgeo.model import Bools, Stations
from vnbgeo.store import Commit
from vnbgeo.store.backtests import save_backtest
from vnbgeo.store.baselines import save_baselines
from vnbgeo.study import Study
from vnbgeo.validation import Validation
from vnbgeo.validation.backtest import StepRates, quick_backtest
from vnbgeo.validation.baseline import Baseline, baselines

_SPREADING_ERROR = 0.001  # of a satisfaction


@dataclass(frozen=True, eq=False)
class Replayed:
    baselines: dict[str, Baseline] = field(default_factory=dict)
    backtest: tuple[History, StepRates] | None = None

    def save(self, commit: Commit, study: Study, selection_id: int) -> None:
        """The backtest has the selection's own id, so that it changes no later one."""
        save_baselines(commit, selection_id, self.baselines)
        if self.backtest:
            save_backtest(commit, selection_id, study, selection_id, *self.backtest)


def replay(run: Run, inputs: Inputs, leased: Bools, validation: Validation) -> Replayed:
    """Nothing, if the demand has no series."""
    problem, stations = inputs.problem, inputs.problem.stations.take(leased)

    def work() -> Replayed:
        if inputs.collapsed and (replayed := _of_files(inputs, stations, validation, run.warnings)):
            return replayed
        if not problem.steps:
            return Replayed()
        history = as_history(problem)
        rates = quick_backtest(history, stations, problem.services)
        return Replayed(baselines(problem, stations, history, rates, inputs.from_feeds))

    return run.step("replay", work) if inputs.collapsed or problem.steps else Replayed()


def _of_files(
    inputs: Inputs, leased: Stations, validation: Validation, warnings: list[str]
) -> Replayed | None:
    """One map needs no times and little memory, so a plan stands even if its series cannot be replayed."""
    problem, notes = inputs.problem, Notes()
    try:
        with open_history(inputs.study, Area(problem.region, inputs.crs, "the region"), notes) as history:
            rates = quick_backtest(history, leased, problem.services)
            found = baselines(problem, leased, history, rates)
    except Exception as error:
        cause = "; ".join(error.faults) if isinstance(error, InputError) else repr(error)
        warnings.append(f"this plan is for one map of a series, and was not replayed on the rest: {cause}")
        return None
    warnings += [*notes.warnings, *_shortfalls(inputs, history, rates, validation)]
    return Replayed(found, (history, rates))


def _shortfalls(inputs: Inputs, history: History, rates: StepRates, validation: Validation) -> list[str]:
    keys = " and ".join(f"services.{name}.demand" for name in inputs.collapsed)
    time, found = history.durations_s / history.durations_s.sum(), []
    for service, asked, served in zip(
        inputs.problem.services, rates.demand_mbps.T, rates.served_mbps.T, strict=True
    ):
        promised, target = validation.services[service.name], service.target_satisfaction or 0.0
        share = float(time @ served / (time @ asked)) if asked.any() else 1.0
        if share < promised.low - _SPREADING_ERROR or share < target <= promised.mean:
            on_target = time @ (served >= (target - 1e-9) * asked)
            found.append(
                f"{service.name} gets {share:.2%} over the whole series, against {promised.mean:.2%} on the "
                "one map that was planned for"
                + (f", and reaches its target in {on_target:.2%} of the time" * bool(target))
                + f'; to plan on every step, set over_time = "all" in {keys}'
            )
    return found
