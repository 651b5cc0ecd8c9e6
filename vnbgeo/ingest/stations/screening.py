"""What becomes of an inventory's bad rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pyproj import CRS

from vnbgeo.ingest.coordinates import project
from vnbgeo.ingest.inputs import Rejection
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.tables.positions import Positions
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Bools, Floats
from vnbgeo.study.sources import InventorySource

FARTHEST_REACH_M = 100_000.0  # of any real cell


@dataclass(frozen=True)
class Vicinity:
    """The rectangle around the region, in the working CRS."""

    bounds: tuple[float, float, float, float]
    crs: CRS

    def distance_m(self, x: Floats, y: Floats, crs: CRS) -> Floats:
        """Infinite for places that the working CRS cannot show, and NaN for unknown ones."""
        east, north = project(x, y, crs, self.crs)
        left, bottom, right, top = self.bounds
        distance_m = np.hypot(east - np.clip(east, left, right), north - np.clip(north, bottom, top))
        return np.where(np.isnan(x + y), np.nan, np.where(np.isnan(distance_m), np.inf, distance_m))


def far_rows(
    table: Table, at: Positions, radius_m: Floats, source: InventorySource, vicinity: Vicinity | None
) -> Bools:
    """Those that could not reach the region, however they were fixed. Swapped axes are noted on the way."""
    if vicinity is None:
        return np.zeros(len(table), bool)
    reach_m = np.minimum(np.fmax(radius_m, FARTHEST_REACH_M), source.max_radius_m or np.inf)
    distance_m = vicinity.distance_m(at.x, at.y, at.crs)
    far = distance_m > reach_m
    # In a worldwide list that no hand has typed, a town's mirror image holds true stations.
    if source.format is None:
        swapped = far & (distance_m > FARTHEST_REACH_M)
        mirrored_m = vicinity.distance_m(at.y[swapped], at.x[swapped], at.crs)
        swapped[swapped.copy()] = mirrored_m <= np.fmax(np.minimum(radius_m, reach_m)[swapped], 0)
        table.note_rows(swapped, "far away, but at the region if the axes are swapped; put east before north")
        far &= ~swapped
    return far


def usable_rows(table: Table, far: Bools, source: InventorySource, notes: Notes) -> Bools:
    """Raises the table's faults, except those of rows that are `far`, or that the study lets go."""
    bad, found = table.noted(), list(table.faults.bad_rows)
    table.faults.bad_rows.clear()
    if not found:
        table.faults.raise_any()
        return ~bad
    reasons = pd.concat([pd.Series(each.cause.partition(";")[0], each.values.index) for each in found])
    reasons = reasons[~reasons.index.duplicated()].sort_index()
    if source.skip_bad_rows and not bad.all():
        table.faults.raise_any()
        notes.rejections.extend(Rejection(table.path, int(row), why) for row, why in reasons.items())
        notes.warnings.extend(f"{len(each.values):,} left out of {each}" for each in found)
        return ~bad
    harmless = table.rows.index[far & bad]
    near = [replace(each, values=each.values[~each.values.index.isin(harmless)]) for each in found]
    if near := [each for each in near if len(each.values)]:
        table.faults.bad_rows.extend(near)
        if not bad.all():
            distant = f", though {len(harmless):,} are too far away to matter" if len(harmless) else ""
            cause = (
                f"; to leave out bad rows ({len(reasons):,} in all{distant}), set {table.key}.skip_bad_rows"
            )
            table.faults.bad_rows[-1] = replace(near[-1], cause=f"{near[-1].cause}{cause} = true")
    table.faults.raise_any()
    notes.warnings.extend(
        f"{len(each.values):,} too far from the region to matter in {each}" for each in found
    )
    return ~bad
