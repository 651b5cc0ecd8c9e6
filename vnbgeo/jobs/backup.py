"""Copies the private database while jobs run. They wait for the copying, but not for the checking."""

from pathlib import Path

from vnbgeo.errors import InputError, StoreError
from vnbgeo.files.writing import flush_to_disk, replacing
from vnbgeo.jobs.verify import require_store
from vnbgeo.results import BackupResult
from vnbgeo.store import Store
from vnbgeo.store.integrity import checked_copy
from vnbgeo.store.publish import copy_private


def backup(store: Store, path: Path) -> BackupResult:
    """An earlier backup at `path` is replaced only by a whole and sound one."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the backup's file, such as {path / 'backup.duckdb'}")
    if path.is_relative_to(store.layout.folder):
        raise InputError(f"{path} is inside the store, and would be lost with it; write it elsewhere")
    require_store(store)
    try:
        with replacing(path) as draft:
            with store.locked():
                copy_private(store.layout, draft)
            runs, errors = checked_copy(draft)
            if errors:
                raise StoreError(f"the store is damaged, so {path} was not written: {'; '.join(errors)}")
        flush_to_disk(path.parent)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    return BackupResult(path, runs, path.stat().st_size)
