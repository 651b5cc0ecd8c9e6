"""The flows. `study` and `store` are paths; make them absolute, since workers run in a temporary folder."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from prefect import flow
from prefect.runtime import deployment
from prefect.states import Completed

from vnbgeo.ingest.feeds.settling import load_settled_study
from vnbgeo.jobs import ingest, plan
from vnbgeo.jobs.backtest import backtest
from vnbgeo.jobs.certify import certify
from vnbgeo.jobs.frontier import frontier
from vnbgeo.jobs.reselect import scheduled_selection
from vnbgeo.jobs.slice import slice_demand
from vnbgeo.outputs.backtests import summarise_backtest
from vnbgeo.outputs.summaries import (
    summarise_certificate,
    summarise_check,
    summarise_frontier,
    summarise_plan,
    summarise_reselection,
    summarise_slicings,
)
from vnbgeo.results import (
    BacktestResult,
    CertifyResult,
    CheckResult,
    FrontierResult,
    PlanResult,
    ReselectResult,
    SliceResult,
)
from vnbgeo.runtime.defaults import FRONTIER_POINTS
from vnbgeo.store import Store
from vnbgeo.study import Study, load_study

from .artifacts import leave_artifact, leave_failure
from .tasks import TaskExecutor

Overrides = dict[str, Any] | None


@flow(name="vnbgeo-ingest", persist_result=False, on_failure=[leave_failure])
def ingest_flow(study: str, store: str, overrides: Overrides = None) -> CheckResult:
    """Read a study's region, inventories and demand, and store them."""
    result = ingest.ingest(load_study(study, overrides), Store(store), executor=TaskExecutor())
    leave_artifact("ingest", result.study, summarise_check(result))
    return result


@flow(name="vnbgeo-plan", persist_result=False, on_failure=[leave_failure])
def plan_flow(study: str, store: str, overrides: Overrides = None, adopt: bool = False) -> PlanResult:
    """Ingest, select, validate, store and export."""
    result = plan.plan(load_study(study, overrides), Store(store), adopt, executor=TaskExecutor())
    leave_artifact("plan", result.study, summarise_plan(result))
    return result


@flow(name="vnbgeo-evaluate", persist_result=False, on_failure=[leave_failure])
def evaluate_flow(
    study: str, store: str, station_ids: list[str], overrides: Overrides = None, adopt: bool = False
) -> PlanResult:
    """The same as a plan, for the stations named."""
    result = plan.evaluate(
        load_study(study, overrides), Store(store), station_ids, adopt, executor=TaskExecutor()
    )
    leave_artifact("evaluate", result.study, summarise_plan(result))
    return result


@flow(name="vnbgeo-certify", persist_result=False, on_failure=[leave_failure])
def certify_flow(study: str, store: str, overrides: Overrides = None) -> CertifyResult:
    """Put a 95% interval on the optimality gap of the selection in force."""
    result = certify(load_study(study, overrides), Store(store), executor=TaskExecutor())
    leave_artifact("certify", result.study, summarise_certificate(result))
    return result


@flow(name="vnbgeo-frontier", persist_result=False, on_failure=[leave_failure])
def frontier_flow(
    study: str, store: str, points: int = FRONTIER_POINTS, overrides: Overrides = None
) -> FrontierResult:
    """Trace validated satisfaction against lease cost."""
    result = frontier(load_study(study, overrides), Store(store), points, executor=TaskExecutor())
    leave_artifact("frontier", result.study, summarise_frontier(result))
    return result


@flow(name="vnbgeo-backtest", persist_result=False, on_failure=[leave_failure])
def backtest_flow(
    study: str, store: str, selection: int | None = None, overrides: Overrides = None
) -> BacktestResult:
    """Slice every step of the study's demand, as observed, on the selection in force or on that one."""
    result = backtest(load_study(study, overrides), Store(store), selection, executor=TaskExecutor())
    leave_artifact("backtest", result.study, summarise_backtest(result))
    return result


@flow(name="vnbgeo-slice", persist_result=False, on_failure=[leave_failure])
def slice_flow(study: str, store: str, points: str | None = None, overrides: Overrides = None) -> SliceResult:
    """Slice the selection in force for a point file, or else for each new frame of the feeds."""
    executor = TaskExecutor()
    settings = executor.call(
        "study", lambda: (load_study if points else load_settled_study)(study, overrides)
    )
    with nullcontext(True) if points else _unless_under_way(settings, store, "slice") as free:
        if not free:
            return _skipped()
        result = slice_demand(settings, Store(store), points, executor=executor)
    leave_artifact("slice", settings.name, *summarise_slicings(result))
    return result


@flow(name="vnbgeo-reselect", persist_result=False, on_failure=[leave_failure])
def reselect_flow(study: str, store: str, overrides: Overrides = None) -> ReselectResult:
    """If the inputs or recent demand have changed, select again, put that in force and certify it."""
    executor = TaskExecutor()
    settings = executor.call("study", lambda: load_settled_study(study, overrides))
    with _unless_under_way(settings, store, "reselect") as free:
        if not free:
            return _skipped()
        result = scheduled_selection(settings, Store(store), executor=executor)
    leave_artifact("reselect", result.study, *summarise_reselection(result))
    return result


def _unless_under_way(study: Study, store: str, job: str) -> AbstractContextManager[bool]:
    """A deployment's runs must not pile up behind a long one. A flow that is called directly waits its turn.

    Prefect's own concurrency limit would not do: a slot that is taken when its server dies stays taken.
    """
    return Store(store).claim(study.name, job) if deployment.id else nullcontext(True)


def _skipped() -> Any:
    """The state in which the flow run ends."""
    return Completed(name="Skipped", message="This job is under way already; the next run does what is left.")
