"""Two stored selections, and what differs in the terms that they were judged on."""

from typing import Any

from duckdb import DuckDBPyConnection as Connection

from vnbgeo.results import CompareResult, LeaseChange, SelectionResult
from vnbgeo.store.inputs import load_region, load_study_of
from vnbgeo.store.rows import rows_of
from vnbgeo.store.selections import inputs_of, load_selection

# Each difference, and what it makes incomparable. Every selection is validated under both associations.
_BOTH = "objectives do not compare, and their shares served are not judged on the same"
_OBJECTIVES = "objectives do not compare"
_SPOILS = {
    "region": ("different regions", _BOTH),
    "demand": ("different demand", _BOTH),
    "coverage": ("different [coverage] settings", _BOTH),
    "stations": ("different positions, reach or capacities of the leased stations", _BOTH),
    "association": ("different associations", _OBJECTIVES),
    "prices": ("different prices of the leased stations", "lease costs and objectives do not compare"),
    "goal": ("different goals", _OBJECTIVES),
}
_OF_STATIONS = {
    "stations": "round(x, 2), round(y, 2), capacity_mbps, radius_m, azimuth_deg, beamwidth_deg, signal_id",
    "prices": "cost, coalesce(site_fee, 0), coalesce(provider_fee, 0)",
}


def compared(db: Connection, first: SelectionResult, second: SelectionResult) -> CompareResult:
    before, after = set(first.station_ids), set(second.station_ids)
    differences = _differences(db, first, second, sorted(before | after))
    change, association = _served_change(first, second)
    warnings = [f"they were made for {_SPOILS[each][0]}, so their {_SPOILS[each][1]}" for each in differences]
    if any(_SPOILS[each][1] == _BOTH for each in differences):
        change = None
    if change is None:
        warnings.append(
            "to judge both on the same, give the stations of one to `vnbgeo evaluate` with the other's study"
        )
    return CompareResult(
        first,
        second,
        added=sorted(after - before),
        dropped=sorted(before - after),
        kept=sorted(before & after),
        warnings=warnings,
        differences=differences,
        satisfaction_change=change,
        association=association,
    )


def compared_with_in_force(db: Connection, selection: SelectionResult) -> CompareResult | None:
    """From the selection that it replaced; or if it never went into force, from the one that is."""
    replaced = rows_of(
        db, "SELECT replaced_id AS id FROM tenures WHERE selection_id = ?", selection.selection_id
    )
    query = "SELECT selection_id AS id FROM selections WHERE in_force AND study = ?"
    rows = replaced or rows_of(db, query, selection.study)
    return compared(db, load_selection(db, rows[0]["id"]), selection) if rows and rows[0]["id"] else None


def lease_change(result: CompareResult) -> LeaseChange:
    return LeaseChange(
        result.first.selection_id,
        result.added,
        result.dropped,
        result.second.lease_cost - result.first.lease_cost,
        result.differences,
        result.satisfaction_change,
        result.association,
    )


def _served_change(first: SelectionResult, second: SelectionResult) -> tuple[float | None, str]:
    """Under the association of the second, which the first need not have been chosen for."""
    old, association = first.validation, second.validation.association
    before = old.satisfaction_any if association == "any" else old.satisfaction_best_server
    return None if before is None else second.validation.satisfaction - before, association


def _differences(
    db: Connection, first: SelectionResult, second: SelectionResult, leased: list[str]
) -> list[str]:
    ids = [inputs_of(db, each.selection_id) for each in (first, second)]
    one, other = (_terms(db, *each) for each in zip((first, second), ids, strict=True))
    (region, crs), (other_region, other_crs) = (load_region(db, each) for each in ids)
    differs = {name: one[name] != other[name] for name in one}
    differs["region"] = crs != other_crs or not region.equals(other_region)
    for name, columns in _OF_STATIONS.items():
        query = f"""SELECT station_id FROM (
                        SELECT DISTINCT station_id, {columns}
                        FROM kept.inputs JOIN kept.stations USING (inventory_id)
                        WHERE inputs_id IN (?, ?) AND station_id IN (SELECT unnest(?::VARCHAR[]))
                    ) GROUP BY station_id HAVING count(*) > 1 LIMIT 1"""
        differs[name] = bool(rows_of(db, query, *ids, leased))
    return [name for name in _SPOILS if differs[name]]


def _terms(db: Connection, selection: SelectionResult, inputs_id: str) -> dict[str, Any]:
    study = load_study_of(db, inputs_id)
    unused = {"association", *(("edge_snr_db", "peak_snr_db") if study.coverage.model == "disk" else ())}
    targets = {each.name: (each.target_satisfaction, each.target_availability) for each in study.services}
    return {
        "demand": rows_of(
            db,
            """SELECT service, raster_id, history_id, points, dense_rank() OVER (ORDER BY priority) AS rank
               FROM kept.services JOIN kept.inputs USING (inputs_id) WHERE inputs_id = ? ORDER BY service""",
            inputs_id,
        ),
        "coverage": study.coverage.model_dump(exclude=unused),
        "association": selection.validation.association,
        "goal": (selection.goal, {"alpha": selection.alpha, "targets": targets}.get(selection.goal)),
    }
