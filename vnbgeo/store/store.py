"""The store: jobs take turns at a private database, and everyone else reads a published one."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection
from filelock import FileLock

from vnbgeo.errors import InputError, StoreError
from vnbgeo.export.files import replacing
from vnbgeo.store.commit import Commit
from vnbgeo.store.layout import Layout
from vnbgeo.store.publish import is_current, publish
from vnbgeo.store.schema import connected, create_schema, require_known_format


class Store:
    """A store's folder. Nothing is made there until something is written."""

    def __init__(self, folder: str | Path) -> None:
        self.layout = Layout(Path(folder).expanduser().resolve())

    @property
    def exists(self) -> bool:
        return self.layout.private.exists()

    def require_usable(self) -> None:
        """Fail now, rather than after the work, if results could not be stored."""
        nearest = next(path for path in (self.layout.folder, *self.layout.folder.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file; the store is a folder. Give --store a folder.")
        if self.exists:
            with self.reading():
                pass
        elif self.layout.published.exists():
            raise StoreError(
                f"{self.layout.private} is missing. Restore it, or copy {self.layout.published} to that path."
            )

    @contextmanager
    def writing(self) -> Iterator[Commit]:
        """One transaction: all that is added in the block is stored, or none of it. `publish` shows it."""
        with self._locked():
            if not self.exists:
                with replacing(self.layout.private) as draft, connected(draft) as db:
                    create_schema(db)
                    db.execute("CHECKPOINT store")
            with connected(self.layout.private) as db:
                require_known_format(db, self.layout.folder)
                db.begin()
                yield Commit(db)
                self.layout.behind.touch()
                db.commit()

    def publish(self) -> None:
        with self._locked():
            if not is_current(self.layout):
                publish(self.layout)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """The private database, for a job's own short look-ups. Writers wait meanwhile."""
        with self._locked(), connected(self.layout.private, read_only=True) as db:
            require_known_format(db, self.layout.folder)
            yield db

    @contextmanager
    def querying(self) -> Iterator[Connection]:
        """The published database, which holds up no job. It is mended first if it needs to be."""
        with ExitStack() as stack:
            if self.exists and not is_current(self.layout) and self._may_write():
                self.require_usable()
                self.publish()
            if not self.layout.published.exists():
                db = stack.enter_context(connected(None))
                create_schema(db)
            else:
                with self._explained():
                    db = stack.enter_context(connected(self.layout.published, read_only=True))
                    require_known_format(db, self.layout.folder)
            yield db

    def _may_write(self) -> bool:
        return os.access(self.layout.inner, os.W_OK)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with self._explained():
            self.layout.inner.mkdir(parents=True, exist_ok=True)
            with FileLock(self.layout.lock):
                yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
            raise StoreError(f"cannot use the store at {self.layout.folder}: {error}") from error
