"""Ids for stations whose file gives none."""

import base64
import hashlib
import re

import numpy as np
import pandas as pd

from vnbgeo.ingest.inputs import STATION_COLUMNS
from vnbgeo.ingest.stations.optional import AZIMUTH, SITE_FEE, filled
from vnbgeo.model import Floats


def made_ids(stations: pd.DataFrame, lon: Floats, lat: Floats) -> pd.Series:
    """Such as `north-k3v7q2xa`, then `north-k3v7q2xa-2` for a twin: the same provider on the same spot.

    A sector's id also holds its azimuth, as in `north-k3v7q2xa-az120`, whatever else is on the mast.
    Twins are ordered by what is least likely to be edited, so cost, capacity and status only break ties.
    """
    places = zip(stations["provider"], lon, lat, filled(stations, AZIMUTH), strict=True)
    stems = [_stem(*each) for each in places]
    others = sorted(set(stations) - {*STATION_COLUMNS, SITE_FEE})
    keys = [
        stations["radius_m"],
        *(stations[name].map(str) for name in others),
        *(pd.Series(degrees, stations.index) for degrees in (lon, lat)),
        *(stations[name] for name in ("capacity_mbps", "cost", "status")),
    ]
    order = pd.concat(keys, axis=1, ignore_index=True).sort_values(list(range(len(keys)))).index
    ids = pd.Series(stems, stations.index)[order]
    rank = ids.groupby(ids).cumcount() + 1
    return ids.where(rank == 1, ids + "-" + rank.astype(str))[stations.index]


def _stem(provider: str, lon: float, lat: float, azimuth_deg: float) -> str:
    """The position counts in millionths of a degree, so that the working CRS plays no part."""
    digest = hashlib.sha256(f"{provider}\0{round(lon * 1e6)}\0{round(lat * 1e6)}".encode()).digest()
    label = re.sub(r"[^A-Za-z0-9]", "", provider)[:8] or "s"
    direction = "" if np.isnan(azimuth_deg) else f"-az{round(azimuth_deg) % 360:03d}"
    return f"{label}-{base64.b32encode(digest[:5]).decode().lower()}{direction}"
