"""What must hold of any store. Each query finds the rows that break one rule."""

from contextlib import suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.store.layout import Layout
from vnbgeo.store.schema import connected
from vnbgeo.store.tables import TABLES

_KEYS = {
    "runs": "run_id",
    "selections": "selection_id",
    "validations": "selection_id",
    "leases": "selection_id, station_id",
    "slicings": "slicing_id",
    "backtests": "backtest_id",
    "backtest_steps": "backtest_id, service, observed_at",
    "ratios": "slicing_id, station_id, service",
    "frames": "study, service, observed_at",
    "inputs": "inputs_id",
    "studies": "study_id",
    "regions": "region_id",
    "inventories": "inventory_id",
    "rasters": "raster_id",
    "history_steps": "history_id, service, observed_at",
    "places": "places_id, place",
    "baselines": "selection_id, service",
    "patterns": "selection_id, service",
    "signals": "signal_id",
}
_HOMES = {
    key: table for table, key in _KEYS.items() if "," not in key and table not in ("validations", "signals")
}

_RULES = {
    **{
        f"{table} repeats a {key}": f"SELECT {key} FROM kept.{table} GROUP BY ALL HAVING count(*) > 1"
        for table, key in _KEYS.items()
    },
    **{
        f"{table} names an unknown {key}": f"FROM kept.{table} ANTI JOIN kept.{home} USING ({key})"
        for table, columns in TABLES.items()
        for key, home in _HOMES.items()
        if key in columns and table != home
    },
    "a station lacks its signal raster": """
        FROM kept.stations ANTI JOIN kept.signals USING (signal_id) WHERE signal_id IS NOT NULL""",
    "a selection has no validation": "FROM kept.selections ANTI JOIN kept.validations USING (selection_id)",
    **{
        f"a selection's {parts} do not add up to its lease cost": f"""
            FROM selections LEFT JOIN (SELECT selection_id, sum(bill) AS bill FROM {view} GROUP BY ALL)
            USING (selection_id) WHERE abs(coalesce(bill, 0) - lease_cost) > 1e-9 * lease_cost"""
        for parts, view in (("stations", "provider_bills"), ("bills by service", "service_bills"))
    },
    "a slicing's slices do not add up to what it served": """
        FROM kept.slicings LEFT JOIN (SELECT slicing_id, sum(rate_mbps) AS rate FROM kept.slices GROUP BY ALL)
        USING (slicing_id) WHERE abs(coalesce(rate, 0) - served_mbps) > 1e-6 * demand_mbps""",
    "a station's minimum ratios do not add up to 100": """
        SELECT slicing_id, station_id FROM kept.ratios GROUP BY ALL
        HAVING sum(min_ratio) != 100 OR min(min_ratio) < 0""",
    "a slicing has lost its points before their time": """
        FROM kept.slicings ANTI JOIN kept.expiries USING (slicing_id)
        ANTI JOIN kept.slicing_points USING (slicing_id) WHERE demand_mbps > 0""",
    "a backtest lacks steps of a service": """
        FROM kept.backtest_services LEFT JOIN backtests USING (backtest_id)
        LEFT JOIN (SELECT backtest_id, service, count(*) AS found FROM kept.backtest_steps GROUP BY ALL)
        USING (backtest_id, service) WHERE coalesce(found != steps, true)""",
    "a history lacks steps of a service": """
        FROM kept.inputs JOIN kept.services USING (inputs_id) LEFT JOIN (
            SELECT history_id, service, count(*) AS found, max(found) OVER (PARTITION BY history_id) AS most
            FROM kept.history_steps GROUP BY history_id, service
        ) USING (history_id, service) WHERE history_id IS NOT NULL AND coalesce(found != most, true)""",
    "a step's places do not add up to its demand": """
        FROM kept.history_steps
        LEFT JOIN (SELECT places_id, count(*) AS known FROM kept.places GROUP BY ALL) USING (places_id)
        LEFT JOIN (
            SELECT demand_id, coalesce(list_sum(place_mbps), 0) AS mbps,
                   coalesce(list_max(places) + 1, len(place_mbps)) AS used
            FROM kept.step_demands
        ) USING (demand_id)
        WHERE places_id IS NOT NULL
          AND coalesce(used > known OR abs(mbps - demand_mbps) > 1e-4 * demand_mbps, true)""",
    "a raster lacks rows": """
        FROM kept.rasters LEFT JOIN (SELECT raster_id, count(*) AS found FROM kept.raster_rows GROUP BY ALL)
        USING (raster_id) WHERE found IS DISTINCT FROM row_count""",
}


def broken_rules(db: Connection) -> list[str]:
    counts = {
        rule: db.execute(f"SELECT count(*) FROM ({query})").fetchall()[0][0] for rule, query in _RULES.items()
    }
    return [f"{rule} ({count:,} rows)" for rule, count in counts.items() if count]


def contents(db: Connection) -> dict[str, tuple[int, int]]:
    """Each table's row count and checksum. Reading every value makes DuckDB check every block, too."""
    return {
        table: db.execute(f"SELECT count(*), sum(hash(t)) FROM kept.{table} t").fetchall()[0]
        for table in TABLES
    }


def checked_copy(path: Path) -> tuple[int, list[str]]:
    """The runs in a copy of the private database, and what is wrong with it."""
    try:
        with connected(path, read_only=True) as db:
            return contents(db)["runs"][0], broken_rules(db)
    except duckdb.Error as error:
        return 0, [str(error)]


def published_contents(layout: Layout) -> dict[str, tuple[int, int]] | None:
    """None if it cannot be read."""
    with suppress(duckdb.Error), connected(layout.published, read_only=True) as db:
        return contents(db)
    return None
