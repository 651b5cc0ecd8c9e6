"""Results in words, once, for the terminal and for Prefect's artifacts alike."""

from dataclasses import dataclass, field, replace

from vnbgeo.results import (
    Backtest,
    CertifyResult,
    CheckResult,
    DemoResult,
    ExportResult,
    FrontierResult,
    Interval,
    PlanResult,
    RasterizeResult,
    ReselectResult,
    SelectionResult,
    ServiceBacktest,
    ServiceValidation,
    SliceResult,
    Slicing,
    SynthResult,
    ValidationResult,
)

_MOST_LISTED = 40
_CLEARLY_LOWER = 0.02  # of the demand
_WIDE_GAP = 0.05


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Summary:
    title: str
    facts: dict[str, str] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def number(value: float) -> str:
    """About five significant digits, and never an exponent on a large value."""
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.5g}"


def stations_listed(station_ids: list[str]) -> str:
    return ", ".join(station_ids[:_MOST_LISTED] + ["…"] * (len(station_ids) > _MOST_LISTED)) or "none"


def summarise_check(result: CheckResult) -> Summary:
    facts = {
        "Working CRS": result.crs,
        "Region": f"{number(result.region_km2)} km²",
        "Stations": f"{result.stations:,} reach the region; {result.rejected:,} rows rejected",
        "Demand": f"{number(result.demand_mbps)} Mbit/s",
        "Out of reach": _lost(result.unreachable_mbps, result.demand_mbps),
        "Capacity": f"{number(result.capacity_mbps)} Mbit/s can be leased",
        "Over capacity": _lost(result.overflow_mbps, result.demand_mbps) + ", with every station leased",
    }
    services = [
        [
            name,
            f"{each.points:,}" if each.points else "as observed",
            *map(number, (each.total_mbps, each.unreachable_mbps, each.overflow_mbps)),
            f"{each.best_satisfaction:.2%}",
        ]
        for name, each in result.services.items()
    ]
    header = ["Service", "Points", "Mbit/s", "Out of reach", "Over capacity", "Served at best"]
    sources = [
        [key, "\n".join(f"{name}: {value}" for name, value in understood.items())]
        for key, understood in result.sources.items()
    ]
    tables = [Table(header, services), Table(["Source", "Understood as"], sources)]
    return Summary(f"Study {result.study}", facts, tables, result.warnings)


def _lost(mbps: float, demand_mbps: float) -> str:
    return f"{number(mbps)} Mbit/s ({mbps / demand_mbps:.2%})" if mbps else "none"


def summarise_plan(result: PlanResult) -> Summary:
    summary = summarise_selection(result)
    return replace(summary, facts=summary.facts | _files(result) | {"Database": str(result.database)})


def summarise_demo(result: DemoResult) -> Summary:
    validation, certificate, night = result.validation, result.certificate, result.slicings[-1]
    served = ", ".join(f"{name} {each.satisfaction:.0%}" for name, each in night.services.items())
    facts = {
        "Leased": f"{len(result.station_ids)} of {len(result.stations)} stations, "
        f"for {number(result.lease_cost)} euros a month",
        "Served": f"{validation.satisfaction:.1%} of demand on {validation.judged_on} "
        "if phones are steered to any station, "
        f"{validation.satisfaction_best_server:.1%} on their best servers",
        "Gap": f"at most {certificate.gap_high:.2%} from optimal over its history, with 95% confidence",
        "Cup final": f"served: {served}",
        "Report": str(result.report),
        "Map": str(result.map),
        "QGIS project": str(result.qgis_project),
    }
    doubts = [] if certificate.status == "within_tolerance" else certificate.warnings
    return Summary("Port Dogger, an invented town", facts, warnings=result.warnings + doubts)


def summarise_export(result: ExportResult) -> Summary:
    what = f"slicing {result.slicing_id}" if result.slicing_id else f"selection {result.selection_id}"
    playing = {"Slicings": f"{result.slicings:,}"} if result.slicings and not result.slicing_id else {}
    facts = {"Folder": str(result.folder), **_files(result), **playing}
    if result.policy_files:
        facts["Ratios"] = str(result.policy_files[0].parent)
    return Summary(f"Exported {what} of {result.study}", facts, warnings=result.warnings)


def _files(result: PlanResult | ExportResult) -> dict[str, str]:
    return {
        "Report": str(result.report),
        "QGIS project": str(result.qgis_project),
        "GeoPackage": str(result.geopackage),
        "Map": str(result.map),
    }


def summarise_selection(result: SelectionResult) -> Summary:
    validation = result.validation
    chosen_on = f"{_objective_name(result)}: {number(result.objective)} on its {result.scenarios:,} scenarios"
    if result.lower_bound is not None:
        chosen_on += f", where none is under {number(result.lower_bound)}"
    low, high = validation.objective_interval
    facts = {
        "Leased": f"{len(result.station_ids):,} of {len(result.stations):,} stations",
        "Lease cost": number(result.lease_cost) + _of_which_fees(result),
        "Stations": stations_listed(result.station_ids),
        "Method": "stations given"
        if result.status == "given"
        else f"{result.method}: {result.status} after {result.seconds:.1f} s",
        "Objective": chosen_on,
        "Validated": f"{number(validation.objective)} ({number(low)} to {number(high)}) "
        + (
            f"on {validation.judged_on}"
            if validation.held_out_days
            else f"on {validation.scenarios:,} fresh scenarios"
        ),
        "Bound": f"{number(validation.lower_bound)} from mean demand; the gap is {validation.gap:.2%}"
        + (", which `vnbgeo certify` may narrow" if validation.gap > _WIDE_GAP else ""),
        "Served": "; ".join(f"{share:.2%} on {basis}" for share, basis in result.served)
        if result.backtest
        else with_interval(validation.satisfaction, validation.satisfaction_interval),
        **_association(validation),
        "In force": "yes"
        if result.adopted
        else "no"
        if result.status == "interrupted"
        else "no; --adopt does that",
        "Providers": ", ".join(
            f"{name or 'unnamed'} {number(bill)}" for name, bill in result.provider_bills.items()
        )
        or "none",
    }
    return Summary(
        f"Selection {result.selection_id} of {result.study}",
        facts,
        _service_tables(result),
        [*result.warnings, *result.shortfalls],
    )


def _association(validation: ValidationResult) -> dict[str, str]:
    """What the share served rests on, and what it is under the other association."""
    steered, alone = validation.satisfaction_any, validation.satisfaction_best_server
    if steered is None or alone is None:
        return {}
    if validation.association == "best-server":
        fact = f"each phone uses its best server; steered to any station, {steered:.2%} is served"
    elif needs_steering(validation):
        fact = (
            "this needs a network that steers phones to any station in reach. On their best servers only "
            f'{alone:.2%} is served; to plan for that, set coverage.association = "best-server"'
        )
    else:
        fact = f"phones are steered to any station; on their best servers, {alone:.2%} is served"
    return {"Association": fact}


def needs_steering(validation: ValidationResult) -> bool:
    """Whether the share served is clearly lower if each phone uses its best server."""
    alone = validation.satisfaction_best_server
    return alone is not None and alone < validation.satisfaction - _CLEARLY_LOWER


def _of_which_fees(result: SelectionResult) -> str:
    fees = result.lease_cost - float(result.stations["cost"][result.stations["selected"]].sum())
    return f", of which {number(fees)} in fees" if fees > 1e-9 * result.lease_cost else ""


def _objective_name(result: SelectionResult) -> str:
    if result.goal == "targets":
        return "lease cost, to meet the targets"
    if result.budget is not None:
        return f"unserved Mbit/s within a budget of {number(result.budget)}"
    return f"lease cost + {result.alpha:g} × unserved Mbit/s"


def _service_tables(result: SelectionResult) -> list[Table]:
    if result.backtest is None:
        return [_services(result)]
    on_map, on_series = _services(result), backtest_table(result.backtest)
    tables = [
        Table([title, *table.header[1:]], table.rows)
        for title, table in (("On the whole series", on_series), ("On the one map", on_map))
    ]
    return tables if result.backtest.satisfaction <= result.validation.satisfaction else tables[::-1]


def _services(result: SelectionResult) -> Table:
    services = result.validation.services
    over_time = any(each.availability_interval for each in services.values())
    rows = [
        [
            name,
            with_interval(each.satisfaction, each.satisfaction_interval),
            *[_availability(each)] * over_time,
            _target(each),
            number(result.service_bills.get(name, 0)),
        ]
        for name, each in services.items()
    ]
    return Table(
        ["Service", "Served (95% interval)", *["Time at target"] * over_time, "Target", "Bill"], rows
    )


def _availability(service: ServiceValidation) -> str:
    share, interval = service.availability, service.availability_interval
    return "" if share is None or interval is None else with_interval(share, interval)


def _target(service: ServiceValidation) -> str:
    if not service.target_satisfaction:
        return "none"
    time = f" in {service.target_availability:.2%} of the time" if service.target_availability else ""
    return f"{service.target_satisfaction:.2%}{time}, {'met' if service.target_met else 'not met'}"


def backtest_table(backtest: Backtest) -> Table:
    rows = [
        [
            name,
            number(each.demand_mbps),
            share_or_dash(each.satisfaction),
            _backtest_target(each),
            share_or_dash(each.availability),
            f"{each.worst_satisfaction:.2%} at {each.worst_at:%Y-%m-%d %H:%M}",
        ]
        for name, each in backtest.services.items()
    ]
    return Table(["Service", "Mean Mbit/s", "Served", "Target", "Time on target", "Worst step (UTC)"], rows)


def share_or_dash(share: float | None) -> str:
    return "–" if share is None else f"{share:.2%}"


def _backtest_target(service: ServiceBacktest) -> str:
    if service.target_satisfaction is None:
        return "none"
    reached, wanted, how_often = service.satisfaction, service.target_satisfaction, ""
    if service.target_availability and service.availability is not None:
        reached, wanted = service.availability, service.target_availability
        how_often = f" in {wanted:.2%} of the time"
    return f"{service.target_satisfaction:.2%}{how_often}, {'met' if reached >= wanted - 1e-9 else 'not met'}"


def with_interval(share: float, interval: Interval) -> str:
    return f"{share:.2%} ({interval[0]:.2%} to {interval[1]:.2%})"


def summarise_frontier(result: FrontierResult) -> Summary:
    rows = [
        [
            str(point.selection_id),
            number(point.lease_cost),
            f"{point.stations:,}",
            with_interval(point.validation.satisfaction, point.validation.satisfaction_interval),
            ", ".join(name for name, each in point.validation.services.items() if each.target_met),
        ]
        for point in result.points
    ]
    table = Table(["Selection", "Lease cost", "Stations", "Served (95% interval)", "Targets met"], rows)
    return Summary(f"Frontier of {result.study}", {"Plot": str(result.plot)}, [table], result.warnings)


def summarise_certificate(result: CertifyResult) -> Summary:
    enough = result.sufficient_scenarios
    facts = {
        "Gap": f"at most {result.gap_high:.2%} from optimal, with 95% confidence (estimate {result.gap:.2%})",
        "Status": f"{result.status.replace('_', ' ')} after {result.seconds:.1f} s",
        "Objective": f"{number(result.objective)}, against a bound of {number(result.lower_bound)}",
        "Sample": f"{result.batches} batches of {result.scenarios:,} scenarios",
        "Sampling error": f"{result.sampling_error:.2%}, for a tolerance of {result.tolerance:.2%}",
        "Sufficed": f"{enough:,} scenarios"
        if enough
        else "none of the counts tried; raise certify.time_limit_s",
    }
    rows = [
        [
            f"{each.scenarios:,}",
            *(f"{share:.2%}" for share in (each.gap, each.gap_high, each.sampling_error)),
            str(each.proven),
            f"{each.seconds:.1f}",
        ]
        for each in result.rounds
    ]
    table = Table(["Scenarios", "Gap", "At most", "Sampling error", "Batches proven", "Seconds"], rows)
    title = f"Certificate of selection {result.selection_id} of {result.study}"
    return Summary(title, facts, [table] if rows else [], result.warnings)


def summarise_slicings(result: SliceResult) -> list[Summary]:
    count = len(result.slicings)
    title = f"{count:,} moment{'' if count == 1 else 's'} of demand sliced" if count else "No new frames"
    facts = {
        f"Drift ({', '.join(filter(None, (each.cause, each.service)))})": each.message
        for each in result.drifts
    }
    if count and result.slicings[-1].down:
        facts["Sliced around"] = ", ".join(result.slicings[-1].down)
    if under_ratios := _under_ratios(result.slicings):
        facts["Under the ratios in force"] = under_ratios
    if result.policy_files:
        facts["Ratios"] = str(result.policy_files[0].parent)
    summary = Summary(title, facts, [slicings_table(result.slicings)] if count else [], result.warnings)
    return [summary, *(summarise_reselection(result.reselection) if result.reselection else ())]


def _under_ratios(slicings: list[Slicing]) -> str:
    """Each service's satisfaction over the slicings that had earlier ratios, and beside it the ideal."""
    parts = []
    for name in slicings[0].services if slicings else ():
        rows = [
            (each.demand_mbps, each.served_mbps, each.served_under_ratios_mbps)
            for each in (slicing.services[name] for slicing in slicings)
            if each.demand_mbps and each.served_under_ratios_mbps is not None
        ]
        if rows:
            demand, ideal, served = map(sum, zip(*rows, strict=True))
            parts.append(f"{name} {served / demand:.2%} (ideal {ideal / demand:.2%})")
    return ", ".join(parts)


def slicings_table(slicings: list[Slicing]) -> Table:
    """The latest ones, if there are many."""
    rows = [
        [
            str(slicing.slicing_id),
            f"{slicing.observed_at:%Y-%m-%d %H:%M}",
            number(slicing.demand_mbps),
            *(f"{each.satisfaction:.2%}" for each in slicing.services.values()),
        ]
        for slicing in slicings[-_MOST_LISTED:]
    ]
    return Table(["Slicing", "Observed (UTC)", "Mbit/s", *slicings[0].services], rows)


def summarise_reselection(result: ReselectResult) -> list[Summary]:
    outcome = "selected again" if result.plan and result.plan.adopted else "no new selection in force"
    title = f"{result.study}: {outcome}"
    return [
        Summary(title, {"Why": result.reason}),
        *([summarise_plan(result.plan)] if result.plan else []),
        *([summarise_certificate(result.certificate)] if result.certificate else []),
    ]


def summarise_synth(result: SynthResult) -> Summary:
    facts = {
        "Grid": f"{result.columns:,} × {result.rows:,} pixels in {result.crs}",
        "Demand": f"{number(result.total_mbps)} Mbit/s",
        "Unit": "mbps_per_km2",
    }
    return Summary(f"Wrote {result.path}", facts)


def summarise_raster(result: RasterizeResult) -> Summary:
    facts = {
        "Grid": f"{result.columns:,} × {result.rows:,} pixels in {result.crs}",
        "Bands": f"{result.bands:,}",
        "Demand": f"{number(result.total_mbps)} Mbit/s",
    }
    return Summary(f"Wrote {result.path}", facts, warnings=result.warnings)
