"""The slicing job: for a point file, or for the feeds' new frames and whatever drift they show."""

from datetime import UTC, datetime
from pathlib import Path

from vnbgeo.errors import InputError
from vnbgeo.ingest.feeds.frames import read_moments
from vnbgeo.ingest.notes import Notes
from vnbgeo.jobs.drift import watch
from vnbgeo.jobs.feeds import FeedJob
from vnbgeo.jobs.in_force import require_in_force
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.jobs.plan import Adoption
from vnbgeo.jobs.reselect import reselect
from vnbgeo.jobs.run import DIRECT, Executor, running
from vnbgeo.results import Drift, ReselectResult, SliceResult
from vnbgeo.store import Store
from vnbgeo.store.selections import last_adopted_for
from vnbgeo.store.slicings import save_slicing
from vnbgeo.study import Study


def slice_demand(
    study: Study, store: Store, points: str | None = None, executor: Executor = DIRECT
) -> SliceResult:
    if points is None and not any(service.feed for service in study.services):
        raise InputError(f"no service of {study.name!r} has a feed; give one a feed, or give --points FILE")
    store.require_usable()
    require_in_force(store, study)
    if points is not None:
        return _slice_file(LeasedNetwork.in_force(study, store), store, Path(points), executor)
    with store.turn_of(study.name):
        network = executor.call("inventory", lambda: LeasedNetwork.in_force(study, store))
        notes = Notes(warnings=list(network.warnings))
        slicings = FeedJob(network, store, executor, notes).run()
        store.publish()  # in case a killed job left that undone, and there was nothing new
        seen = watch(network, store, executor)
        reselection = _answer(seen.present, study, store, executor, notes)
    return SliceResult(
        slicings, seen.began, reselection, list(dict.fromkeys(notes.warnings)), store.layout.published
    )


def _slice_file(network: LeasedNetwork, store: Store, path: Path, executor: Executor) -> SliceResult:
    """A file that the user names is sliced whenever asked. It is no frame, and plays no part in drift."""
    study, notes = network.study, Notes(warnings=list(network.warnings))
    with running("slice", study, store, executor) as run:
        moments = run.step("ingest", lambda: read_moments(path, network.area, None, notes))
        run.warnings += dict.fromkeys(notes.warnings)
        sliced = run.step(
            "slice", lambda: [network.slice(points, at, path) for at, points in moments.items()]
        )
        slicings = run.keep(lambda commit: [save_slicing(commit, study, each) for each in sliced])
    return SliceResult(slicings, [], None, run.warnings, store.layout.published)


def _answer(
    drifts: list[Drift], study: Study, store: Store, executor: Executor, notes: Notes
) -> ReselectResult | None:
    """A target that no selection can meet must not keep the leases churning, hence the least interval."""
    if not (drifts and study.drift.reselect):
        return None
    with store.reading() as db:
        last = last_adopted_for(db, study.name, "drift")
    too_soon = last and (datetime.now(UTC) - last).total_seconds() < study.drift.min_interval_s
    if too_soon and all(drift.cause != "inventory" for drift in drifts):
        return None
    try:
        return reselect(
            study, store, executor, Adoption("drift", "; ".join(drift.message for drift in drifts))
        )
    except InputError as error:  # the frames are sliced, and that stands
        notes.warnings.append(f"drift calls for a new selection, but it cannot be made: {error}")
        return None
