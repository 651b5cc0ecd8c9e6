"""Query results as Python values."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any, TypeVar

import geopandas as gpd
import pandas as pd
import shapely
from duckdb import DuckDBPyConnection as Connection
from pyproj import CRS

T = TypeVar("T")

GRID_COLUMNS = ("west", "south", "pixel_width_m", "pixel_height_m", "column_count", "row_count")


def rows_of(db: Connection, query: str, *parameters: Any) -> list[dict[str, Any]]:
    cursor = db.execute(query, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, map(in_utc, row), strict=True)) for row in cursor.fetchall()]


def fitted(result: type[T], row: Mapping[str, Any], **others: Any) -> T:
    """A result, from the row's columns that are named like its fields."""
    names = {field.name for field in fields(result)}  # type: ignore[arg-type]
    return result(**{name: value for name, value in row.items() if name in names} | others)


def frame_of(db: Connection, query: str, *parameters: Any) -> pd.DataFrame:
    return db.execute(query, parameters).df()


def in_utc(value: Any) -> Any:
    """The store's times carry no zone, so that any client can read them without an extension."""
    return value.replace(tzinfo=value.tzinfo or UTC) if isinstance(value, datetime) else value


def stored_time(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None)


def lonlat_wkb(shapes: Any, crs: CRS) -> Any:
    """Shapes in the working CRS, as values for a `geometry` column."""
    # Long edges are cut up first: what is straight in one CRS is curved in the other.
    return gpd.GeoSeries(shapely.segmentize(shapes, 500.0), crs=crs).to_crs("OGC:CRS84").to_wkb().to_numpy()
