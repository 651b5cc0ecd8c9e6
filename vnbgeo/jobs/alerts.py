"""Tells a person what an unattended job cannot put right: a silent feed, or an inventory in doubt."""

import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar

import numpy as np

from vnbgeo.jobs.leased_network import LeasedNetwork
from vnbgeo.jobs.run import Executor, running
from vnbgeo.model import Floats
from vnbgeo.results import Alert, Drift
from vnbgeo.store import Commit, Store
from vnbgeo.store.frames import deliveries, open_alerts, save_alerts
from vnbgeo.study import Study
from vnbgeo.study.feeds import FileFeed

Notice = TypeVar("Notice", Alert, Drift)

# A feed is silent after this many of its usual waits. Fewer give earlier alerts, and more false ones.
_MISSED_DELIVERIES = 3
_FRAMES_REMEMBERED = 1000  # to learn the usual wait from: a week, at one every ten minutes
_FIRST_WAIT_S = 3600.0  # until there are two frames to learn from


def raise_alerts(
    network: LeasedNetwork, store: Store, executor: Executor, of_feeds: list[Alert] | None = None
) -> list[Alert]:
    """Store and announce each alert when it begins, and store its end. Returns those that began.

    Without `of_feeds`, the feeds' alerts stay as they are.
    """
    study, inventory = network.study, network.inventory
    with store.reading() as db:
        known = open_alerts(db, study.name)
    feeds = [each for each in known if each.cause == "feed"] if of_feeds is None else of_feeds
    present = [*inventory.alerts, *feeds]
    began, ended = not_among(present, known), not_among(known, present)

    def save(commit: Commit) -> None:
        inventory.save(commit)
        save_alerts(commit, study.name, began, ended)

    if began or ended or inventory.is_unsaved(store):
        with running("alert", study, store, executor) as run:
            run.warnings += [alert.message for alert in began]
            for alert in began:  # first, so that a crash repeats an event rather than loses it
                executor.announce(study.name, alert)
            run.keep(save)
    return began


def not_among(notices: Sequence[Notice], others: Sequence[Notice]) -> list[Notice]:
    kinds = {(each.cause, each.service) for each in others}
    return [each for each in notices if (each.cause, each.service) not in kinds]


def feed_alerts(study: Study, store: Store, heard: set[str]) -> list[Alert]:
    """`heard` names the services whose feeds have just brought a frame."""
    alerts = []
    for service in study.services:
        feed = service.feed
        if feed is None or feed.kind == "simulated" or service.name in heard:
            continue
        with store.reading() as db:
            observed_s, delivered_s = deliveries(db, study.name, service.name, _FRAMES_REMEMBERED)
        if trouble := _vanished(feed.path) or _silence(feed, observed_s, delivered_s):
            alerts.append(Alert("feed", service.name, f"the feed of {service.name} {trouble}"))
    return alerts


def _vanished(pattern: Path) -> str | None:
    for folder in reversed(pattern.parents):
        if not os.access(folder, os.X_OK):
            is_pattern = re.search(r"[*?\[]", folder.name)
            return None if is_pattern else f"has no folder: {folder} is missing, or cannot be read"
    return None


def _silence(feed: FileFeed, observed_s: Floats, delivered_s: Floats) -> str | None:
    if not len(delivered_s):
        return None
    last = datetime.fromtimestamp(delivered_s.max(), UTC)
    allowed_s = feed.silent_s or _MISSED_DELIVERIES * _usual_wait_s(observed_s, delivered_s)
    if (datetime.now(UTC) - last).total_seconds() <= allowed_s:
        return None
    return (
        f"has gone silent: its last good frame came at {last:%Y-%m-%d %H:%M} UTC, and the next was due "
        f"within {timedelta(seconds=round(allowed_s))}. Check {feed.path}, or set the feed's silent_s"
    )


def _usual_wait_s(observed_s: Floats, delivered_s: Floats) -> float:
    """The time between frames, or between batches if they come in batches.

    Waits are weighted by their length, so that the many short ones within a batch do not count.
    """
    if len(observed_s) < 2:
        return _FIRST_WAIT_S
    waits_s = np.sort(np.diff(np.sort(delivered_s)))
    between_batches_s = waits_s[np.searchsorted(waits_s.cumsum(), waits_s.sum() / 2)]
    return float(max(np.median(np.diff(np.sort(observed_s))), between_batches_s))
