"""Keeps the published database up to date without ever writing to it.

DuckDB lets only readers share a file, so a write to the published database would fail while an analyst has
it open, and would lock analysts out while it lasts. Instead a spare copy is caught up and then renamed into
place, and the file it replaces becomes the next spare. A spare that someone still holds or has changed, or
whose runs the private database lacks since a backup was restored, is let go and copied afresh.

Everything here runs under the store's lock.
"""

import fcntl
import shutil
import struct
from contextlib import suppress
from pathlib import Path

import duckdb

from vnbgeo.files.writing import flush_to_disk
from vnbgeo.store.layout import Layout, log_of
from vnbgeo.store.schema import connected, literal
from vnbgeo.store.slicings import drop_expired
from vnbgeo.store.tables import TABLES


def publish(layout: Layout) -> None:
    trusted = _trusted(layout)
    usable = _stamp(layout.spare) in trusted and not log_of(layout.spare).exists()
    if not (usable and _is_free(layout.spare) and _catch_up(layout)):
        _copy_afresh(layout)
    outgoing = _stamp(layout.published)
    layout.stamps.write_text(
        "\n".join({_stamp(layout.private), _stamp(layout.spare), *({outgoing} & trusted)})
    )

    layout.outgoing.unlink(missing_ok=True)
    with suppress(OSError):  # nothing published yet, or no hard links here: the next spare is a fresh copy
        layout.outgoing.hardlink_to(layout.published)
    log_of(layout.published).unlink(missing_ok=True)  # an analyst's, which would not fit the new file
    layout.spare.replace(layout.published)
    if layout.outgoing.exists():
        layout.outgoing.replace(layout.spare)
    layout.behind.unlink(missing_ok=True)


def is_current(layout: Layout) -> bool:
    """Whether both databases are as we left them, with no run committed since."""
    untouched = {_stamp(layout.published), _stamp(layout.private)} <= _trusted(layout)
    return untouched and not (log_of(layout.published).exists() or layout.behind.exists())


def distrust(layout: Layout) -> None:
    """The next publishing copies the private database afresh."""
    layout.stamps.unlink(missing_ok=True)


def _trusted(layout: Layout) -> set[str]:
    return set(layout.stamps.read_text().split()) if layout.stamps.exists() else set()


def _stamp(path: Path) -> str:
    """Stays the same when a file is renamed, and changes when anyone writes to it."""
    if not path.exists():
        return "absent"
    status = path.stat()
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}"


def _is_free(path: Path) -> bool:
    """DuckDB's own lock does not see a reader in this same process. These kinds of lock do."""
    try:
        with path.open("r+b") as file:
            if hasattr(fcntl, "F_OFD_SETLK"):
                fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", fcntl.F_WRLCK, 0, 0, 0, 0))
            else:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _catch_up(layout: Layout) -> bool:
    try:
        with connected(layout.spare) as db:
            db.execute(f"ATTACH {literal(layout.private)} AS private (READ_ONLY)")
            [(last,)] = db.execute("SELECT coalesce(max(run_id), 0) FROM kept.runs").fetchall()
            # A restored store gives out its ids again, but never at the same microsecond.
            latest = f"kept.runs WHERE run_id = {last}"
            if db.execute(f"FROM store.{latest} EXCEPT FROM private.{latest}").fetchall():
                return False
            db.begin()
            for table in TABLES:
                db.execute(f"INSERT INTO kept.{table} FROM private.kept.{table} WHERE run_id > {last}")
            drop_expired(db, after_run=last)
            db.commit()
            db.execute("CHECKPOINT store")
    except duckdb.Error:
        return False
    return True


def _copy_afresh(layout: Layout) -> None:
    for path in (layout.spare, log_of(layout.spare)):
        path.unlink(missing_ok=True)
    copy_private(layout, layout.spare)


def copy_private(layout: Layout, copy: Path) -> None:
    if log_of(layout.private).exists():  # a killed job's last commit is not in the file itself yet
        with connected(layout.private) as db:
            db.execute("CHECKPOINT store")
    try:
        shutil.copyfile(layout.private, copy)
        flush_to_disk(copy)
    except OSError:
        copy.unlink(missing_ok=True)  # on a full disk, half a copy would only take up room
        raise
