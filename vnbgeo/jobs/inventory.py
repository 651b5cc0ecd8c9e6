"""The inventory that operation goes by. Slicing must go on, whatever has become of the files.

While they cannot be read, the last known state stands. A sudden loss of many stations is more often half a
file than the truth, so it is held back until it has lasted, or a person adopts a selection.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from vnbgeo.ingest.feeds.frames import StudyArea
from vnbgeo.ingest.feeds.settling import files_named, settled
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.read import as_stations, read_stations
from vnbgeo.model import Fees, Stations
from vnbgeo.results import Alert
from vnbgeo.store import Commit, Store
from vnbgeo.store.inventory_states import InventoryState, joined, last_state_run, load_state, save_state
from vnbgeo.study import Study
from vnbgeo.study.operation import DriftSettings


@dataclass(frozen=True, eq=False)
class LiveInventory:
    selection_id: int
    state: InventoryState
    pool: Stations
    changed: list[str]  # the stations that have come, gone or changed since the selection was made
    alerts: list[Alert]
    is_new: bool  # whether it differs from the last known state
    last_run: int | None  # which stored that state

    @classmethod
    def read(
        cls,
        study: Study,
        store: Store,
        selection_id: int,
        planned: Stations,
        leased_ids: list[str],
        area: StudyArea,
        settle_s: float,
    ) -> "LiveInventory":
        with store.reading() as db:
            last, last_run = load_state(db, selection_id, area.crs), last_state_run(db, selection_id)
        alerts = []
        try:
            with settled(files_named(study.inventories), settle_s):
                today = read_stations(study, area.region, area.crs)
                state = _holding_back_loss(today, last, leased_ids, study.drift)
                pool = as_stations(state.stations, study)
        except Exception as error:  # GDAL and the like raise their own kinds
            state, pool = last, as_stations(last.stations, study)
            message = f"the inventory cannot be read, so its last known state stands: {error}"
            alerts.append(Alert("inventory", None, message))
        if state.held_since:
            alerts.append(_loss_alert(state.held, state.held_since, study.drift))
        is_new = (state.held, state.held_since) != (last.held, last.held_since) or bool(
            changed_stations(as_stations(last.stations, study), pool)
        )
        return cls(selection_id, state, pool, changed_stations(planned, pool), alerts, is_new, last_run)

    def is_unsaved(self, store: Store) -> bool:
        if not self.is_new:
            return False
        with store.reading() as db:
            return last_state_run(db, self.selection_id) == self.last_run

    def save(self, commit: Commit) -> None:
        """Once this state is stored, or another job has stored a newer one, there is nothing to save."""
        if self.is_new and last_state_run(commit.db, self.selection_id) == self.last_run:
            save_state(commit, self.selection_id, self.state, self.changed)


def changed_stations(before: Stations, after: Stations) -> list[str]:
    """The ids of those that have come or gone, or whose place, coverage or terms differ."""
    is_plain = not any(each.fees or not each.all_round for each in (before, after))

    def rows(stations: Stations, others: Stations) -> set[tuple[object, ...]]:
        place = stations.x.round(2), stations.y.round(2), stations.radius_m
        terms = [stations.station_id, stations.status, *place, stations.capacity_mbps, stations.cost]
        terms += [] if is_plain else _shapes_and_fees(stations, others)
        return set(zip(*(each.tolist() for each in terms), strict=True))

    return sorted({str(row[0]) for row in rows(before, after) ^ rows(after, before)})


def _shapes_and_fees(stations: Stations, others: Stations) -> list[NDArray[Any]]:
    """Columns to compare with those of `others`. A site goes by its first station that both have."""
    fees, digests = stations.fees or Fees.none(len(stations)), np.zeros(len(stations), np.int64)
    digests[stations.has_signal] = stations.signals.digests[stations.signal[stations.has_signal]]
    ids = pd.Series(stations.station_id).where(
        np.isin(stations.station_id, others.station_id) & (fees.site > 0)
    )
    return [
        np.nan_to_num(stations.azimuth_deg.round(3), nan=-1),
        np.nan_to_num(stations.beamwidth_deg, nan=-1),
        digests,
        ids.groupby(fees.site).transform("first").to_numpy(object, na_value=""),
        fees.fee[fees.site],
        fees.fee[fees.provider],
    ]


def _holding_back_loss(
    today: GeoDataFrame, last: InventoryState, leased_ids: list[str], settings: DriftSettings
) -> InventoryState:
    """While a loss is held back, missing rows stay as they were. A station that is down is sliced around."""
    known, now = set(last.stations["station_id"]), datetime.now(UTC)
    gone = known - set(today["station_id"])
    lost = gone | ((_working(last.stations) | set(last.held)) - _working(today))

    def is_much(stations: set[str]) -> bool:
        return any(
            _exceeds(stations & gone, among, settings.inventory_loss)
            or _exceeds(stations, among, 2 * settings.inventory_loss)
            for among in (known, leased_ids)
        )

    since = now if last.held_since is None or is_much(lost - set(last.held)) else last.held_since
    if not is_much(lost) or (now - since).total_seconds() >= settings.inventory_hold_s:
        return InventoryState(today)
    return InventoryState(
        joined(today, last.stations[last.stations["station_id"].isin(gone)]), sorted(lost), since
    )


def _working(stations: GeoDataFrame) -> set[str]:
    return set(stations["station_id"][stations["status"] != "down"])


def _exceeds(stations: set[str], among: Collection[str], share: float) -> bool:
    """One station is never much."""
    return len(stations.intersection(among)) > max(1, share * len(among))


def _loss_alert(held: list[str], since: datetime, settings: DriftSettings) -> Alert:
    until = since + timedelta(seconds=min(settings.inventory_hold_s, 1e10))
    return Alert(
        "inventory-loss",
        None,
        f"the inventory has suddenly lost {len(held):,} stations ({listed(held)}). That is held back, and "
        f"no selection is made, until {until:%Y-%m-%d %H:%M} UTC. If it is true, `vnbgeo plan --adopt` "
        "accepts it",
    )
