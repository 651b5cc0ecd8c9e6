"""Every column name in the store, with its one type and its one meaning."""

from typing import NamedTuple


class Field(NamedTuple):
    type: str
    comment: str


# The one CRS that DuckDB can name without its spatial extension.
GEOMETRY = "GEOMETRY('OGC:CRS84')"
TEXTS = "MAP(VARCHAR, VARCHAR)"

_BY_TYPE = {
    "BIGINT": {
        "run_id": "The run that stored the row. Runs, selections and slicings share one series of ids.",
        "selection_id": "The selection.",
        "slicing_id": "The slicing.",
        "last_id": "The last id that the run gave out.",
        "batches": "Independent samples, each solved as an sDEP.",
        "proven": "How many of the batches were solved to optimality.",
        "sufficient_scenarios": "The scenario count that brought sampling error under the tolerance, if any.",
        "seed": "The study's seed, from which every random draw follows.",
        "position": "Its place in the original order, from 0.",
        "priority": "Services of higher priority are served first.",
        "points": "Demand points per scenario.",
        "point": "The demand point's place in its set, from 0.",
        "scenario": "The scenario's place in its set, from 0.",
        "scenarios": "How many scenarios were used.",
        "stations": "How many stations are leased.",
        "generation": "The GA's generation, from 1.",
        "column_count": "Pixels from west to east.",
        "row_count": "Pixels from south to north.",
        "pixel_row": "The raster's row, from 0 in the south.",
        "file_row": "The row in the user's file.",
    },
    "DOUBLE": {
        "x": "Easting in the working CRS, in metres.",
        "y": "Northing in the working CRS, in metres.",
        "west": "The raster's western edge in the working CRS.",
        "south": "The raster's southern edge in the working CRS.",
        "pixel_width_m": "A pixel's extent from west to east.",
        "pixel_height_m": "A pixel's extent from south to north.",
        "area_km2": "The area on the ground.",
        "cost": "What it costs to lease the station.",
        "capacity_mbps": "The station's capacity.",
        "radius_m": "The station's coverage radius.",
        "total_mbps": "The service's mean demand over the region.",
        "target_satisfaction": "The share of its demand that the service wants served, if it has a target.",
        "probability": "The scenario's probability.",
        "alpha": "The cost of one unserved Mbit/s.",
        "lease_cost": "The cost of all leased stations.",
        "objective": "By goal: lease cost + alpha × unserved Mbit/s; unserved Mbit/s; or lease cost.",
        "demand_margin": "The multiple of the demand that ga-thesis planned for.",
        "budget": "The most that the leases were allowed to cost.",
        "gap": "From the objective down to the lower bound, as a share of the objective.",
        "gap_high": "The upper 95% limit of the gap.",
        "tolerance": "The sampling error that was wanted.",
        "sampling_error": "How far sampling may have moved the gap.",
        "mean_utilisation": "The mean share of the station's capacity in use, on fresh scenarios.",
        "p95_utilisation": "The share of its capacity in use that 95% of scenarios stay under.",
        "failure_loss_mbps": "The further demand that is lost if this station alone fails.",
        "used_mbps": "The capacity in use.",
        "bill": "The part of the lease cost that falls to it.",
        "objective_low": "The lower 95% limit of the objective.",
        "objective_high": "The upper 95% limit of the objective.",
        "lower_bound": "No selection has a lower objective than this.",
        "satisfaction": "Served ÷ demanded, from 0 to 1.",
        "satisfaction_low": "The lower 95% limit of satisfaction.",
        "satisfaction_high": "The upper 95% limit of satisfaction.",
        "unserved_mbps": "Expected demand that is not served.",
        "seconds": "Time taken; for a generation or a stage, since selecting began.",
        "best_cost": "The best individual's cost, in the GA's own measure.",
        "mean_cost": "The population's mean cost, in the GA's own measure.",
        "load_mbps": "The station's share of the mean demand in its cell.",
        "uncovered_mbps": "The part of the load that lies beyond the station's radius.",
        "demand_mbps": "The rate asked for.",
        "served_mbps": "The rate delivered.",
        "rate_mbps": "The rate that arrives from the station.",
    },
    "VARCHAR": {
        "study": "The study's name.",
        "study_id": "A fingerprint of the resolved study.",
        "inputs_id": "A fingerprint of the study together with everything read for it.",
        "environment_id": "A fingerprint of the software versions.",
        "region_id": "A fingerprint of the region.",
        "inventory_id": "A fingerprint of the stations.",
        "raster_id": "A fingerprint of the demand raster.",
        "points_id": "A fingerprint of a set of demand points.",
        "definition": "The study as JSON, with every default and override filled in.",
        "kind": "The job: ingest, plan, evaluate, frontier, certify or slice.",
        "status": "Of a run: done, failed or interrupted. Of a selection: optimal, converged, time_limit, "
        "interrupted or given. Of a station: candidate, required, excluded or down. Of a certificate: "
        "within_tolerance, not_within_tolerance or time_limit.",
        "goal": "alpha, budget or targets: what the objective and its bounds are about.",
        "error": "Why the run failed.",
        "flow_run": "The id of the Prefect flow run, if there was one.",
        "step": "A step of the run.",
        "stage": "A stage of the method.",
        "message": "What the user was warned of.",
        "library": "Python, vnbgeo or a library.",
        "version": "Its version.",
        "crs": "The working CRS, as WKT.",
        "station_id": "The station.",
        "provider": "The station's owner.",
        "service": "The service's name.",
        "method": "ga, ga-thesis, sdep, greedy, or given for stations that the user named.",
        "study_key": "The key in the study file that named the source.",
        "path": "The user's file.",
        "reason": "Why.",
    },
    "BOOLEAN": {
        "overcapacity": "Whether the cell's load exceeds the station's capacity.",
        "overcoverage": "Whether part of the cell lies beyond the station's radius.",
        "target_met": "Whether the lower 95% limit of satisfaction reaches the target.",
        "in_force": "Whether this is the study's selection in force now.",
    },
    "TIMESTAMP": {
        "started_at": "When the run began, in UTC.",
        "created_at": "When it was stored, in UTC.",
        "observed_at": "When the demand was observed, in UTC.",
    },
    "DOUBLE[]": {"densities": "The row's pixels from west to east, in Mbit/s per km²."},
    "VARCHAR[]": {
        "station_ids": "The leased stations.",
        "shortfalls": "Under the goal of targets, each one that is missed and why.",
    },
    "BLOB": {"working_wkb": "The shape in the working CRS, as WKB."},
    TEXTS: {
        "attributes": "The other columns of the user's inventory, as text.",
        "attribute_types": "The type that each of those columns had.",
        "understood": "What was understood of the source.",
    },
    GEOMETRY: {"geometry": "The shape in longitude and latitude."},
}

FIELDS = {name: Field(type, comment) for type, names in _BY_TYPE.items() for name, comment in names.items()}
