"""The ratios of each slicing, and which of them were in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.model import Floats, Ints
from vnbgeo.outputs.policies import Policies
from vnbgeo.policies import NO_RATIO
from vnbgeo.store.rows import frame_of, rows_of, stored_time


@dataclass(frozen=True, eq=False)
class Ratios:
    """What a slicing sets, and what it was served under the ratios before."""

    station_ids: list[str]  # every leased station
    minima: Ints  # as [station, service]
    issued: bool
    ratios_id: int | None
    served_under_ratios_mbps: Floats | None  # by service


def last_issued(db: Connection, study: str, before: datetime | None = None) -> int | None:
    """The slicing whose ratios were in force for demand observed at that time; by default, those of today."""
    [row] = rows_of(
        db,
        # The slicings of the commit under way have no run yet.
        """SELECT max(slicing_id) AS slicing_id FROM kept.slicings LEFT JOIN kept.runs USING (run_id)
           WHERE coalesce(study = ?, true) AND issued AND coalesce(observed_at < ?::TIMESTAMP, true)""",
        *(study, before and stored_time(before)),
    )
    return row["slicing_id"]


def load_minima(
    db: Connection, slicing_id: int | None, station_ids: Sequence[str], services: Sequence[str]
) -> tuple[Ints, Floats]:
    """A slicing's minima as [station, service], with `NO_RATIO` for any that it lacks; and its demands."""
    rows = frame_of(db, "FROM kept.ratios WHERE slicing_id = ?", slicing_id)
    station = pd.Index(station_ids).get_indexer(rows["station_id"])
    service = pd.Index(services).get_indexer(rows["service"])
    known = (station >= 0) & (service >= 0)
    minima = np.full((len(station_ids), len(services)), NO_RATIO)
    minima[station[known], service[known]] = rows["min_ratio"].to_numpy()[known]
    query = "SELECT service, demand_mbps FROM kept.service_slicings WHERE slicing_id = ?"
    demands = dict(db.execute(query, [slicing_id]).fetchall())
    return minima, np.array([demands.get(name, 0.0) for name in services])


def load_policies(db: Connection, slicing_id: int) -> Policies | None:
    """None for a slicing of format 1, which has no ratios."""
    [slicing] = rows_of(db, "FROM slicings WHERE slicing_id = ?", slicing_id)
    if slicing.get("issued") is None:
        return None
    providers: dict[str, dict[str, list[dict[str, Any]]]] = {}
    query = "SELECT provider, station_id, policy FROM policy_ratios WHERE slicing_id = ? ORDER BY ALL"
    for provider, station_id, policy in db.execute(query, [slicing_id]).fetchall():
        providers.setdefault(provider or "", {}).setdefault(station_id, []).append(policy)
    return Policies(slicing["study"], slicing_id, slicing["observed_at"], providers)


def past_providers(db: Connection, study: str) -> list[str]:
    """Every provider that the study has leased from."""
    query = (
        "SELECT DISTINCT provider FROM tenures JOIN selected_stations USING (selection_id) WHERE study = ?"
    )
    return [row["provider"] or "" for row in rows_of(db, query, study)]
