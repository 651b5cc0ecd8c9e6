"""Where a station's antenna points, and how wide its beam is."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS, Geod

from vnbgeo.ingest.coordinates import LON_LAT, project
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.stations.amounts import default_amounts, empty_cells
from vnbgeo.ingest.stations.optional import AZIMUTH, BEAMWIDTH
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Bools, Floats
from vnbgeo.study.sources import InventorySource

_ROUND = r"omni.*|nd|non[- ]?directional|round|circular|isotrop.*|rundstrahl.*|rondstra.*|dook[oó]ln.*"
_DEGREE_SIGN = re.compile(r"(?i)\s*(°|º|˚|deg(rees?|\.)?)$")
_STEP_M = 10.0  # along the beam, to see where the map sends it


def read_sectors(
    table: Table, columns: dict[str, str], source: InventorySource, notes: Notes
) -> dict[str, Floats]:
    """Azimuths and beamwidths, which are NaN for a round station. Neither, if the study names no azimuth."""
    if not source.names("azimuth_deg"):
        if source.names("beamwidth_deg"):
            notes.warnings.append(
                f"{table.path}: beamwidth_deg has no effect without an azimuth, so every station is round; "
                f"name the column in {table.setting('columns.azimuth_deg')}"
            )
        return {}
    azimuth_deg = _azimuths(table, columns.get("azimuth_deg"), source, notes)
    is_sector = ~np.isnan(azimuth_deg)
    beamwidth_deg = np.full(len(table), np.nan)
    # A signal raster holds the beam's shape already.
    if is_sector.any() and (source.names("beamwidth_deg") or source.signal is None):
        beamwidth_deg = _beamwidths(table, columns.get("beamwidth_deg"), is_sector, source, notes)
    return {AZIMUTH: azimuth_deg, BEAMWIDTH: np.where(is_sector, beamwidth_deg, np.nan)}


def grid_azimuths_deg(x: Floats, y: Floats, crs: CRS, azimuth_deg: Floats) -> Floats:
    """Azimuths from true north, as angles from the north of `crs`, in which the stations stand at (x, y).

    A short step along each beam is projected, which also holds on a map that does not keep angles.
    """
    turned, is_sector = np.full(len(x), np.nan), ~np.isnan(azimuth_deg)
    lon, lat = project(x[is_sector], y[is_sector], crs, LON_LAT)
    ahead = Geod(ellps="WGS84").fwd(lon, lat, azimuth_deg[is_sector], np.full(len(lon), _STEP_M))
    east, north = project(np.stack([lon, ahead[0]]), np.stack([lat, ahead[1]]), LON_LAT, crs)
    with np.errstate(invalid="ignore"):  # a station that the map cannot show is out of reach anyway
        turned[is_sector] = np.degrees(np.arctan2(east[1] - east[0], north[1] - north[0])) % 360
    return turned


def _azimuths(table: Table, column: str | None, source: InventorySource, notes: Notes) -> Floats:
    default = np.nan if source.defaults.azimuth_deg is None else source.defaults.azimuth_deg
    if column is None:
        return np.full(len(table), default)
    degrees = _degrees(table, column)
    empty = empty_cells(table, column, degrees)
    is_round = table.strings(column).str.lower().str.fullmatch(_ROUND).to_numpy(bool)
    valid = (degrees >= 0) & (degrees <= 360)
    cause = (
        f"{column} must be one angle from 0 to 360, clockwise from true north; "
        'for a round antenna, leave it empty or write "omni"'
    )
    table.note_rows(~(valid | empty | is_round), cause, column)
    if (degrees[valid] % 1).any() and degrees[valid].max() <= 2 * np.pi and len(set(degrees[valid])) > 2:
        notes.warnings.append(
            f"{table.path}: {column} is read as degrees, and no value is over 2π; if it is in radians, "
            'end its name in "(rad)"'
        )
    return np.where(empty, default, np.where(valid, degrees, np.nan))


def _beamwidths(
    table: Table, column: str | None, is_sector: Bools, source: InventorySource, notes: Notes
) -> Floats:
    degrees = _degrees(table, column) if column else np.full(len(table), np.nan)
    empty = empty_cells(table, column, degrees)
    defaults = default_amounts(table, "beamwidth_deg", empty, source, notes)
    fix = f"set {table.setting('defaults.beamwidth_deg')}, which is 65 for most masts with three sectors"
    if column is None and np.isnan(defaults).all():
        table.errors.add(
            f"{table.path}: a sector needs a beamwidth; name its column in "
            f"{table.setting('columns.beamwidth_deg')}, or {fix}"
        )
    elif source.signal is None:
        cause = f"{column or 'beamwidth_deg'} is empty, though there is an azimuth; fill it in, or {fix}"
        table.note_rows(is_sector & empty & np.isnan(defaults), cause)
    cause = f"{column} must be a positive angle; give the beam's whole width at half power"
    table.note_rows(is_sector & ~empty & ~(degrees > 0), cause, column)
    return np.where(empty, defaults, degrees)


def _degrees(table: Table, column: str) -> Floats:
    """Cells may end in a degree sign, and the column's name may state another unit of angle."""
    bare = table.strings(column).str.replace(_DEGREE_SIGN.pattern, "", regex=True)
    values = replace(table, rows=pd.DataFrame({column: bare})).numbers(column, decimal_marks_only=True)
    unit = table.unit(column)
    return values * ((unit and unit.factor("angle")) or 1.0)
