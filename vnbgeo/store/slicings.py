"""Slicings, into the store."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from vnbgeo.problem import Points, Scenarios, Stations
from vnbgeo.results import ServiceSlicing, Slicing
from vnbgeo.slicing import Slices
from vnbgeo.store.commit import Commit
from vnbgeo.store.inputs import save_points
from vnbgeo.store.rows import stored_time
from vnbgeo.study import Study


def save_slicing(
    commit: Commit,
    study: Study,
    selection_id: int,
    leased: Stations,
    points: Points,
    slices: Slices,
    *,
    observed_at: datetime,
    path: Path,
) -> Slicing:
    slicing_id = commit.new_id()
    names = [service.name for service in study.services]
    demanded = np.bincount(points.service, points.demand_mbps, len(names)).astype(float)
    served = np.minimum(np.bincount(points.service[slices.point], slices.rate_mbps, len(names)), demanded)
    totals = {"demand_mbps": float(demanded.sum()), "served_mbps": float(served.sum())}
    commit.add_row(
        "slicings",
        slicing_id=slicing_id,
        selection_id=selection_id,
        observed_at=stored_time(observed_at),
        path=str(path),
        points_id=save_points(commit, Scenarios.of([points]), names),
        **totals,
    )
    targets = [service.target_satisfaction for service in study.services]
    by_service = {
        "service": names,
        "demand_mbps": demanded,
        "served_mbps": served,
        "target_satisfaction": targets,
    }
    commit.add("service_slicings", by_service, slicing_id=slicing_id)

    rates = {
        "station_id": leased.station_id[slices.station],
        "rate_mbps": slices.rate_mbps,
        "used_mbps": slices.used_mbps,
    }
    commit.add("point_slices", {"point": slices.point, **rates}, slicing_id=slicing_id)
    each = pd.DataFrame({"service": np.array(names)[points.service[slices.point]], **rates})
    summed = each.groupby(["service", "station_id"], as_index=False).sum()
    commit.add("slices", summed.to_dict("list"), slicing_id=slicing_id)

    services = {
        name: ServiceSlicing(asked, got, got / asked if asked else 1.0)
        for name, asked, got in zip(names, demanded.tolist(), served.tolist(), strict=True)
    }
    return Slicing(slicing_id, selection_id, observed_at, services=services, **totals)
