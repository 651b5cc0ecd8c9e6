"""The store: jobs take turns at a private database, and everyone else reads a published one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection
from filelock import FileLock, Timeout

from vnbgeo.errors import InputError, StoreError
from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.files.writing import flush_to_disk, replacing
from vnbgeo.store.commit import Commit
from vnbgeo.store.layout import Layout
from vnbgeo.store.migrations import current_format, format_of, migrate
from vnbgeo.store.publish import distrust, is_current, publish
from vnbgeo.store.schema import connected, create_schema


class Store:
    """A store's folder. Nothing is made there until something is written."""

    def __init__(self, folder: str | Path) -> None:
        self.layout = Layout(Path(folder).expanduser().resolve())
        self._lock = FileLock(self.layout.lock)
        self._format_checked = False

    @property
    def exists(self) -> bool:
        return self.layout.private.exists()

    def require_usable(self) -> None:
        """Fail now, rather than after the work, if results could not be stored."""
        nearest = next(path for path in (self.layout.folder, *self.layout.folder.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file; the store is a folder. Give --store a folder.")
        if self.exists:
            with self.locked():
                self._upgrade()
        elif self.layout.published.exists():
            raise StoreError(
                f"{self.layout.private} is missing. Restore it, or copy {self.layout.published} to that path."
            )

    @contextmanager
    def writing(self) -> Iterator[Commit]:
        """One transaction: all that is added in the block is stored, or none of it. `publish` shows it."""
        with self.locked():
            if not self.exists:
                self._create()
            self._upgrade()
            with connected(self.layout.private) as db:
                format_of(db, self.layout.folder)  # a newer vnbgeo may have been at it meanwhile
                db.begin()
                yield Commit(db)
                self.layout.behind.touch()
                db.commit()

    def publish(self, afresh: bool = False) -> None:
        with self.locked():
            if afresh:
                distrust(self.layout)
            if not is_current(self.layout):
                publish(self.layout)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """The private database, for a job's own short look-ups. Writers wait meanwhile."""
        with self.locked():
            self._upgrade()
            with connected(self.layout.private, read_only=True) as db:
                yield db

    @contextmanager
    def querying(self) -> Iterator[Connection]:
        """The published database, which holds up no job. It is fixed first if it needs to be."""
        with ExitStack() as stack:
            if not (self.exists or self.layout.published.exists()):
                db = stack.enter_context(connected(None))
                create_schema(db, current_format())
            else:
                with self._explained():
                    self._refresh()
                    db = stack.enter_context(connected(self.layout.published, read_only=True))
                    format_of(db, self.layout.folder)
            yield db

    @contextmanager
    def locked(self) -> Iterator[None]:
        with self._explained():
            self.layout.inner.mkdir(parents=True, exist_ok=True)
            with self._lock:
                yield

    @contextmanager
    def turn_of(self, study: str) -> Iterator[None]:
        """Waits for the study's other unattended runs. Those of other studies go on."""
        with self._holding(self.study_file(study, "lock"), wait=True):
            yield

    def claim(self, study: str, job: str) -> AbstractContextManager[bool]:
        """Whether no other process has claimed that job. A claim ends with its process, however that ends."""
        return self._holding(self.study_file(study, f"{job}.lock"), wait=False)

    @contextmanager
    def scratch_of(self, study: str) -> Iterator[Path]:
        """A folder for the job whose turn it is. If that is killed, the next one clears it away."""
        folder = self.study_file(study, "scratch")
        shutil.rmtree(folder, ignore_errors=True)
        with self._explained():
            folder.mkdir(exist_ok=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def study_file(self, study: str, ending: str) -> Path:
        return self.layout.inner / f"study-{fingerprint(study)}.{ending}"

    @contextmanager
    def _holding(self, path: Path, wait: bool) -> Iterator[bool]:
        lock = FileLock(path)
        with self._explained(), suppress(Timeout):
            self.layout.inner.mkdir(parents=True, exist_ok=True)
            lock.acquire(blocking=wait)
        try:
            yield lock.is_locked
        finally:
            lock.release()

    def _create(self) -> None:
        with replacing(self.layout.private) as draft, connected(draft) as db:
            create_schema(db, current_format())
            db.execute("CHECKPOINT store")
        flush_to_disk(self.layout.inner)

    def _upgrade(self) -> None:
        if self._format_checked:
            return
        with connected(self.layout.private, read_only=True) as db:
            version = format_of(db, self.layout.folder)
        if version < current_format():
            distrust(self.layout)
            with connected(self.layout.private) as db:
                migrate(db, version)
        self._format_checked = True

    def _refresh(self) -> None:
        """Whoever may only read the store gets the published database as it is."""
        if not (self.exists and os.access(self.layout.inner, os.W_OK)):
            return
        current, sound = is_current(self.layout), False
        if current:
            with suppress(duckdb.Error), connected(self.layout.published, read_only=True) as db:
                sound = format_of(db, self.layout.folder) == current_format()
        if not sound:
            self.require_usable()
            self.publish(afresh=current)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
            raise StoreError(f"cannot use the store at {self.layout.folder}: {error}") from error
