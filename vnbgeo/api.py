"""The Python API: a function for each command.

Bad input raises `InputError` and leaves the store as it was.
"""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from pandas import DataFrame

from vnbgeo.errors import InputError
from vnbgeo.ingest.memory.data import in_memory
from vnbgeo.ingest.memory.keys import plain_keys
from vnbgeo.ingest.memory.raster_array import RasterArray as RasterArray
from vnbgeo.ingest.tables.data_frames import station_ids_in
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
from vnbgeo.outputs import notebook  # noqa: F401 (it tells results how to show themselves)
from vnbgeo.outputs.basemap import named_basemap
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
from vnbgeo.study.in_memory import InMemory, holds_data
from vnbgeo.study.load import StudyLike, validated
from vnbgeo.study.sources import RegionSource

PathLike = str | Path
Overrides = Mapping[str, Any] | None


def check(study: StudyLike, *, overrides: Overrides = None) -> CheckResult:
    """Read everything that a study names, store nothing, and say what was understood.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys.
    overrides
        As for `plan`.
    """
    return ingesting.check(load_study(*plain_keys(study, overrides)))


def init(folder: PathLike) -> InitResult:
    """Write a commented study into `folder`, with made-up stations and demand so that it runs as it is.

    Parameters
    ----------
    folder
        It is made if need be. No file in it is overwritten.
    """
    return starting.init(Path(folder).resolve())


def rasterize(
    study: StudyLike, path: PathLike, *, service: str | None = None, overrides: Overrides = None
) -> RasterizeResult:
    """Write a service's demand as a GeoTIFF. A trace gets a band per time step.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys.
    path
        The GeoTIFF to write.
    service
        Its name, if the study has several.
    overrides
        As for `plan`.
    """
    return rasterizing.rasterize(load_study(*plain_keys(study, overrides)), service, Path(path).resolve())


def plan(
    study: StudyLike,
    *,
    method: str | None = None,
    adopt: bool = False,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> PlanResult:
    """Ingest, select, validate, store and export. The first plan goes into force; others, with `adopt`.

    If targets are the goal and cannot be met, the best selection is returned, and its `shortfalls` say why.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys. In a dict or in `overrides`, a DataFrame, a
        GeoDataFrame, a `RasterArray` or an open rasterio dataset may be given as any input's `path`.
    method
        "ga", "sdep", "greedy" or another value of `selection.method`, in place of the study's.
    adopt
        Whether the selection replaces the one in force.
    store
        The store's folder. By default `$VNBGEO_STORE`, or else `./vnbgeo-store`.
    overrides
        Study keys to change, such as `{"selection.alpha": 0.5}`. None removes a key.
    prefect
        Whether to run as a Prefect flow. By default, only for a study file with Prefect or Dask configured.
    """
    return dispatch(planning.plan, "plan_flow", study, store, _by(method, overrides), prefect, adopt=adopt)


def frontier(
    study: StudyLike,
    *,
    points: int = defaults.FRONTIER_POINTS,
    method: str | None = None,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> FrontierResult:
    """Make, validate, store and plot up to `points` selections, from cheap to nearly complete.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys.
    points
        The most selections to make.
    method
        "ga", "sdep", "greedy" or another value of `selection.method`, in place of the study's.
    store, overrides, prefect
        As for `plan`.
    """
    overrides = _by(method, overrides)
    return dispatch(sweeping.frontier, "frontier_flow", study, store, overrides, prefect, points=points)


def _by(method: str | None, overrides: Overrides) -> Overrides:
    return overrides if method is None else {**(overrides or {}), "selection.method": method}


def certify(
    study: StudyLike,
    *,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> CertifyResult:
    """Put a 95% interval on the optimality gap of the selection in force.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys.
    store, overrides, prefect
        As for `plan`.
    """
    return dispatch(certifying.certify, "certify_flow", study, store, overrides, prefect)


def evaluate(
    study: StudyLike,
    stations: Iterable[Any],
    *,
    adopt: bool = False,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> PlanResult:
    """Validate, store and export a selection that you name.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys.
    stations
        Their ids, as a list or a Series; or a frame of them, with `station_id` as a column or its index.
    adopt
        Whether the selection goes into force.
    store, overrides, prefect
        As for `plan`.
    """
    ids = stations.split(",") if isinstance(stations, str) else station_ids_in(stations)
    return dispatch(
        planning.evaluate, "evaluate_flow", study, store, overrides, prefect, station_ids=ids, adopt=adopt
    )


def backtest(
    study: StudyLike,
    *,
    selection: int | None = None,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> BacktestResult:
    """Slice every step of the study's demand, as observed, and store how that went. No lease changes.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys.
    selection
        The id of any stored selection. By default, that of the one in force.
    store, overrides, prefect
        As for `plan`.
    """
    return dispatch(
        backtesting.backtest, "backtest_flow", study, store, overrides, prefect, selection=selection
    )


def slice(
    study: StudyLike,
    points: PathLike | DataFrame | None = None,
    *,
    store: PathLike | None = None,
    overrides: Overrides = None,
    prefect: bool | None = None,
) -> SliceResult:
    """Slice the study's selection in force for some points, or else for each new frame of its feeds.

    Parameters
    ----------
    study
        The path of a study file, or a dict with its keys.
    points
        A point file, or a DataFrame with its columns. A DataFrame with no times is of this moment.
    store, overrides, prefect
        As for `plan`.
    """
    path: str | InMemory | None = None
    if points is not None:
        path = in_memory(points, "points") if isinstance(points, DataFrame) else str(Path(points).resolve())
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
    """Run the study's schedule as Prefect deployments, until Ctrl-C.

    Parameters
    ----------
    study
        The path of a study file. Each scheduled run reads it again, so it cannot be in memory.
    port
        Of the Prefect server that is started if none is configured.
    ready
        Is told where the deployments are, once they run.
    store, overrides
        As for `plan`.
    """
    _, overrides = plain_keys(study, overrides)
    if isinstance(study, Mapping) or holds_data(overrides):
        raise InputError("scheduled runs read the study from files, so serve takes none that is in memory")
    settings, target = load_study(study, overrides), store_at(store)
    ingesting.require_servable(settings, target)
    serving = import_module("vnbgeo.flows.serving")
    serving.serve(Path(study).resolve(), settings, target, overrides, port, ready)


def verify(*, store: PathLike | None = None) -> VerifyResult:
    """Check the store's integrity, and rebuild the published database if it needs it.

    Parameters
    ----------
    store
        As for `plan`.
    """
    return verifying.verify(store_at(store))


def backup(path: PathLike, *, store: PathLike | None = None) -> BackupResult:
    """Copy the store's database to the file `path`, and check the copy. Jobs may be running.

    Parameters
    ----------
    path
        The file to write, outside the store.
    store
        As for `plan`.
    """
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
    """The latest runs, newest first.

    Parameters
    ----------
    study
        A study's name, to list its runs alone.
    failed
        Whether to list only those that failed.
    limit
        The most to list.
    store
        As for `plan`.
    """
    return look.runs(store_at(store), study, failed, limit)


def compare(first: int, second: int, *, store: PathLike | None = None) -> CompareResult:
    """Two selections, by id, and the stations added and dropped from the first to the second."""
    return look.compare(store_at(store), first, second)


def export(
    id: int,
    folder: PathLike,
    *,
    store: PathLike | None = None,
    basemap: str | None = None,
    attribution: str | None = None,
) -> ExportResult:
    """Write a selection's or a slicing's files into `folder`, or if that holds anything, a new one inside.

    Parameters
    ----------
    id
        Of the selection or the slicing.
    folder
        It is made if need be.
    store
        As for `plan`.
    basemap, attribution
        The address of XYZ tiles to show under the map in QGIS, such as `https://HOST/{z}/{x}/{y}.png`, and
        the credit that their provider asks for. By default there is none.
    """
    streets = named_basemap(basemap, attribution)
    return exporting.export(store_at(store), id, Path(folder).expanduser().resolve(), streets)


def dashboard(
    *,
    port: int | None = None,
    store: PathLike | None = None,
    ready: Callable[[str], None] = print,
    basemap: str | None = None,
    attribution: str | None = None,
) -> None:
    """Serve the dashboard on this machine alone, until Ctrl-C.

    Parameters
    ----------
    port
        By default the usual one, or any if that is taken.
    ready
        Is told its address, once it answers.
    store
        As for `plan`.
    basemap, attribution
        The address of XYZ tiles to show under the maps, such as `https://HOST/{z}/{x}/{y}.png`, and the
        credit that their provider asks for. By default there is none.
    """
    streets = named_basemap(basemap, attribution)
    import_module("vnbgeo.dashboards.launch").launch(store_at(store), port, ready, streets)


def sql(query: str, parameters: Sequence[Any] = (), *, store: PathLike | None = None) -> SqlResult:
    """Query the store's views. Nothing can be changed.

    Parameters
    ----------
    query
        In DuckDB's SQL.
    parameters
        A value for each `?` in the query.
    store
        As for `plan`.
    """
    return run_query(store_at(store), query, parameters)


def sql_to_file(
    query: str, path: PathLike, *, format: str | None = None, store: PathLike | None = None
) -> Path:
    """Write a query's rows to a file.

    Parameters
    ----------
    query
        In DuckDB's SQL.
    path
        The file to write, outside the store.
    format
        "csv", "json" or "parquet". By default, whichever the file's name ends in.
    store
        As for `plan`.
    """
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
    """Write an SSLT demand raster, in Mbit/s per km².

    Parameters
    ----------
    path
        The GeoTIFF to write.
    bounds
        West, south, east and north.
    crs
        Of the bounds.
    pixel_m
        The side of a pixel.
    omega_max
        The highest angular frequency, in rad/m. Hot spots are about π / omega_max across.
    mu
        The mean of ln(Mbit/s per km²).
    sigma
        Its standard deviation.
    terms
        The number of cosine products.
    total_mbps
        Rescales the demand to this sum.
    seed
        The same seed gives the same raster.
    """
    keys = {"pixel_m": pixel_m, "omega_max": omega_max, "mu": mu, "sigma": sigma, "terms": terms}
    field = validated(SsltDemand, {"kind": "sslt", "total_mbps": total_mbps, **keys})
    region = validated(RegionSource, {"bounds": list(bounds), "crs": crs})
    return synthesis.synth(Path(path).resolve(), field, region, seed)


def demo(*, store: PathLike | None = None) -> DemoResult:
    """Take the bundled, synthetic town through the Prefect flows: ingest, plan, certify and slice.

    Parameters
    ----------
    store
        As for `plan`.
    """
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
