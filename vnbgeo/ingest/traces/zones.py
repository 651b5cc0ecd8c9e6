"""Where a trace's rows lie, by id: each row is spread evenly over its zone, or over what its cell serves."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.errors import InputError
from vnbgeo.ingest.coordinates import LON_LAT, Area, project
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.tables.shapes import read_shapes
from vnbgeo.ingest.tables.skipping import usable_rows
from vnbgeo.ingest.traces.areas import Areas, Canvas, around, metric_crs, prepared, spread_over, valid
from vnbgeo.ingest.traces.counters import StationsNear, served_areas
from vnbgeo.ingest.traces.rows import Rows
from vnbgeo.ingest.traces.tally import Located, Tally
from vnbgeo.model import Bools, Floats, Grid, Ints
from vnbgeo.study.traces import PlacedRows

_MILAN = Grid(500_900.0, 5_022_575.0, 235.0, 235.0, 100, 100)
_MILAN_CRS = CRS.from_epsg(32632)
_MOST_LISTED = 10
# Censuses write "2807901001 Madrid sección 01001", "E01000001 : City of London" and "1400000US36061000100".
_CODE_IN_LABEL = r"^(?:(\w*\d{4}\w*)\s+\D|\d{3}\w{4}US(\d+)$)"


@dataclass(eq=False)
class _Unmatched:
    """Rows whose id is not exactly that of a zone."""

    loosely: int = 0  # found, but for letter case or leading zeros
    unknown: int = 0
    unlike: int = 0  # of the unknown: not even of the same form as the zones' ids
    first_unlike: list[int] = field(default_factory=list)
    column: str = ""


@dataclass(frozen=True, eq=False)
class ZoneMap:
    """A zone's number is its position in `ids`."""

    areas: Areas
    ids: pd.Index
    area: Ints  # of each zone, or -1 if it has none in the region
    origin: str
    source: PlacedRows | None = None  # None if a row can have no other id than these
    understood: dict[str, str] = field(default_factory=dict)
    _unmatched: _Unmatched = field(default_factory=_Unmatched)

    def locate(self, rows: Rows, crs: CRS | None) -> Located:
        """A national table may come with one town's zones, so an unknown id is taken to lie elsewhere."""
        texts, which = rows.texts("zone")
        ids = _plain_ids(texts)
        zone = self.ids.get_indexer(ids)
        # A census leaves the id empty in its rows for wider areas.
        is_bad = (ids == "") & (self.source.kind == "trace") if self.source else zone < 0
        rows.note(is_bad[which], f"is no id of a zone in {self.origin}; fix the row, or the zones", "zone")
        if ((zone < 0) & ~is_bad).any():
            zone = self._matched_loosely(rows, ids, zone, which, is_bad)
        return Located.by_number(zone[which], ((zone >= 0) & (self.area[zone] >= 0))[which])

    def canvas(self, tally: Tally) -> Canvas:
        warnings = tuple(self._on_unmatched(tally))
        tally.require_demand()
        has_data, paint_areas = self.areas.painter()

        def paint(zone: Ints, _: Ints, values: Floats) -> Floats:
            return paint_areas(self.area[zone], values)

        outside = tally.outside - self._unmatched.unknown
        areas = self.areas
        canvas = Canvas(areas.crs, areas.region, areas.grid, has_data, paint, outside)
        # Elsewhere the region stays the zones' pixels, so that a study keeps giving the same plan.
        west, _, east, _ = areas.grid.bounds
        lon = project(np.array([west, east]), np.full(2, areas.grid.south), areas.crs, LON_LAT)[0]
        extent = areas.outline() if abs(lon[1] - lon[0]) > 180 else None
        return replace(canvas, understood=self.understood, warnings=warnings, extent=extent)

    def _matched_loosely(self, rows: Rows, ids: pd.Index, zone: Ints, which: Ints, is_bad: Bools) -> Ints:
        """Spreadsheets drop leading zeros. Such an id still finds its zone, if only one could be meant."""
        loose = pd.Series(np.arange(len(self.ids)), _loose(self.ids))
        shared = loose.index.duplicated(keep=False)
        is_unclear = (zone < 0) & ~is_bad & _loose(ids).isin(loose.index[shared])
        rows.note(
            is_unclear[which], f"could be any of several ids in {self.origin}; write it in full", "zone"
        )
        found = np.where(zone < 0, loose[~shared].reindex(_loose(ids), fill_value=-1), zone)
        codes = _loose(pd.Index(ids.str.extract(_CODE_IN_LABEL).fillna("").sum(axis=1), dtype=ids.dtype))
        found = np.where((found < 0) & (codes != ""), loose[~shared].reindex(codes, fill_value=-1), found)
        is_unknown = (found < 0) & ~is_bad & ~is_unclear
        is_sound = rows.are_sound()
        is_unlike = (is_unknown & ~_forms(ids).isin(_forms(self.ids)))[which] & is_sound
        counts = self._unmatched
        counts.loosely += int(((found != zone)[which] & is_sound).sum())
        counts.unknown += int((is_unknown[which] & is_sound).sum())
        counts.unlike += int(is_unlike.sum())
        counts.first_unlike += rows.row[is_unlike][: _MOST_LISTED - len(counts.first_unlike)].tolist()
        counts.column = rows.name("zone")
        return found

    def _on_unmatched(self, tally: Tally) -> Iterator[str]:
        counts = self._unmatched
        if counts.loosely:
            but_for = "leading zeros, letter case or a label"
            yield f"{counts.loosely:,} rows match an id in {self.origin} but for {but_for}"
        if not (counts.unknown and self.source):
            return
        idle = int((self.area >= 0).sum()) - tally.ask("SELECT count(DISTINCT i) FROM tally")[0]
        # Zones without rows, beside ids of another form, suggest a failed match rather than a wider table.
        if idle and counts.unlike and not (self.source.skip_bad_rows and tally.rows > tally.outside):
            raise InputError(
                f"{self.source.path}: {'rows' if counts.unlike > 1 else 'row'} "
                f"{listed(counts.first_unlike, counts.unlike)}: {counts.column!r} is no id of a zone in "
                f"{self.origin}, where {idle:,} zones have no row; check columns.zone and zones.id, or set "
                "skip_bad_rows = true to leave out such rows"
            )
        if counts.unknown == tally.rows:
            raise InputError(
                f"{self.source.path}: no row has an id of {self.origin}; check columns.zone and zones.id"
            )
        yield (
            f"{counts.unknown:,} of {tally.rows:,} rows have an id that is not in {self.origin}, and are "
            "left out" + (f"; {idle:,} of its zones in the region have no row" if idle else "")
        )


def read_zones(
    source: PlacedRows, region: Area | None, stations: StationsNear | None, notes: Notes
) -> ZoneMap:
    """Polygons are zones. Points are the masts of cells, whose areas are worked out."""
    assert source.zones is not None
    zones, origin = source.zones, str(source.zones.path)
    table = read_shapes(zones, zones.columns, "zones", [zones.id])
    notes.warnings.extend(table.warnings)
    column = table.find(zones.id)
    if column is None:
        table.note_missing(zones.id, "set zones.id to the column of zone ids")
        table.errors.raise_any()
    assert column is not None
    ids = _plain_ids(pd.Series(table.texts(column), dtype=str))
    shapes = valid(np.array(table.geometry))
    is_point = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~shapely.is_empty(shapes)
    are_cells = 2 * is_point.sum() > len(shapes)
    table.note_rows(
        ~(is_point if are_cells else shapely.area(shapes) > 0),
        f"the geometry is missing or is no {'point' if are_cells else 'polygon'}; fix the zone",
    )
    # A list of cells may have a row for each band or sector of one id.
    is_first = ~pd.MultiIndex.from_arrays([ids, shapely.to_wkb(shapes)]).duplicated() | (not are_cells)
    table.note_rows(
        ids.isin(ids[is_first][ids[is_first].duplicated()]) | (ids == ""),
        "the id is empty or repeated; give each zone its own",
        column,
    )
    usable = usable_rows(table, zones.skip_bad_rows, notes) & is_first
    ids, shapes = ids[usable], shapes[usable]
    if not are_cells:
        return polygon_map(
            ids, spread_over(shapes, table.crs, region, source.pixel_m, origin), origin, source
        )
    own_x, own_y = shapely.get_coordinates(shapes).T
    crs = metric_crs(region or around(own_x, own_y, table.crs, origin), table.crs)
    outline, (x, y) = prepared(region, crs), project(own_x, own_y, table.crs, crs)
    inside = np.isfinite(x + y) & (outline is None or shapely.intersects_xy(outline, x, y))
    if not inside.any():
        raise InputError(f"{origin}: no cell lies in the region; check the CRS of both")
    area = np.full(len(ids), -1)
    areas, area[inside], how = served_areas(
        x[inside], y[inside], crs, outline, stations, source.pixel_m, origin
    )
    return ZoneMap(areas, ids, area, origin, source, {"zones": how})


def milan_squares(region: Area | None, pixel_m: float | None) -> ZoneMap:
    """Square 1 is the south-west corner, and the numbers run east and then north."""
    row, column = np.divmod(np.arange(_MILAN.rows * _MILAN.columns), _MILAN.columns)
    side_m, origin = _MILAN.pixel_width_m, "the Milan grid (1 to 10000)"
    west, south = _MILAN.west + column * side_m, _MILAN.south + row * side_m
    squares = shapely.box(west, south, west + side_m, south + side_m)
    ids = pd.Index(np.arange(1, len(squares) + 1).astype(str))
    return polygon_map(ids, spread_over(squares, _MILAN_CRS, region, pixel_m, origin), origin)


def polygon_map(ids: pd.Index, areas: Areas, origin: str, source: PlacedRows | None = None) -> ZoneMap:
    return ZoneMap(areas, ids, np.where(areas.share > 0, np.arange(len(ids)), -1), origin, source)


def _plain_ids(texts: pd.Series) -> pd.Index:
    """A whole number that was saved as 7.0 is the id 7."""
    return pd.Index(texts.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True))


def _loose(ids: pd.Index) -> pd.Index:
    return ids.str.normalize("NFC").str.casefold().str.replace(r"^0+(.)", r"\1", regex=True)


def _forms(ids: pd.Index) -> pd.Index:
    """How many digits an id has, and where its words are."""
    return ids.str.replace(r"\d", "0", regex=True).str.replace(r"[^0]+", "a", regex=True)
