"""Which of an inventory's rows are too far from the region to matter."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from pyproj import CRS

from vnbgeo.ingest.coordinates import project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.amounts import scale_of
from vnbgeo.ingest.stations.columns import match_columns, read_statuses
from vnbgeo.ingest.stations.merging import ONE_SITE_M
from vnbgeo.ingest.tables.numerals import parse_numbers
from vnbgeo.ingest.tables.positions import Positions, read_positions
from vnbgeo.ingest.tables.table import Table, TableErrors
from vnbgeo.model import Bools, Floats, Region
from vnbgeo.study.sources import InventorySource

# A longer inventory loses its far rows as it is read. That saves memory, but they then go unchecked.
READ_WHOLE_ROWS = 250_000
_SAME_COUNTRY_M = 1_000_000.0  # within this, a list may well have stations at the region's mirror image
FARTHEST_REACH_M = 100_000.0  # of any real cell


@dataclass(frozen=True)
class Vicinity:
    """The rectangle around the region, in the working CRS."""

    bounds: tuple[float, float, float, float]
    crs: CRS
    region: Region = field(compare=False)

    @classmethod
    def of(cls, region: Region, crs: CRS) -> "Vicinity":
        return cls(region.bounds, crs, region)

    def distance_m(self, x: Floats, y: Floats, crs: CRS) -> Floats:
        """Infinite for places that the working CRS cannot show, and NaN for unknown ones."""
        east, north = project(x, y, crs, self.crs)
        left, bottom, right, top = self.bounds
        distance_m = np.hypot(east - np.clip(east, left, right), north - np.clip(north, bottom, top))
        return np.where(np.isnan(x + y), np.nan, np.where(np.isnan(distance_m), np.inf, distance_m))


class Prefilter:
    """Drops the rows of a long inventory that cannot reach the region, chunk by chunk."""

    def __init__(self, source: InventorySource, vicinity: Vicinity | None) -> None:
        self._source, self._vicinity = source, vicinity
        self.dropped = 0

    def apply(self, chunks: Iterable[Table]) -> Iterator[Table]:
        chunks, first, rows = iter(chunks), [], 0
        for chunk in chunks:
            first.append(chunk)
            rows += len(chunk) + sum(len(each.values) for each in chunk.errors.bad_rows)
            if rows > READ_WHOLE_ROWS:
                break
        for chunk in chain(first, chunks):
            if rows > READ_WHOLE_ROWS and self._vicinity and len(chunk):
                near = self._may_reach(replace(chunk, errors=TableErrors()), self._vicinity)
                self.dropped += int((~near).sum())
                chunk = chunk.take(near)
            yield chunk

    def _may_reach(self, table: Table, vicinity: Vicinity) -> Bools:
        """In doubt a row is kept, to be judged with the others."""
        source = self._source
        columns = match_columns(table, source, Notes())
        at = read_positions(table, source.columns, source.crs)
        table.errors.bad_rows.clear()
        table.errors.raise_any()
        radius_m = np.full(len(table), np.nan)
        if column := columns.get("radius_m"):
            radius_m = table.parsed(column, lambda texts: parse_numbers(texts, table.decimal, None)[0])
            radius_m *= scale_of(table, "radius_m", column, source)
        is_open = column or source.link_budget or source.signal
        usual_m = max([*source.stated_defaults("radius_m"), FARTHEST_REACH_M if is_open else 0.0])
        reach_m = np.where(radius_m > 0, radius_m, usual_m)
        if source.merge_by:  # a narrow emitter counts if a wide one beside it reaches the region
            reach_m = np.maximum(reach_m, FARTHEST_REACH_M)
        reach_m = np.minimum(reach_m, source.max_radius_m or np.inf) + (ONE_SITE_M if source.merge_by else 0)
        near = ~(vicinity.distance_m(at.x, at.y, at.crs) > reach_m)
        if source.format is None:
            near |= vicinity.distance_m(at.y, at.x, at.crs) <= reach_m
        if "status" in columns:
            near |= (read_statuses(table, columns["status"], source) == "required").to_numpy(bool)
        return near


def far_rows(
    table: Table, at: Positions, radius_m: Floats, source: InventorySource, vicinity: Vicinity | None
) -> Bools:
    """Those that could not reach the region, however large their radius turned out to be."""
    if vicinity is None:
        return np.zeros(len(table), bool)
    reach_m = np.minimum(np.fmax(radius_m, FARTHEST_REACH_M), source.max_radius_m or np.inf)
    return vicinity.distance_m(at.x, at.y, at.crs) > reach_m


def note_swapped(
    table: Table, at: Positions, radius_m: Floats, far: Bools, vicinity: Vicinity, is_long: bool, notes: Notes
) -> Bools:
    """The far rows that would reach the region with their axes swapped, if that is the likelier reading.

    Alexandria is Cairo's mirror image. Where a list may truly have stations there, such rows draw a warning.
    """
    distance_m = vicinity.distance_m(at.x, at.y, at.crs)
    distant = far & (distance_m > FARTHEST_REACH_M)
    mirrored_m = np.full(len(table), np.inf)
    mirrored_m[distant] = vicinity.distance_m(at.y[distant], at.x[distant], at.crs)
    swapped = distant & (mirrored_m <= np.fmax(radius_m, 0))
    has_neighbours = is_long or (mirrored_m[~swapped] < _SAME_COUNTRY_M / 2).any()
    believable = swapped & (has_neighbours | (distance_m < _SAME_COUNTRY_M)) & (distance_m <= radius_m).any()
    cause = "far away, but at the region if the axes are swapped"
    table.note_rows(swapped & ~believable, f"{cause}; put east before north, or leave it out with where")
    if believable.any():
        notes.warnings.append(str(table.bad_rows(believable, f"{cause}; it is taken as it stands")))
    return swapped & ~believable
