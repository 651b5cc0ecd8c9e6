"""Keeps the folder `policies.path` at the ratios in force."""

from pathlib import Path

from vnbgeo.errors import InputError, VnbgeoError
from vnbgeo.outputs.policies import write_policies
from vnbgeo.store import Store
from vnbgeo.store.policies import last_issued, load_policies, past_providers
from vnbgeo.study import Study


def require_outbox(study: Study) -> None:
    if folder := study.policies.path:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"policies.path: {nearest} is a file; name a folder, new or not")


def deliver_policies(study: Study, store: Store) -> list[Path]:
    """From the store, so that any job makes up for one that was killed, and under its lock, to take turns."""
    if study.policies.path is None:
        return []
    with store.reading() as db:
        slicing_id = last_issued(db, study.name)
        if not (policies := slicing_id and load_policies(db, slicing_id)):
            return []
        try:
            return write_policies(study.policies.path, policies, past_providers(db, study.name))
        except OSError as error:
            raise VnbgeoError(
                f"slicing {slicing_id} is stored, but its ratios were not written to {study.policies.path}: "
                f"{error.strerror or error}. The next slicing job tries again"
            ) from error
