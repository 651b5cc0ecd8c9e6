"""Users' own SQL, which can read the published database and nothing else."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from vnbgeo.errors import InputError
from vnbgeo.results import SqlResult
from vnbgeo.store.rows import in_utc
from vnbgeo.store.schema import literal
from vnbgeo.store.store import Store

# What may come before the SELECT. The database is read-only and the settings are locked, so these reach only
# temporary tables, macros and variables.
_PREPARING = {duckdb.StatementType.SELECT, duckdb.StatementType.CREATE, duckdb.StatementType.SET}


def run_query(store: Store, query: str, parameters: Sequence[Any] = ()) -> SqlResult:
    with _relation(store, query, parameters) as relation:
        readable = ", ".join(
            f"#{place}::VARCHAR" if str(type).startswith("GEOMETRY") else f"#{place}"
            for place, type in enumerate(relation.types, start=1)
        )
        rows = [[in_utc(value) for value in row] for row in relation.project(readable).fetchall()]
        return SqlResult(relation.columns, rows, absence(store))


def write_parquet(store: Store, query: str, path: Path) -> None:
    """With a geometry column, it is GeoParquet."""
    with _relation(store, query, (), path) as relation:
        relation.write_parquet(str(path))


def absence(store: Store) -> list[str]:
    return [] if store.layout.published.exists() else [f"there is no store at {store.layout.folder} yet"]


@contextmanager
def _relation(
    store: Store, query: str, parameters: Sequence[Any], writable: Path | None = None
) -> Iterator[duckdb.DuckDBPyRelation]:
    with store.querying() as db:
        if writable:
            db.execute(f"SET allowed_paths = [{literal(writable)}]")
        db.execute("SET TimeZone = 'UTC'; SET enable_external_access = false; SET lock_configuration = true")
        try:
            kinds = [statement.type for statement in db.extract_statements(query)]
            if kinds[-1:] != [duckdb.StatementType.SELECT] or not _PREPARING.issuperset(kinds):
                raise InputError("sql only reads: give it a SELECT, DESCRIBE, SHOW or SUMMARIZE")
            yield db.sql(query, params=list(parameters) or None)
        except duckdb.Error as error:
            raise InputError(f"the query failed: {error}") from None
