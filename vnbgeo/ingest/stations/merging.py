"""One station from the rows of its emitters."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from pyproj import Geod

from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.stations.optional import (
    AZIMUTH,
    BEAMWIDTH,
    COVERAGE_SOURCE,
    PREFIX,
    SIGNAL,
    SITE_FEE,
    SITE_ID,
)
from vnbgeo.ingest.tables.positions import Positions
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Ints

ONE_SITE_M = 100.0
_SUMMABLE = ("cost", "capacity_mbps")
_OF_THE_WIDEST = ["radius_m", AZIMUTH, BEAMWIDTH, COVERAGE_SOURCE, SIGNAL]


def note_disagreements(table: Table, values: pd.DataFrame, at: Positions, summed: Collection[str]) -> None:
    """Among the sound rows of one station. They are all bad then, since none can be told to be right."""
    sound = ~table.noted()
    rows, ids = table.take(sound), values["station_id"][sound]
    optional = (name for name in (AZIMUTH, SITE_ID, SITE_FEE) if name in values)
    for name in ("provider", "status", *(name for name in _SUMMABLE if name not in summed), *optional):
        stated = values[name][sound] % 360 if name == AZIMUTH else values[name][sound]
        differs = (stated.groupby(ids).transform("nunique", dropna=False) > 1).to_numpy()
        fix = "make them agree"
        if name in _SUMMABLE:
            fix += f', or add them up with {table.setting("merge_sum")} = ["{name}"]'
        elif name == "provider":
            fix += f", or list its column too in {table.setting('merge_by')} = […]"
        elif name == AZIMUTH:
            fix = f"each sector is a station, so list its column too in {table.setting('merge_by')} = […]"
        rows.note_rows(differs, f"rows of one station differ in {name.removeprefix(PREFIX)}; {fix}")
    lon, lat = project(at.x[sound], at.y[sound], at.crs, LON_LAT)
    first = pd.DataFrame({"lon": lon, "lat": lat}, ids.index).groupby(ids).transform("first")
    apart_m = Geod(ellps="WGS84").inv(lon, lat, first["lon"].to_numpy(), first["lat"].to_numpy())[2]
    rows.note_rows(
        ids.isin(ids[apart_m > ONE_SITE_M]).to_numpy(),
        f"rows of one station lie over {ONE_SITE_M:g} m apart; check them, and {table.setting('merge_by')}",
    )


def merged(stations: pd.DataFrame, at: Positions, summed: Collection[str]) -> tuple[pd.DataFrame, Ints]:
    """The stations, and for each the row whose position and beam it takes: that of its widest emitter.

    Other columns keep the value that all its rows share, or else are empty.
    """
    order = np.lexsort((at.y, at.x, -stations["radius_m"].to_numpy()))
    widest = np.sort(order[~stations["station_id"].iloc[order].duplicated().to_numpy()])
    result = stations.iloc[widest].copy()
    groups = stations.groupby("station_id")
    for name in stations.columns.difference(["station_id", *_OF_THE_WIDEST]):
        if name in summed:
            totals = stations.sort_values(name).groupby("station_id")[name].sum()
            result[name] = result["station_id"].map(totals)
        elif (varies := groups[name].transform("nunique", dropna=False).iloc[widest] > 1).any():
            result[name] = result[name].convert_dtypes().mask(varies)
    return result, widest
