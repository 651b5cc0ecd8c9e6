"""The station columns that an inventory has only if its study asks for them.

A file's own `azimuth_deg` or `site_id` that the study does not name is carried along like any other column.
So ours bear a prefix, until the stations are shown.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

PREFIX = "vnbgeo:"
SITE_ID = PREFIX + "site_id"
SITE_FEE = PREFIX + "site_fee"
PROVIDER_FEE = PREFIX + "provider_fee"
AZIMUTH = PREFIX + "azimuth_deg"  # from true north, as the user gave it
GRID_AZIMUTH = PREFIX + "grid_azimuth_deg"  # from the north of the working CRS
BEAMWIDTH = PREFIX + "beamwidth_deg"
COVERAGE_SOURCE = PREFIX + "coverage_source"
SIGNAL = PREFIX + "signal"  # a `Signals` of one window, or missing; it is never shown

# What holds for a station whose inventory lacks the column.
BLANKS: dict[str, Any] = {
    SITE_ID: "",
    SITE_FEE: 0.0,
    PROVIDER_FEE: 0.0,
    AZIMUTH: np.nan,
    GRID_AZIMUTH: np.nan,
    BEAMWIDTH: np.nan,
    COVERAGE_SOURCE: "radius",
}


def filled(stations: pd.DataFrame, column: str) -> NDArray[Any]:
    """One of these columns, whether the stations have it or not."""
    blank = BLANKS[column]
    if column not in stations:
        return np.full(len(stations), blank)
    values = stations[column].to_numpy(object, na_value=blank)
    return values.astype(type(blank))


def shown(stations: pd.DataFrame) -> pd.DataFrame:
    """With these columns under their plain names. A user's column of the same name gives way."""
    ours = {column: column.removeprefix(PREFIX) for column in BLANKS if column in stations}
    theirs = {name: f"{name}_in_file" for name in stations if name.casefold() in ours.values()}
    stations = stations.assign(**{column: filled(stations, column) for column in ours})
    return stations.drop(columns=SIGNAL, errors="ignore").rename(columns=ours | theirs)
