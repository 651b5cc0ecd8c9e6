"""The ids of INSPIRE's grids, which say where their squares lie. Some censuses give no other position."""

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from vnbgeo.ingest.coordinates import parse_crs
from vnbgeo.ingest.tables.table import Table

# The EPSG code, the side in metres, and the northing and easting of the south-west corner.
_GRID_ID = r"^CRS(\d{4,5})RES(\d{1,6})mN(\d{1,8})E(\d{1,8})$"


def grid_id_column(table: Table) -> tuple[str, CRS] | None:
    """Of several such columns, as a square's and its parent's, the one with the smallest squares."""
    found = []
    for name in table.rows:
        parts = _parts(table.strings(name)[:20]).dropna()
        if len(parts):
            found.append((parts.iloc[0, 1], name, int(parts.iloc[0, 0])))
    if not found:
        return None
    _, name, code = min(found)
    return name, parse_crs(f"EPSG:{code}", str(table.path))


def grid_squares(ids: pd.Series, crs: CRS) -> np.ndarray:
    """None where a cell is no such id in that CRS.

    >>> grid_squares(pd.Series(["CRS3035RES200mN2029800E4252400"]), CRS(3035))[0].bounds
    (4252400.0, 2029800.0, 4252600.0, 2030000.0)
    """
    code, side, south, west = _parts(ids).to_numpy().T
    return shapely.box(np.where(code == crs.to_epsg(), west, np.nan), south, west + side, south + side)


def _parts(ids: pd.Series) -> pd.DataFrame:
    return ids.str.extract(_GRID_ID).astype(float)
