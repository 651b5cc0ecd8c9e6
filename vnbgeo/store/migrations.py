"""Brings a store of an older format up to date.

Any change to a table or a view makes a new format. Add the statements that turn the last one's tables into it
(none, if only views changed), and a fixture made by `tests/store/make_fixture.py`. Views are made anew.
"""

from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from vnbgeo.errors import StoreError
from vnbgeo.store.schema import create_views

# By the format that they lead to. Format 1 is the first.
MIGRATIONS: dict[int, tuple[str, ...]] = {1: ()}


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
            db.execute(statement)
    create_views(db)
    db.execute("UPDATE kept.format SET format_version = ?", [current_format()])
    db.commit()
