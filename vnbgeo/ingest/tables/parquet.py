"""GeoParquet, and plain Parquet with columns of coordinates."""

from pathlib import Path

import geopandas
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from vnbgeo.errors import InputError
from vnbgeo.ingest.layer_crs import choose_crs
from vnbgeo.ingest.notes import require_file
from vnbgeo.ingest.tables.table import Table

PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")


def read_parquet(path: Path, crs: str | None) -> Table:
    """Rows are numbered from 1."""
    require_file(path)
    try:
        has_geometry = b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
        frame = geopandas.read_parquet(path) if has_geometry else pd.read_parquet(path)
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error})") from None
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    if not has_geometry:
        return Table(path, frame)
    rows = pd.DataFrame(frame.drop(columns=frame.select_dtypes("geometry").columns))
    return Table(path, rows, frame.geometry.force_2d().to_numpy(), choose_crs(path, frame.crs, crs))
