"""Notes of the runs under way, from which the next run records those that were killed.

A run holds a lock on its note. The system lets go of that when the process dies, however it dies.
"""

import fcntl
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from vnbgeo.store.rows import rows_of, stored_time
from vnbgeo.store.runs import save_run
from vnbgeo.store.store import Store
from vnbgeo.study import Study


@contextmanager
def active_run(
    store: Store, kind: str, study: Study, started_at: datetime, flow_run: str | None
) -> Iterator[None]:
    """A run that makes the store leaves no note: with bad input, it must leave nothing at all."""
    if not store.exists:
        yield
        return
    note = store.layout.running / uuid.uuid4().hex
    facts = {
        "kind": kind,
        "study": study.model_dump_json(),
        "started_at": started_at.isoformat(),
        "flow_run": flow_run,
    }
    with store.locked():
        note.parent.mkdir(exist_ok=True)
        file = note.open("wb", buffering=0)
        fcntl.flock(file, fcntl.LOCK_EX)
        file.write(json.dumps(facts).encode())
    with file:
        try:
            yield
        finally:
            note.unlink(missing_ok=True)


def record_killed_runs(store: Store) -> None:
    """Record the runs that were killed, and clear away their drafts."""
    layout = store.layout
    with store.locked():
        notes = sorted(layout.running.glob("*"))
        dead = [note for note in notes if not _is_held(note)]
        for note in dead:
            with suppress(ValueError, FileNotFoundError):  # killed before it was written, or just finished
                _record_killed(store, json.loads(note.read_bytes()))
            note.unlink(missing_ok=True)
        alone = len(notes) - len(dead) <= 1 and bool(dead)
        for draft in [*layout.inner.glob(".draft-*"), *(layout.exports.glob(".draft-*") if alone else ())]:
            shutil.rmtree(draft, ignore_errors=True)


def _is_held(note: Path) -> bool:
    try:
        with note.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def _record_killed(store: Store, facts: dict[str, str]) -> None:
    started_at = datetime.fromisoformat(facts["started_at"])
    with store.writing() as commit:
        if not rows_of(commit.db, "SELECT 1 FROM kept.runs WHERE started_at = ?", stored_time(started_at)):
            save_run(
                commit,
                facts["kind"],
                Study.model_validate_json(facts["study"]),
                started_at=started_at,
                timings={},
                warnings=[],
                flow_run=facts["flow_run"],
                status="failed",
                error="The process was killed before it stored anything.",
            )
