"""What was understood of a study's files, and the rasters made from them, in words."""

from vnbgeo.outputs.wording import Summary, Table, in_local_time, number, part_of_demand
from vnbgeo.results import CheckResult, RasterizeResult, SynthResult


def summarise_check(result: CheckResult) -> Summary:
    zone = result.timezone
    facts = {
        "Working CRS": result.crs,
        "Region": f"{number(result.region_km2)} km²",
        "Stations": f"{result.stations:,} reach the region; {result.rejected:,} rows rejected",
        "Demand": f"{number(result.demand_mbps)} Mbit/s",
        "Out of reach": part_of_demand(result.unreachable_mbps, result.demand_mbps),
        "Capacity": f"{number(result.capacity_mbps)} Mbit/s can be leased",
        "Over capacity": part_of_demand(result.overflow_mbps, result.demand_mbps)
        + ", with every station leased",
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
        [key, "\n".join(f"{name}: {in_local_time(value, zone)}" for name, value in understood.items())]
        for key, understood in result.sources.items()
    ]
    tables = [Table(header, services), Table(["Source", "Understood as"], sources, words=(0, 1))]
    return Summary(
        f"Study {result.study}", facts, tables, [in_local_time(each, zone) for each in result.warnings]
    )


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
