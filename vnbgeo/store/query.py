"""Users' own SQL, which can read the published database and nothing else."""

import duckdb

from vnbgeo.errors import InputError
from vnbgeo.results import SqlResult
from vnbgeo.store.rows import in_utc
from vnbgeo.store.store import Store


def run_query(store: Store, query: str) -> SqlResult:
    with store.querying() as db:
        db.execute("SET TimeZone = 'UTC'; SET enable_external_access = false; SET lock_configuration = true")
        try:
            statements = db.extract_statements(query)
            if not statements or statements[-1].type != duckdb.StatementType.SELECT:
                raise InputError("sql only reads: give it a SELECT, DESCRIBE, SHOW or SUMMARIZE")
            relation = db.sql(query)
            columns = relation.columns
            readable = ", ".join(
                f"#{place}::VARCHAR" if str(type).startswith("GEOMETRY") else f"#{place}"
                for place, type in enumerate(relation.types, start=1)
            )
            rows = [[in_utc(value) for value in row] for row in relation.project(readable).fetchall()]
        except duckdb.Error as error:
            raise InputError(f"the query failed: {error}") from None
    missing = not store.layout.published.exists()
    return SqlResult(columns, rows, [f"there is no store at {store.layout.folder} yet"] if missing else [])
