"""Checks the whole store, and rebuilds the published database if it differs from the private one."""

from vnbgeo.errors import InputError
from vnbgeo.results import VerifyResult
from vnbgeo.store import Store
from vnbgeo.store.active_runs import record_killed_runs
from vnbgeo.store.integrity import broken_rules, contents, published_contents


def require_store(store: Store) -> None:
    store.require_usable()
    if not store.exists:
        raise InputError(f"there is no store at {store.layout.folder}; check --store")


def verify(store: Store) -> VerifyResult:
    require_store(store)
    with store.locked():
        record_killed_runs(store)
        store.publish()
        with store.reading() as db:
            errors, kept = broken_rules(db), contents(db)
        rebuilt = published_contents(store.layout) != kept
        store.publish(afresh=rebuilt)
    return VerifyResult(kept["runs"][0], errors, rebuilt, store.layout.published)
