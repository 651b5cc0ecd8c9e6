"""GeoParquet, and plain Parquet with columns of coordinates."""

import json
from collections.abc import Collection, Iterator
from typing import Any

import geopandas
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from vnbgeo.errors import InputError
from vnbgeo.ingest.layer_crs import choose_crs
from vnbgeo.ingest.tables.archives import Content, require_plausible_size
from vnbgeo.ingest.tables.table import CHUNK_ROWS, Table
from vnbgeo.runtime import limits

_SAMPLED_ROWS = 100
_CHUNK_BYTES = 2**25  # more is a little faster, and takes more memory


def read_parquet(content: Content, crs: str | None, only: Collection[str] | None) -> Iterator[Table]:
    """Rows are numbered from 1. Columns that are not among `only` may be left unread."""
    path, first = content.path, 1
    try:
        with pyarrow.parquet.ParquetFile(content.file, pre_buffer=False) as file:
            groups = (file.metadata.row_group(at) for at in range(file.num_row_groups))
            require_plausible_size(sum(group.total_byte_size for group in groups), path)
            limits.COLUMNS.require(len(file.schema_arrow), path, "keep only the columns that are needed")
            for frame in _frames(file, content, only):
                frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
                frame.index = pd.RangeIndex(first, first := first + len(frame), name="row")
                if isinstance(frame, geopandas.GeoDataFrame):
                    rows = pd.DataFrame(frame.drop(columns=frame.select_dtypes("geometry").columns))
                    shapes = frame.geometry.force_2d().to_numpy()
                    yield Table(path, rows, shapes, choose_crs(path, frame.crs, crs))
                else:
                    yield Table(path, frame)
    except MemoryError:  # Arrow's is also one of those below, but says nothing of the file
        raise
    except (OSError, ValueError, LookupError, TypeError, pa.ArrowException, ShapelyError, CRSError):
        raise InputError(
            f"{path}: cannot be read as Parquet, as it is damaged or cut short; write it again"
        ) from None


def _frames(file: Any, content: Content, only: Collection[str] | None) -> Iterator[pd.DataFrame]:
    schema = file.schema_arrow
    geo = json.loads((schema.metadata or {}).get(b"geo", "null"))
    if geo and geo["columns"][geo["primary_column"]]["encoding"] != "WKB":
        limits.TABLE_ROWS.require(file.metadata.num_rows, content.path, "save its geometries as WKB")
        yield geopandas.read_parquet(content.file)
        return
    names = None if only is None or geo else [name for name in schema.names if name in only]
    batches = file.iter_batches(_chunk_rows(file, names), columns=names, use_threads=False)
    for batch in batches if file.metadata.num_rows else [schema.empty_table()]:
        frame = batch.to_pandas(integer_object_nulls=True, use_threads=False)
        yield _with_geometry(frame, geo) if geo else frame


def _chunk_rows(file: Any, names: list[str] | None) -> int:
    """Fewer if they are long. The file's own sizes do not tell, as a repeated text is stored once."""
    first = next(file.iter_batches(_SAMPLED_ROWS, columns=names, use_threads=False), None)
    row_bytes = first.nbytes / len(first) if first else 0
    return max(1, min(CHUNK_ROWS, int(_CHUNK_BYTES / max(row_bytes, 1))))


def _with_geometry(frame: pd.DataFrame, geo: dict[str, Any]) -> pd.DataFrame:
    column = geo["columns"][geo["primary_column"]]
    crs = column.get("crs", "OGC:CRS84")  # the standard's default; null stands for unknown
    boxes = [path[0] for path in column.get("covering", {}).get("bbox", {}).values()]
    shapes = shapely.from_wkb(frame[geo["primary_column"]].to_numpy(object, na_value=None))
    rows = frame.drop(columns=[*geo["columns"], *boxes[:1]])
    return geopandas.GeoDataFrame(rows, geometry=shapes, crs=crs and CRS.from_user_input(crs))
