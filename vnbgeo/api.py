"""The Python API: a function for each command.

These arguments mean the same everywhere:

- `study` is the path of a study file, and `overrides` maps its dotted keys to values, as `--set` does.
- `store` is the store's folder: by default `$VNBGEO_STORE`, or else `./vnbgeo-store`.
- `prefect` says whether to run the job as a Prefect flow: by default, only if a Prefect API is configured.

Bad input raises `InputError` and leaves the store as it was.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from vnbgeo.jobs import backtest as backtesting
from vnbgeo.jobs import backup as backing_up
from vnbgeo.jobs import certify as certifying
from vnbgeo.jobs import export as exporting
from vnbgeo.jobs import frontier as sweeping
from vnbgeo.jobs import ingest as ingesting
from vnbgeo.jobs import init as starting
from vnbgeo.jobs import plan as planning
from vnbgeo.jobs import queries as look
from vnbgeo.jobs import rasterize as rasterizing
from vnbgeo.jobs import slice as slicing
from vnbgeo.jobs import synth as synthesis
from vnbgeo.jobs import verify as verifying
from vnbgeo.jobs.dispatch import dispatch, store_at
from vnbgeo.results import (
    BacktestResult,
    BackupResult,
    CertifyResult,
    CheckResult,
    CompareResult,
    CompileResult,
    DemoResult,
    ExportResult,
    FrontierResult,
    InitResult,
    PlanResult,
    RasterizeResult,
    RunsResult,
    Serving,
    SliceResult,
    SqlResult,
    SynthResult,
    VerifyResult,
)
from vnbgeo.runtime import defaults
from vnbgeo.store.query import run_query
from vnbgeo.study import load_study
from vnbgeo.study.demand import SsltDemand
from vnbgeo.study.load import validated
from vnbgeo.study.sources import RegionSource

PathLike = str | Path
Overrides = Mapping[str, Any] | None


def check(study: PathLike, *, overrides: Overrides = None) -> CheckResult:
    """Read everything that a study names, store nothing, and say what was understood."""
    return ingesting.check(load_study(study, overrides))


def init(folder: PathLike) -> InitResult:
    """Write a commented study into `folder`, with made-up stations and demand so that it runs as it is."""
    return starting.init(Path(folder).resolve())


def rasterize(
    study: PathLike, path: PathLike, *, service: str | None = None, overrides: Overrides = None
) -> RasterizeResult:
    """Write a service's demand as a GeoTIFF. A trace gets a band per time step."""
    return rasterizing.rasterize(load_study(study, overrides), service, Path(path).resolve())


def plan(
    study: PathLike,
    *,
    method: str | None = None,
    adopt: bool = False,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> PlanResult:
    """Ingest, select, validate, store and export. The first plan goes into force; others, with `adopt`.

    If targets are the goal and cannot be met, the best selection is returned, and its `shortfalls` say why.
    """
    return dispatch(planning.plan, "plan_flow", study, store, _by(method, overrides), prefect, adopt=adopt)


def frontier(
    study: PathLike,
    *,
    points: int = defaults.FRONTIER_POINTS,
    method: str | None = None,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> FrontierResult:
    """Make, validate, store and plot up to `points` selections, from cheap to nearly complete."""
    overrides = _by(method, overrides)
    return dispatch(sweeping.frontier, "frontier_flow", study, store, overrides, prefect, points=points)


def _by(method: str | None, overrides: Overrides) -> Overrides:
    return overrides if method is None else {**(overrides or {}), "selection.method": method}


def certify(
    study: PathLike,
    *,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> CertifyResult:
    """Put a 95% interval on the optimality gap of the selection in force."""
    return dispatch(certifying.certify, "certify_flow", study, store, overrides, prefect)


def evaluate(
    study: PathLike,
    stations: Sequence[str],
    *,
    adopt: bool = False,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> PlanResult:
    """Validate, store and export the selection of these station ids."""
    ids = stations.split(",") if isinstance(stations, str) else [str(each) for each in stations]
    return dispatch(
        planning.evaluate, "evaluate_flow", study, store, overrides, prefect, station_ids=ids, adopt=adopt
    )


def backtest(
    study: PathLike,
    *,
    selection: int | None = None,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> BacktestResult:
    """Slice every step of the study's demand, as observed, and store how that went. No lease changes.

    `selection` is the id of any stored selection: by default, of the one in force.
    """
    return dispatch(
        backtesting.backtest, "backtest_flow", study, store, overrides, prefect, selection=selection
    )


def slice(
    study: PathLike,
    points: PathLike | None = None,
    *,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> SliceResult:
    """Slice the study's selection in force for a point file, or else for each new frame of its feeds."""
    path = None if points is None else str(Path(points).resolve())
    return dispatch(
        slicing.slice_demand, "slice_flow", study, store, overrides, prefect, path is None, points=path
    )


def serve(
    study: PathLike,
    *,
    port: int | None = None,
    store: PathLike | None = None,
    overrides: Overrides = None,
    ready: Callable[[Serving], None] = print,
) -> None:
    """Run the study's schedule as Prefect deployments, until Ctrl-C. `ready` is told where they are."""
    settings, target = load_study(study, overrides), store_at(store)
    ingesting.require_servable(settings, target)
    serving = import_module("vnbgeo.flows.serving")
    serving.serve(Path(study).resolve(), settings, target, dict(overrides or {}), port, ready)


def verify(*, store: PathLike | None = None) -> VerifyResult:
    """Check the store's integrity, and rebuild the published database if it needs it."""
    return verifying.verify(store_at(store))


def backup(path: PathLike, *, store: PathLike | None = None) -> BackupResult:
    """Copy the store's database to the file `path`, and check the copy. Jobs may be running."""
    return backing_up.backup(store_at(store), Path(path).expanduser().resolve())


def compile() -> CompileResult:
    """Compile every kernel and cache it on disk, so that no later job has to."""
    return import_module("vnbgeo.jobs.warm_up").compile_all()  # only this waits for every method to load


def runs(
    *,
    study: str | None = None,
    failed: bool = False,
    limit: int = defaults.RUNS_LISTED,
    store: PathLike | None = None,
) -> RunsResult:
    """The latest runs. Here `study` is a study's name."""
    return look.runs(store_at(store), study, failed, limit)


def compare(first: int, second: int, *, store: PathLike | None = None) -> CompareResult:
    """Two selections, by id, and the stations added and dropped from the first to the second."""
    return look.compare(store_at(store), first, second)


def export(id: int, folder: PathLike, *, store: PathLike | None = None) -> ExportResult:
    """Write a selection's or a slicing's files into `folder`, or if that holds anything, a new one inside."""
    return exporting.export(store_at(store), id, Path(folder).expanduser().resolve())


def dashboard(
    *, port: int | None = None, store: PathLike | None = None, ready: Callable[[str], None] = print
) -> None:
    """Serve the dashboard on this machine alone, until Ctrl-C. `ready` is told its address."""
    import_module("vnbgeo.dashboards.launch").launch(store_at(store), port, ready)


def sql(query: str, parameters: Sequence[Any] = (), *, store: PathLike | None = None) -> SqlResult:
    """Query the store's views, with a parameter for each `?`. Nothing can be changed."""
    return run_query(store_at(store), query, parameters)


def sql_to_file(
    query: str, path: PathLike, *, format: str | None = None, store: PathLike | None = None
) -> Path:
    """Write a query's rows as "csv", "json" or "parquet": by default, whichever the file's name ends in."""
    look.save_query(store_at(store), query, Path(path).resolve(), format)
    return Path(path).resolve()


def synth(
    path: PathLike,
    *,
    bounds: Sequence[float] = defaults.SYNTH_BOUNDS,
    crs: str = defaults.SYNTH_CRS,
    pixel_m: float = defaults.SYNTH_PIXEL_M,
    omega_max: float = defaults.SYNTH_OMEGA_MAX,
    mu: float = 0.0,
    sigma: float = 1.0,
    terms: int = 1000,
    total_mbps: float | None = None,
    seed: int = 1,
) -> SynthResult:
    """Write an SSLT demand raster, in Mbit/s per km², over `bounds` (west, south, east, north) in `crs`."""
    keys = {"pixel_m": pixel_m, "omega_max": omega_max, "mu": mu, "sigma": sigma, "terms": terms}
    field = validated(SsltDemand, {"kind": "sslt", "total_mbps": total_mbps, **keys})
    region = validated(RegionSource, {"bounds": list(bounds), "crs": crs})
    return synthesis.synth(Path(path).resolve(), field, region, seed)


def demo(*, store: PathLike | None = None) -> DemoResult:
    """Take the bundled, synthetic town through the Prefect flows: ingest, plan, certify and slice."""
    folder = starting.bundled("demo")
    study = folder / "study.toml"
    say = logging.getLogger("vnbgeo.demo").info
    say("Starting Prefect, and ingesting the town's stations and demand")
    dispatch(ingesting.ingest, "ingest_flow", study, store, None, prefect=True)
    say("Selecting stations on its history, validating them on held-out days and exporting")
    planned = plan(study, adopt=True, store=store, prefect=True)
    say("Slicing a simulated day and a cup final")
    day = slice(study, store=store, prefect=True)
    match_night = slice(study, folder / "evening-peak.csv", store=store, prefect=True)
    say("Certifying the choice")
    certificate = certify(study, store=store, prefect=True)
    planned = exporting.rewrite_report(store_at(store), planned)
    return DemoResult(**vars(planned), certificate=certificate, slicings=day.slicings + match_night.slicings)
