"""Finds a study's selection in force."""

from vnbgeo.errors import InputError
from vnbgeo.store import Store
from vnbgeo.store.selections import load_leased_ids, selection_in_force
from vnbgeo.study import Study


def in_force(store: Store, study: Study) -> int | None:
    if not store.exists:
        return None
    with store.reading() as db:
        return selection_in_force(db, study.name)


def require_in_force(store: Store, study: Study) -> int:
    selection_id = in_force(store, study)
    if selection_id is None:
        raise InputError(
            f"study {study.name!r} has no selection in force in {store.layout.folder}: run `vnbgeo plan`"
        )
    return selection_id


def leased_in_force(store: Store, study: Study) -> list[str]:
    selection_id = in_force(store, study)
    if selection_id is None:
        return []
    with store.reading() as db:
        return load_leased_ids(db, selection_id)
