"""Local time. It is stored beside UTC, so that no reader needs an extension to tell the days apart."""

from datetime import datetime
from zoneinfo import ZoneInfo

from duckdb import DuckDBPyConnection as Connection

from vnbgeo.store.rows import rows_of
from vnbgeo.study import Study


def wall_time(moment: datetime, timezone: str) -> datetime:
    """What a clock there showed, as a value for `local_at`."""
    return moment.astimezone(ZoneInfo(timezone)).replace(tzinfo=None)


def latest_timezone(db: Connection, study: str) -> str:
    """That of the study's latest run. A selection's own is `SelectionResult.timezone`."""
    query = "SELECT definition FROM runs WHERE study = ? ORDER BY run_id DESC LIMIT 1"
    rows = rows_of(db, query, study)
    return Study.model_validate_json(rows[0]["definition"]).timezone if rows else "UTC"
