"""One run's rows, added in one transaction."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.store.fields import FIELDS, GEOMETRY, TEXTS
from vnbgeo.store.tables import TABLES

# Every other type follows from the values.
_ARROW_TYPES = {
    TEXTS: pa.map_(pa.string(), pa.string()),
    GEOMETRY: pa.binary(),
    "VARCHAR[]": pa.list_(pa.string()),
    "INTEGER[]": pa.list_(pa.int32()),
}


class Commit:
    def __init__(self, db: Connection) -> None:
        self.db = db
        [(self.run_id,)] = db.execute("SELECT coalesce(max(last_id), 0) + 1 FROM kept.runs").fetchall()
        self._ids_given = 0

    def new_id(self) -> int:
        """An id for a selection, a slicing or a backtest. The run's first has the run's own."""
        self._ids_given += 1
        return self.last_id

    @property
    def last_id(self) -> int:
        return self.run_id + max(0, self._ids_given - 1)

    def add(self, table: str, columns: Mapping[str, Any], **shared: Any) -> None:
        """Add rows, given column by column. `shared` holds the values that all of them have."""
        shared["run_id"] = self.run_id
        rows = pa.table({name: _arrow(name, values) for name, values in columns.items()})
        if not rows.num_rows:
            return
        if {*columns, *shared} != set(TABLES[table]):
            raise ValueError(f"{table} has the columns {TABLES[table]}, not {[*columns, *shared]}")
        for name, value in shared.items():
            rows = rows.append_column(name, pa.repeat(_arrow(name, [value])[0], rows.num_rows))
        selected = ", ".join(f"ST_GeomFromWKB({c})" if c == "geometry" else c for c in TABLES[table])
        self.db.register("new_rows", rows)
        self.db.execute(f"INSERT INTO kept.{table} SELECT {selected} FROM new_rows")
        self.db.unregister("new_rows")

    def add_rows(self, table: str, rows: Iterable[Mapping[str, Any]], **shared: Any) -> None:
        rows = list(rows)
        self.add(table, {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}, **shared)

    def add_row(self, table: str, **values: Any) -> None:
        self.add_rows(table, [values])

    def lacks(self, table: str, **key: str) -> bool:
        [(column, value)] = key.items()
        return not self.db.execute(
            f"SELECT 1 FROM kept.{table} WHERE {column} = ? LIMIT 1", [value]
        ).fetchall()


def _arrow(column: str, values: Any) -> pa.Array:
    return pa.array(values, type=_ARROW_TYPES.get(FIELDS[column].type))
