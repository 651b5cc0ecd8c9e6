"""Small traces, written from rows and read back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.traces.trace import Trace, open_trace
from vnbgeo.study.traces import PopulationDemand, TraceDemand

X, Y = 500_000, 5_000_000
UTM = "EPSG:32632"


@dataclass
class Read:
    trace: Trace
    bands: list[np.ndarray]
    warnings: list[str]

    @property
    def totals(self):
        return [np.nansum(band * self.trace.in_region) for band in self.bands]

    @property
    def steps(self):
        return dict(zip(self.trace.labels, self.totals, strict=True))

    def pixels(self, step=0):
        """The x and y of each pixel's middle, and its Mbit/s in the region."""
        grid = self.trace.grid
        row, column = np.indices((grid.rows, grid.columns)) + 0.5
        mbps = np.nan_to_num(self.bands[step] * self.trace.in_region)
        return grid.west + column * grid.pixel_width_m, grid.south + row * grid.pixel_height_m, mbps


def box(west, south, east, north):
    """A region, in metres from X, Y."""
    return Area(shapely.box(X + west, Y + south, X + east, Y + north), CRS(UTM), "region")


def read(path, region=None, stations=(), **keys):
    """`stations` are rows of x, y and radius."""
    if keys.get("kind") == "population":
        source = PopulationDemand(**{"path": path, "scale": 1.0} | keys)
    else:
        source = TraceDemand(**{"kind": "trace", "path": path, "unit": "mbps"} | keys)
    notes = Notes()
    with open_trace(source, region, notes, lambda area: np.reshape(stations, (-1, 3)).astype(float)) as trace:
        return Read(trace, list(trace.bands()), notes.warnings)


def save(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path
