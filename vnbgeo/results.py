"""What the Python API returns. `--json` prints the same fields, less the GeoDataFrames."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from vnbgeo.runtime.display import Displayed

Interval = tuple[float, float]  # 95% confidence


@dataclass(frozen=True)
class ServiceValidation:
    satisfaction: float
    satisfaction_interval: Interval
    target_satisfaction: float | None
    target_met: (
        bool | None
    )  # at the interval's lower limit: that of availability, if it has a target for that
    # On a history: the share of the held-out time at `target_satisfaction`, if there is one.
    availability: float | None = None
    availability_interval: Interval | None = None
    target_availability: float | None = None
    # As in `ValidationResult`.
    demand_mbps: float | None = None
    unreachable_mbps: float | None = None
    overflow_mbps: float | None = None


@dataclass(frozen=True)
class ValidationResult:
    """A selection as judged on demand that it was not chosen on."""

    scenarios: int
    objective: float
    objective_interval: Interval
    satisfaction: float
    satisfaction_interval: Interval
    unserved_mbps: float
    lower_bound: float  # on the true optimum, from mean demand
    # From the objective down to that bound, as a share of the objective. None if the selection misses the
    # targets that are its goal, or exceeds its budget: the bound is about those that do not.
    gap: float | None
    services: dict[str, ServiceValidation]
    association: str = "any"  # the study's, which all the figures above rest on
    # On the same scenarios, under each association. A selection stored in format 1 has only the first.
    satisfaction_any: float | None = None
    satisfaction_best_server: float | None = None
    basis: str = "sampled demand"  # or "held-out steps" of a history, whose intervals come from whole days
    held_out_days: float | None = None  # how long those steps last
    # The mean demand that it was judged on, and why some is unserved. None if stored before format 4.
    demand_mbps: float | None = None
    unreachable_mbps: float | None = None  # beyond the reach of every leased station
    overflow_mbps: float | None = None  # within reach, but over the capacity there

    @property
    def judged_on(self) -> str:
        """The basis, for people."""
        if (days := self.held_out_days) is None:
            return "fresh scenarios"
        count, unit = (round(days), "day") if days > 0.95 else (round(24 * days, 1), "hour")
        return f"{count:,g} held-out {unit}{'s' * (count != 1)}"


@dataclass(frozen=True)
class Observation:
    """What a selection served of demand as it was observed."""

    source: str  # history (all of the one that it was made on), backtest or slicings
    study: str  # whose demand it was
    steps: int  # or slicings
    satisfaction: float
    satisfaction_under_ratios: float | None = None  # each under the ratios of the one before
    backtest_id: int | None = None


@dataclass(frozen=True)
class LeaseChange:
    """From the selection that was in force. The fields are as in `CompareResult`."""

    selection_id: int  # of that one
    added: list[str]
    dropped: list[str]
    lease_cost_change: float
    differences: list[str]
    satisfaction_change: float | None
    association: str


@dataclass(frozen=True, eq=False, repr=False)
class SelectionResult(Displayed):
    """A stored selection."""

    selection_id: int
    study: str
    method: str
    status: str
    goal: str  # alpha, budget or targets: what `objective` and its bounds are about
    alpha: float | None
    budget: float | None
    created_at: datetime
    adopted: bool  # whether it went into force
    station_ids: list[str]
    lease_cost: float
    objective: float  # on the scenarios it was chosen on
    lower_bound: float | None  # on those scenarios
    scenarios: int
    seconds: float  # selecting alone
    stages: dict[str, float]  # the objective after each stage of the method
    validation: ValidationResult
    service_bills: dict[str, float]  # each sums to the lease cost
    provider_bills: dict[str, float]
    shortfalls: list[str]  # under the goal of targets, each one that is missed and why
    warnings: list[str]
    stations: GeoDataFrame = field(repr=False)  # every candidate, and whether it is `selected`
    cells: GeoDataFrame = field(repr=False)  # one row per leased station
    region: GeoDataFrame = field(repr=False)
    # If it was made on one map of a series: its replay on all of that series.
    backtest: "Backtest | None" = field(default=None, kw_only=True)
    # Its history replayed, its latest and worst backtests, and its slicings, as far as there are any.
    observed: list[Observation] = field(default_factory=list, kw_only=True)
    timezone: str = field(default="UTC", kw_only=True)  # the study's

    @property
    def served(self) -> list[tuple[float, str]]:
        """The shares of demand that `validation` and `backtest` found served, lowest first, and on what."""
        if self.backtest is None:
            return [(self.validation.satisfaction, self.validation.judged_on)]
        series = self.backtest.satisfaction, f"all {self.backtest.steps:,} steps of the series"
        return sorted([series, (self.validation.satisfaction, "the one map planned for")])


@dataclass(frozen=True, eq=False, repr=False)
class PlanResult(SelectionResult):
    """A stored selection, and where its files are."""

    geopackage: Path
    qgis_project: Path
    report: Path
    map: Path
    unserved_raster: Path
    database: Path
    lease_schedule: Path | None = field(default=None, kw_only=True)  # a spreadsheet; every plan has one
    change: LeaseChange | None = field(default=None, kw_only=True)  # None if no other was in force


@dataclass(frozen=True)
class ExportResult:
    """Where a selection's or a slicing's files are."""

    study: str
    selection_id: int
    slicing_id: int | None  # if it is a slicing that was exported
    slicings: int  # how many the GeoPackage holds
    folder: Path
    geopackage: Path
    qgis_project: Path
    report: Path
    map: Path
    unserved_raster: Path
    demand_rasters: dict[str, Path]  # by service
    warnings: list[str]  # what was left out
    policy_files: list[Path] = field(default_factory=list)  # a slicing's ratios, by provider
    lease_schedule: Path | None = None  # a spreadsheet; every export has one


@dataclass(frozen=True)
class FrontierPoint:
    selection_id: int
    lease_cost: float
    stations: int
    status: str
    alpha: float | None
    budget: float | None
    validation: ValidationResult


@dataclass(frozen=True)
class FrontierResult(Displayed):
    run_id: int
    study: str
    points: list[FrontierPoint]  # by rising cost
    warnings: list[str]
    plot: Path
    database: Path


@dataclass(frozen=True)
class CertifyRound:
    scenarios: int
    gap: float | None
    gap_high: float | None
    sampling_error: float
    proven: int  # batches solved to optimality
    seconds: float


@dataclass(frozen=True)
class CertifyResult(Displayed):
    """With 95% confidence, the true optimum saves at most `gap_high` of the selection's objective."""

    run_id: int
    study: str
    selection_id: int
    status: str  # within_tolerance, not_within_tolerance or time_limit
    tolerance: float
    gap: float | None  # shares of the objective; None where `ValidationResult.gap` is
    gap_high: float | None
    sampling_error: float
    objective: float
    lower_bound: float
    batches: int
    scenarios: int  # per batch
    sufficient_scenarios: int | None  # the count that brought sampling error under the tolerance
    seconds: float
    rounds: list[CertifyRound]
    warnings: list[str]


@dataclass(frozen=True)
class ServiceSlicing:
    demand_mbps: float
    served_mbps: float
    satisfaction: float
    # Under the ratios that were in force when the frame came; None if there were none yet.
    served_under_ratios_mbps: float | None = None
    satisfaction_under_ratios: float | None = None


@dataclass(frozen=True)
class Slicing:
    """One moment's demand, sliced."""

    slicing_id: int
    selection_id: int
    observed_at: datetime
    demand_mbps: float
    served_mbps: float
    services: dict[str, ServiceSlicing]
    down: list[str]  # the leased stations that were sliced around


@dataclass(frozen=True)
class ServiceBacktest:
    """Means are weighted by the steps' durations."""

    demand_mbps: float  # the mean
    satisfaction: float  # total served ÷ total demanded
    availability: float | None  # the share of time at `target_satisfaction`, if there is one
    worst_satisfaction: float
    worst_at: datetime  # the start of the first such step
    # Under the ratios of the step before, from the second step on.
    satisfaction_under_ratios: float | None
    availability_under_ratios: float | None
    target_satisfaction: float | None
    target_availability: float | None


@dataclass(frozen=True)
class Backtest:
    """A stored replay of a history on a selection."""

    backtest_id: int
    study: str
    selection_id: int
    steps: int
    first_at: datetime  # the starts of the first step and the last
    last_at: datetime
    timezone: str  # the study's, of the hours of the week and of charts
    satisfaction: float
    satisfaction_under_ratios: float | None
    services: dict[str, ServiceBacktest]
    warnings: list[str]


@dataclass(frozen=True, repr=False)
class BacktestResult(Displayed, Backtest):
    """A stored backtest, and where its files are."""

    report: Path
    chart: Path
    database: Path


@dataclass(frozen=True)
class Drift:
    selection_id: int
    cause: str  # target, demand or inventory
    service: str | None
    message: str


@dataclass(frozen=True)
class Alert:
    """Something that an unattended job needs a person to look at."""

    cause: str  # feed, inventory, inventory-loss or selection
    service: str | None
    message: str


@dataclass(frozen=True)
class ReselectResult:
    study: str
    reason: str
    plan: PlanResult | None  # None if nothing had changed, or a loss of inventory is held back
    certificate: CertifyResult | None


@dataclass(frozen=True)
class Serving:
    study: str
    api_url: str
    ui_url: str
    deployments: list[str]


@dataclass(frozen=True)
class VerifyResult:
    runs: int
    faults: list[str]
    rebuilt: bool  # whether the published database had to be
    database: Path


@dataclass(frozen=True)
class CompileResult:
    kernels: int  # those that Python calls; the others are compiled into them
    compiled: int  # of these, how many were not in the cache
    seconds: float


@dataclass(frozen=True)
class BackupResult:
    path: Path
    runs: int
    size_bytes: int


@dataclass(frozen=True)
class SliceResult:
    slicings: list[Slicing]
    drifts: list[Drift]  # those that have just begun
    reselection: ReselectResult | None
    warnings: list[str]
    database: Path
    alerts: list[Alert] = field(default_factory=list)  # those that have just begun
    policy_files: list[Path] = field(default_factory=list)  # in `policies.path`


@dataclass(frozen=True)
class ServiceCheck:
    total_mbps: float
    points: int | None  # None if its steps are taken as observed
    unreachable_mbps: float
    overflow_mbps: float
    best_satisfaction: float  # with every station leased


@dataclass(frozen=True, repr=False)
class CheckResult(Displayed):
    """What was understood of a study's files."""

    study: str
    crs: str
    region_km2: float
    stations: int  # usable, and reaching the region
    rejected: int
    demand_mbps: float
    capacity_mbps: float  # of the stations that can be leased
    unreachable_mbps: float  # beyond the radius of them all
    overflow_mbps: float  # within reach, but more than they can carry there; an estimate
    services: dict[str, ServiceCheck]
    sources: dict[str, dict[str, str]]
    warnings: list[str]
    timezone: str = field(default="UTC", kw_only=True)  # the study's


@dataclass(frozen=True)
class SynthResult:
    path: Path
    crs: str
    columns: int
    rows: int
    total_mbps: float


@dataclass(frozen=True)
class RasterizeResult:
    path: Path
    crs: str
    columns: int
    rows: int
    bands: int
    total_mbps: float
    warnings: list[str]


@dataclass(frozen=True)
class InitResult:
    study: Path
    files: list[Path]


@dataclass(frozen=True)
class RunRecord:
    run_id: int
    kind: str
    study: str
    status: str
    error: str | None
    started_at: datetime
    seconds: float
    selection_ids: list[int]
    slicing_ids: list[int]


@dataclass(frozen=True)
class RunsResult:
    runs: list[RunRecord]  # newest first
    warnings: list[str]


@dataclass(frozen=True)
class CompareResult(Displayed):
    first: SelectionResult
    second: SelectionResult
    added: list[str]  # leased by the second alone
    dropped: list[str]
    kept: list[str]
    warnings: list[str]
    # What they were not made for alike: region, demand, coverage, stations, association, prices or goal.
    differences: list[str] = field(default_factory=list)
    # The second's validated satisfaction less the first's; None unless both were judged on the same.
    satisfaction_change: float | None = None
    association: str = "any"  # the second's, under which both are judged for that


@dataclass(frozen=True)
class SqlResult:
    columns: list[str]
    rows: list[list[Any]]  # geometries are WKT; times are in UTC
    warnings: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class DemoResult(PlanResult):
    """The demo's plan, its certificate, and the slicings of its simulated day and its cup final."""

    certificate: CertifyResult
    slicings: list[Slicing]
