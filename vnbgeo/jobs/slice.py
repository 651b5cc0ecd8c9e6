"""The slicing job: for a point file, or for the feeds' new frames and whatever drift they show."""

from pathlib import Path

from vnbgeo.errors import InputError
from vnbgeo.ingest.feeds.frames import read_moments
from vnbgeo.ingest.notes import Notes
from vnbgeo.jobs.alerts import feed_alerts, raise_alerts
from vnbgeo.jobs.drift import watch
from vnbgeo.jobs.feeds import FeedJob
from vnbgeo.jobs.in_force import require_in_force
from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.jobs.outbox import deliver_policies, require_outbox
from vnbgeo.jobs.reselect import answer_drift
from vnbgeo.jobs.run import DIRECT, Executor, running
from vnbgeo.results import SliceResult
from vnbgeo.store import Store
from vnbgeo.study import Study
from vnbgeo.study.in_memory import InMemory, Origin


def slice_demand(
    study: Study, store: Store, points: str | InMemory | None = None, executor: Executor = DIRECT
) -> SliceResult:
    if points is None and not any(service.feed for service in study.services):
        raise InputError(f"no service of {study.name!r} has a feed; give one a feed, or give --points FILE")
    require_outbox(study)
    store.require_usable()
    require_in_force(store, study)
    if points is not None:
        origin = points if isinstance(points, InMemory) else Path(points)
        return _slice_file(LeasedNetwork.in_force(study, store), store, origin, executor)
    with store.turn_of(study.name):
        return _slice_feeds(study, store, executor)


def _slice_feeds(study: Study, store: Store, executor: Executor) -> SliceResult:
    network = executor.call(
        "inventory", lambda: LeasedNetwork.in_force(study, store, study.schedule.settle_s)
    )
    notes = Notes(warnings=list(network.warnings))
    job = FeedJob(network, store, executor, notes)
    slicings = job.run()
    store.publish()  # in case a killed job left that undone, and there was nothing new
    try:
        files = executor.call("policies", lambda: deliver_policies(study, store))
    finally:  # an outbox that cannot be written fails the job, but holds up nothing else
        of_feeds = feed_alerts(study, store, job.heard)
        notes.warnings.extend(alert.message for alert in of_feeds)
        alerts = raise_alerts(network, store, executor, of_feeds)
        seen = watch(network, store, executor)
        reselection = answer_drift(seen.present, network, store, executor, notes)
    warnings = list(dict.fromkeys(notes.warnings))
    return SliceResult(slicings, seen.began, reselection, warnings, store.layout.published, alerts, files)


def _slice_file(network: LeasedNetwork, store: Store, path: Origin, executor: Executor) -> SliceResult:
    """A file that the user names is sliced whenever asked. It is no frame, and plays no part in drift."""
    study, notes = network.study, Notes(warnings=list(network.warnings))
    with running("slice", study, store, executor) as run:
        moments = run.step("ingest", lambda: read_moments(path, network.area, None, notes))
        run.warnings += dict.fromkeys(notes.warnings)
        sliced = run.step(
            "slice", lambda: [network.slice(points, at, path) for at, points in moments.items()]
        )
        slicings = run.keep(lambda commit: [network.save(commit, each) for each in sliced])
    files = executor.call("policies", lambda: deliver_policies(study, store))
    return SliceResult(slicings, [], None, run.warnings, store.layout.published, policy_files=files)
