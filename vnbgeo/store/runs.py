"""The record of a run: what ran, with which study and software, and how it ended."""

import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

from duckdb import DuckDBPyConnection as Connection

from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.store.commit import Commit
from vnbgeo.store.inputs import save_study
from vnbgeo.store.rows import rows_of, stored_time
from vnbgeo.study import Study

_LIBRARIES = "vnbgeo duckdb geopandas highspy numba numpy prefect pyogrio pyomo pyproj rasterio scipy shapely"


def save_run(
    commit: Commit,
    kind: str,
    study: Study,
    *,
    started_at: datetime,
    timings: Mapping[str, float],
    warnings: Sequence[str],
    flow_run: str | None,
    status: str = "done",
    error: str | None = None,
) -> None:
    commit.add_row(
        "runs",
        last_id=commit.last_id,
        kind=kind,
        study=study.name,
        study_id=save_study(commit, study),
        environment_id=_save_environment(commit),
        status=status,
        error=error,
        flow_run=flow_run,
        started_at=stored_time(started_at),
        created_at=stored_time(datetime.now(UTC)),
    )
    commit.add(
        "timings", {"position": range(len(timings)), "step": [*timings], "seconds": [*timings.values()]}
    )
    commit.add("warnings", {"position": range(len(warnings)), "message": warnings})


def load_warnings(db: Connection, run_id: int) -> list[str]:
    rows = rows_of(db, "FROM kept.warnings WHERE run_id = ? ORDER BY position", run_id)
    return [row["message"] for row in rows]


def _save_environment(commit: Commit) -> str:
    versions = _versions()
    environment_id = fingerprint(versions)
    if commit.lacks("environments", environment_id=environment_id):
        columns = {"library": [*versions], "version": [*versions.values()]}
        commit.add("environments", columns, environment_id=environment_id)
    return environment_id


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in _LIBRARIES.split()
    }
