"""Results in words, once, for the terminal and for Prefect's artifacts alike."""

from dataclasses import dataclass, field

from vnbgeo.results import (
    CheckResult,
    Interval,
    PlanResult,
    RasterizeResult,
    SelectionResult,
    SliceResult,
    SynthResult,
)

_MOST_LISTED = 40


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
            f"{each.points:,}",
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
    validation = result.validation
    chosen_on = f"{number(result.objective)} on its {result.scenarios:,} scenarios"
    if result.lower_bound is not None:
        chosen_on += f", where none is under {number(result.lower_bound)}"
    listed = ", ".join(result.station_ids[:_MOST_LISTED])
    low, high = validation.objective_interval
    facts = {
        "Leased": f"{len(result.station_ids):,} of {len(result.stations):,} stations",
        "Lease cost": number(result.lease_cost),
        "Stations": (listed if len(result.station_ids) <= _MOST_LISTED else f"{listed}, …") or "none",
        "Method": f"{result.method}: {result.status} after {result.seconds:.1f} s",
        "Objective": chosen_on,
        "Validated": f"{number(validation.objective)} ({number(low)} to {number(high)}) "
        f"on {validation.scenarios:,} fresh scenarios",
        "Served": _share(validation.satisfaction, validation.satisfaction_interval),
        "In force": "yes" if result.adopted else "no; --adopt puts a selection in force",
        "GeoPackage": str(result.geopackage),
        "Map": str(result.map),
        "Database": str(result.database),
    }
    return Summary(
        f"Selection {result.selection_id} of {result.study}", facts, [_services(result)], result.warnings
    )


def _services(result: SelectionResult) -> Table:
    rows = [
        [
            name,
            _share(each.satisfaction, each.satisfaction_interval),
            f"{each.target_satisfaction:.2%}, {'met' if each.target_met else 'not met'}"
            if each.target_satisfaction
            else "none",
        ]
        for name, each in result.validation.services.items()
    ]
    return Table(["Service", "Served (95% interval)", "Target"], rows)


def _share(share: float, interval: Interval) -> str:
    return f"{share:.2%} ({interval[0]:.2%} to {interval[1]:.2%})"


def summarise_slicings(result: SliceResult) -> Summary:
    rows = [
        [
            str(slicing.slicing_id),
            str(slicing.selection_id),
            f"{slicing.observed_at:%Y-%m-%d %H:%M}",
            name,
            number(each.demand_mbps),
            f"{each.satisfaction:.2%}",
        ]
        for slicing in result.slicings
        for name, each in slicing.services.items()
    ]
    header = ["Slicing", "Selection", "Observed (UTC)", "Service", "Mbit/s", "Served"]
    count = len(result.slicings)
    title = f"{count:,} moment{'' if count == 1 else 's'} of demand sliced"
    return Summary(title, tables=[Table(header, rows)] if rows else [], warnings=result.warnings)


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
