"""Opens a database, and gives an empty one its tables and views."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.ingest.progress_bar import hide_progress_bar
from vnbgeo.store.fields import FIELDS
from vnbgeo.store.tables import TABLES
from vnbgeo.store.views import VIEWS

# The oldest file format that keeps a geometry's CRS. DuckDB's default would not open in 1.5.
_STORAGE_VERSION = "v1.5.0"


def literal(text: str | Path) -> str:
    """Text as an SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


@contextmanager
def connected(path: Path | None, *, read_only: bool = False) -> Iterator[Connection]:
    """A connection to the database at `path`, or to an empty one in memory.

    The file is attached, because `duckdb.connect` would share whatever this process already has open
    under that path, even a file that has since been replaced.
    """
    with closing(duckdb.connect(config={"autoinstall_known_extensions": False})) as db:
        hide_progress_bar(db)
        if path is not None:
            options = "READ_ONLY" if read_only else f"STORAGE_VERSION '{_STORAGE_VERSION}'"
            db.execute(f"ATTACH {literal(path)} AS store ({options}); USE store")
        yield db


def create_schema(db: Connection, format_version: int) -> None:
    db.begin()
    db.execute("CREATE SCHEMA kept")
    db.execute(f"CREATE TABLE kept.format AS SELECT {format_version:d} AS format_version")
    for table, columns in TABLES.items():
        db.execute(f"CREATE TABLE kept.{table} ({', '.join(f'{c} {FIELDS[c].type}' for c in columns)})")
    create_views(db)
    db.commit()


def create_views(db: Connection) -> None:
    for view in VIEWS:
        db.execute(f"CREATE OR REPLACE VIEW {view.name} AS {view.query}")
        db.execute(f"COMMENT ON VIEW {view.name} IS {literal(view.comment)}")
        for column in db.sql(f"FROM {view.name}").columns:
            meaning = view.meanings.get(column, FIELDS[column].comment)
            db.execute(f"COMMENT ON COLUMN {view.name}.{column} IS {literal(meaning)}")
