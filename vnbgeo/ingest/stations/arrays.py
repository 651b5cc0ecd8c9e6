"""An inventory's rows as the model's arrays."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vnbgeo.ingest.stations import optional
from vnbgeo.ingest.stations.optional import filled
from vnbgeo.model import CoverageModel, Fees, Stations
from vnbgeo.model.signals import NO_SIGNAL, Signals


def station_arrays(inventory: pd.DataFrame, x: ArrayLike, y: ArrayLike, coverage: CoverageModel) -> Stations:
    """The stations of `inventory`, which stand at (x, y) in the working CRS."""
    windows = inventory.get(optional.SIGNAL, pd.Series(None, inventory.index, object))
    has_signal = windows.notna().to_numpy()
    site_fee, provider_fee = filled(inventory, optional.SITE_FEE), filled(inventory, optional.PROVIDER_FEE)
    provider = np.array(inventory["provider"].tolist(), str)
    return Stations(
        station_id=np.array(inventory["station_id"].tolist(), str),
        x=np.array(x, float),
        y=np.array(y, float),
        radius_m=np.array(inventory["radius_m"], float),
        capacity_mbps=np.array(inventory["capacity_mbps"], float),
        cost=np.array(inventory["cost"], float),
        status=np.array(inventory["status"].tolist(), "U9"),
        coverage=coverage,
        fees=Fees.of(provider, filled(inventory, optional.SITE_ID), site_fee, provider_fee),
        azimuth_deg=filled(inventory, optional.GRID_AZIMUTH),
        beamwidth_deg=filled(inventory, optional.BEAMWIDTH),
        signal=np.where(has_signal, np.cumsum(has_signal) - 1, NO_SIGNAL),
        signals=Signals.joined(windows[has_signal].tolist()),
    )
