"""Slicings, into the store; and the expiry of their points."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import shapely
from duckdb import DuckDBPyConnection as Connection
from pyproj import CRS

from vnbgeo.ingest.feeds.arrivals import latest_credible
from vnbgeo.model import Points, Stations
from vnbgeo.results import ServiceSlicing, Slicing
from vnbgeo.slicing import Slices
from vnbgeo.store.commit import Commit
from vnbgeo.store.policies import Ratios
from vnbgeo.store.rows import lonlat_wkb, rows_of, stored_time
from vnbgeo.store.tables import EXPIRING
from vnbgeo.store.timezones import wall_time
from vnbgeo.study import Study
from vnbgeo.study.in_memory import Origin, stored_form
from vnbgeo.study.policies import TEST_NETWORK


@dataclass(frozen=True, eq=False)
class Sliced:
    selection_id: int
    observed_at: datetime
    path: Origin | None  # of the point file or frame that the user named
    stations: Stations  # those that were up
    down: list[str]
    crs: CRS
    points: Points
    slices: Slices
    private: tuple[int, ...] = ()  # the services whose points are a trace's rows, and so may be people


def save_slicing(commit: Commit, study: Study, sliced: Sliced, ratios: Ratios) -> Slicing:
    slicing_id, points, slices = commit.new_id(), sliced.points, sliced.slices
    names = np.array([service.name for service in study.services])
    demanded = points.mbps_by_service(len(names))
    served = np.minimum(slices.mbps_by_service(points, len(names)), demanded)
    totals = {"demand_mbps": float(demanded.sum()), "served_mbps": float(served.sum())}
    commit.add_row(
        "slicings",
        slicing_id=slicing_id,
        selection_id=sliced.selection_id,
        observed_at=stored_time(sliced.observed_at),
        timezone=study.timezone,
        local_at=wall_time(sliced.observed_at, study.timezone),
        path=sliced.path and stored_form(sliced.path),
        down=sliced.down,
        issued=ratios.issued,
        ratios_id=ratios.ratios_id,
        **(study.policies.plmn or TEST_NETWORK).model_dump(),
        **totals,
    )
    replayed = ratios.served_under_ratios_mbps
    under_ratios = [None] * len(names) if replayed is None else np.minimum(replayed, demanded).tolist()
    targets = [service.target_satisfaction for service in study.services]
    by_service = {
        "service": names,
        "demand_mbps": demanded,
        "served_mbps": served,
        "target_satisfaction": targets,
        "served_under_ratios_mbps": under_ratios,
        "sst": [each.sst for each in study.snssais],
        "sd": [each.sd for each in study.snssais],
    }
    commit.add("service_slicings", by_service, slicing_id=slicing_id)
    commit.add(
        "slicing_points",
        {
            "point": np.arange(len(points)),
            **vars(points),
            "geometry": lonlat_wkb(shapely.points(points.x, points.y), sliced.crs),
            "service": names[points.service],
        },
        slicing_id=slicing_id,
    )

    rates = {"station_id": sliced.stations.station_id[slices.station], "rate_mbps": slices.rate_mbps}
    commit.add("point_slices", {"point": slices.point, **rates}, slicing_id=slicing_id)
    used = {
        "used_mbps": slices.used_mbps,
        "utilisation": slices.used_mbps / sliced.stations.capacity_mbps[slices.station],
    }
    each = pd.DataFrame({"service": names[points.service[slices.point]], **rates, **used})
    summed = each.groupby(["service", "station_id"], as_index=False).sum()
    commit.add("slices", summed.to_dict("list"), slicing_id=slicing_id)
    minima = {
        "station_id": np.repeat(ratios.station_ids, len(names)),
        "service": np.tile(names, len(ratios.station_ids)),
        "min_ratio": ratios.minima.ravel(),
    }
    commit.add("ratios", minima, slicing_id=slicing_id)
    _expire(commit, study)

    services = {
        name: ServiceSlicing(
            asked, got, _share(got, asked), under, None if under is None else _share(under, asked)
        )
        for name, asked, got, under in zip(
            names.tolist(), demanded.tolist(), served.tolist(), under_ratios, strict=True
        )
    }
    return Slicing(
        slicing_id, sliced.selection_id, sliced.observed_at, services=services, down=sliced.down, **totals
    )


def _share(served_mbps: float, demand_mbps: float) -> float:
    return served_mbps / demand_mbps if demand_mbps else 1.0


def _expire(commit: Commit, study: Study) -> None:
    """Each feed's latest frames stay whatever their age: slicing and drift still need them."""
    oldest = stored_time(datetime.now(UTC) - timedelta(days=min(study.retention.point_days, 365_000)))
    due = rows_of(
        commit.db,
        """SELECT slicing_id FROM kept.slicings JOIN kept.runs USING (run_id)
           ANTI JOIN kept.expiries USING (slicing_id)
           WHERE study = $1 AND created_at < $2 AND slicing_id NOT IN (
               SELECT unnest(arg_max(slicing_id, observed_at, $3))
               FROM kept.frames WHERE study = $1 AND observed_at <= $4 GROUP BY service
           )""",
        study.name,
        oldest,
        study.drift.window,
        stored_time(latest_credible()),
    )
    commit.add_rows("expiries", due)
    drop_expired(commit.db, after_run=commit.run_id - 1)


def drop_expired(db: Connection, after_run: int) -> None:
    """Carry out the expiries that later runs recorded."""
    listed = f"FROM kept.expiries WHERE run_id > {after_run:d}"
    [(first, last)] = db.execute(f"SELECT min(slicing_id), max(slicing_id) {listed}").fetchall()
    for table in EXPIRING if first is not None else ():
        db.execute(
            f"""DELETE FROM kept.{table}
                WHERE slicing_id BETWEEN {first} AND {last} AND slicing_id IN (SELECT slicing_id {listed})"""
        )
