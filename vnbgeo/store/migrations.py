"""Brings a store of an older format up to date.

Any change to a table or a view makes a new format. Add the statements that turn the last one's tables into it
(none, if only views changed), and a fixture made by `tests/store/make_fixture.py`. Views are made anew.
"""

import json
from collections.abc import Callable
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.errors import StoreError
from vnbgeo.store.schema import create_views


def _add_local_times(db: Connection) -> None:
    """In Python, whose time zones are the ones that the studies were checked against."""
    zones = {}
    for study_id, definition in db.execute("SELECT study_id, definition FROM kept.studies").fetchall():
        study = json.loads(definition)
        demands, feeds = ([each.get(part) for each in study["services"]] for part in ("demand", "feed"))
        stated = (part.get("timezone") for part in (*demands, study.get("schedule"), *feeds) if part)
        zones[study_id] = next((each for each in stated if each and each != "UTC"), "UTC")
    db.execute(
        """UPDATE kept.slicings s SET timezone = zone FROM kept.runs r
           JOIN (SELECT unnest(?::VARCHAR[]) AS study_id, unnest(?::VARCHAR[]) AS zone) USING (study_id)
           WHERE s.run_id = r.run_id""",
        [list(zones), list(zones.values())],
    )
    for table, zoned in (("slicings", "slicings"), ("backtest_steps", "backtests")):
        query = f"""SELECT DISTINCT run_id, observed_at, timezone FROM kept.{table}
                    {f"JOIN kept.{zoned} USING (run_id)" * (zoned != table)}"""
        for zone, rows in db.execute(query).df().groupby("timezone"):
            local = (
                pd.DatetimeIndex(rows["observed_at"], tz="UTC").tz_convert(ZoneInfo(zone)).tz_localize(None)
            )
            db.register("local_times", rows.assign(local_at=local))
            db.execute(
                f"""UPDATE kept.{table} t SET local_at = l.local_at FROM local_times l
                    WHERE t.run_id = l.run_id AND t.observed_at = l.observed_at"""
            )
            db.unregister("local_times")


# By the format that they lead to. Format 1 is the first.
MIGRATIONS: dict[int, tuple[str | Callable[[Connection], None], ...]] = {
    1: (),
    2: (
        "ALTER TABLE kept.slicings ADD COLUMN issued BOOLEAN",
        "ALTER TABLE kept.slicings ADD COLUMN ratios_id BIGINT",
        "ALTER TABLE kept.slicings ADD COLUMN mcc VARCHAR",
        "ALTER TABLE kept.slicings ADD COLUMN mnc VARCHAR",
        "ALTER TABLE kept.service_slicings ADD COLUMN served_under_ratios_mbps DOUBLE",
        "ALTER TABLE kept.service_slicings ADD COLUMN sst BIGINT",
        "ALTER TABLE kept.service_slicings ADD COLUMN sd VARCHAR",
        "ALTER TABLE kept.frames ADD COLUMN delivered_at TIMESTAMP",
        "ALTER TABLE kept.validations ADD COLUMN association VARCHAR",
        "ALTER TABLE kept.validations ADD COLUMN satisfaction_any DOUBLE",
        "ALTER TABLE kept.validations ADD COLUMN satisfaction_best_server DOUBLE",
        "UPDATE kept.validations SET association = 'any', satisfaction_any = satisfaction",
        """CREATE TABLE kept.ratios (
               run_id BIGINT, slicing_id BIGINT, station_id VARCHAR, service VARCHAR, min_ratio BIGINT)""",
        """CREATE TABLE kept.alerts (
               run_id BIGINT, study VARCHAR, cause VARCHAR, service VARCHAR, message VARCHAR,
               began BOOLEAN)""",
        """CREATE TABLE kept.inventory_states (
               run_id BIGINT, selection_id BIGINT, station_ids VARCHAR[], inventory_id VARCHAR,
               held VARCHAR[], held_since TIMESTAMP)""",
        """CREATE TABLE kept.backtests (
               run_id BIGINT, backtest_id BIGINT, selection_id BIGINT, timezone VARCHAR)""",
        """CREATE TABLE kept.backtest_services (
               run_id BIGINT, backtest_id BIGINT, position BIGINT, service VARCHAR,
               target_satisfaction DOUBLE, target_availability DOUBLE)""",
        """CREATE TABLE kept.backtest_steps (
               run_id BIGINT, backtest_id BIGINT, service VARCHAR, observed_at TIMESTAMP, duration_s DOUBLE,
               hour_of_week BIGINT, demand_mbps DOUBLE, served_mbps DOUBLE,
               served_under_ratios_mbps DOUBLE)""",
    ),
    3: (
        "ALTER TABLE kept.stations ADD COLUMN site_id VARCHAR",
        "ALTER TABLE kept.stations ADD COLUMN site_fee DOUBLE",
        "ALTER TABLE kept.stations ADD COLUMN provider_fee DOUBLE",
        "ALTER TABLE kept.stations ADD COLUMN azimuth_deg DOUBLE",
        "ALTER TABLE kept.stations ADD COLUMN grid_azimuth_deg DOUBLE",
        "ALTER TABLE kept.stations ADD COLUMN beamwidth_deg DOUBLE",
        "ALTER TABLE kept.stations ADD COLUMN coverage_source VARCHAR",
        "ALTER TABLE kept.stations ADD COLUMN signal_id VARCHAR",
        """CREATE TABLE kept.signals (
               run_id BIGINT, signal_id VARCHAR, west DOUBLE, south DOUBLE, pixel_width_m DOUBLE,
               pixel_height_m DOUBLE, column_count BIGINT, row_count BIGINT, levels BLOB)""",
        "ALTER TABLE kept.validations ADD COLUMN basis VARCHAR",
        "ALTER TABLE kept.validations ADD COLUMN held_out_days DOUBLE",
        "UPDATE kept.validations SET basis = 'sampled demand'",
        "ALTER TABLE kept.service_validations ADD COLUMN availability DOUBLE",
        "ALTER TABLE kept.service_validations ADD COLUMN availability_low DOUBLE",
        "ALTER TABLE kept.service_validations ADD COLUMN availability_high DOUBLE",
        "ALTER TABLE kept.service_validations ADD COLUMN target_availability DOUBLE",
        "ALTER TABLE kept.inputs ADD COLUMN history_id VARCHAR",
        """CREATE TABLE kept.history_steps (
               run_id BIGINT, history_id VARCHAR, service VARCHAR, observed_at TIMESTAMP, duration_s DOUBLE,
               block BIGINT, held_out BOOLEAN, demand_mbps DOUBLE, places_id VARCHAR, demand_id VARCHAR)""",
        """CREATE TABLE kept.places (
               run_id BIGINT, places_id VARCHAR, place BIGINT, pixels INTEGER[], pixel_shares DOUBLE[],
               x DOUBLE, y DOUBLE, geometry GEOMETRY('OGC:CRS84'))""",
        """CREATE TABLE kept.step_demands (
               run_id BIGINT, demand_id VARCHAR, places INTEGER[], place_mbps FLOAT[])""",
        """CREATE TABLE kept.baselines (
               run_id BIGINT, selection_id BIGINT, service VARCHAR, duration_s DOUBLE, step_demands FLOAT[],
               step_losses FLOAT[])""",
        """CREATE TABLE kept.patterns (
               run_id BIGINT, selection_id BIGINT, service VARCHAR, west DOUBLE, south DOUBLE,
               pixel_width_m DOUBLE, pixel_height_m DOUBLE, column_count BIGINT, row_count BIGINT,
               maps FLOAT[], map_weights FLOAT[], step_demands FLOAT[], residuals FLOAT[])""",
    ),
    4: (
        "ALTER TABLE kept.slicings ADD COLUMN timezone VARCHAR",
        "ALTER TABLE kept.slicings ADD COLUMN local_at TIMESTAMP",
        "ALTER TABLE kept.backtest_steps ADD COLUMN local_at TIMESTAMP",
        """CREATE TABLE kept.assumptions (
               run_id BIGINT, inputs_id VARCHAR, position BIGINT, study_key VARCHAR, station_column VARCHAR,
               assumed_value VARCHAR, station_ids VARCHAR[])""",
        """CREATE TABLE kept.unserved_demand (
               run_id BIGINT, selection_id BIGINT, service VARCHAR, demand_mbps DOUBLE,
               unreachable_mbps DOUBLE, overflow_mbps DOUBLE)""",
        _add_local_times,
    ),
}


def current_format() -> int:
    return max(MIGRATIONS)


def format_of(db: Connection, folder: Path) -> int:
    """A format newer than ours is refused."""
    [(version,)] = db.execute("SELECT format_version FROM kept.format").fetchall()
    if version > current_format():
        raise StoreError(
            f"{folder}: the store has format {version}, and this vnbgeo knows formats up to "
            f"{current_format()}. Upgrade vnbgeo; the store is untouched."
        )
    return version


def migrate(db: Connection, version: int) -> None:
    """In one transaction, so that a failure leaves the old format as it was."""
    db.begin()
    for later in range(version + 1, current_format() + 1):
        for statement in MIGRATIONS[later]:
            if callable(statement):
                statement(db)
            else:
                db.execute(statement)
    create_views(db)
    db.execute("UPDATE kept.format SET format_version = ?", [current_format()])
    db.commit()
