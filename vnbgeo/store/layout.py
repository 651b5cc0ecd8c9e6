"""Where things are in a store's folder."""

from pathlib import Path


class Layout:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.published = folder / "vnbgeo.duckdb"
        self.exports = folder / "exports"
        self.inner = folder / "private"
        self.private = self.inner / "store.duckdb"  # the one file that cannot be rebuilt
        self.lock = self.inner / "lock"
        self.running = self.inner / "running"  # a note for each run under way
        self.spare = self.inner / "spare.duckdb"  # the next published database
        self.outgoing = self.inner / "outgoing.duckdb"  # the last one, on its way to being the spare
        self.stamps = self.inner / "stamps"  # how we left the three databases
        self.behind = self.inner / "behind"  # exists from before a commit until it is published


def log_of(database: Path) -> Path:
    """A database's write-ahead log."""
    return database.with_name(database.name + ".wal")
