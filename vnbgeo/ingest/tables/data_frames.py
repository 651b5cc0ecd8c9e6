"""DataFrames and GeoDataFrames, as tables."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from geopandas.array import GeometryDtype

from vnbgeo.errors import InputError
from vnbgeo.ingest.layer_crs import choose_crs
from vnbgeo.ingest.notes import listed
from vnbgeo.ingest.tables.names import plain
from vnbgeo.ingest.tables.table import CHUNK_ROWS, TEXT, Request, Table, as_strings, named_table
from vnbgeo.runtime import limits
from vnbgeo.study.in_memory import InMemory
from vnbgeo.study.tables import TableOptions

BY_ILOC = "iloc row"  # what messages call a row that its index cannot name
_LARGEST_ROW_NUMBER = 2**31 - 1


def read_frame(source: InMemory, options: TableOptions, request: Request) -> Iterator[Table]:
    """Rows are numbered by the index if that is of distinct whole numbers, and else from 0, as by `iloc`."""
    frame: pd.DataFrame = source.data
    if needless := [key for key in ("layer", "encoding", "header") if getattr(options, key) is not None]:
        raise InputError(f"{source}: it is a frame, and no file; remove {request.setting(needless[0])}")
    if frame.columns.nlevels > 1:
        raise InputError(f"{source}: its columns have several levels; give each column one name")
    limits.COLUMNS.require(frame.shape[1], source, "keep only the columns that are needed")
    columns, numbers = _columns(frame), _row_numbers(frame.index)
    at = _geometry_at(source, columns)
    shapes = None if at is None else columns.pop(at)[1].array
    crs = None if shapes is None else choose_crs(source, shapes.crs, options.crs)
    for first in range(0, max(len(frame), 1), CHUNK_ROWS):
        part = slice(first, first + CHUNK_ROWS)
        cells = {
            at: _as_from_a_file(each.iloc[part].set_axis(numbers[part]))
            for at, (_, each) in enumerate(columns)
        }
        table = named_table(source, [name for name, _ in columns], pd.DataFrame(cells, numbers[part]))
        table = replace(table, nameless=())
        if shapes is not None and crs is not None:
            table = replace(table, geometry=shapely.force_2d(np.asarray(shapes[part])), crs=crs)
        yield table


def station_ids_in(stations: Iterable[Any]) -> list[str]:
    """The ids in a list or a Series, or those of a frame's rows, spelt as an inventory's would be."""
    if isinstance(stations, pd.DataFrame):
        found = [cells for name, cells in _columns(stations) if plain(name) == plain("station_id")]
        if len(found) != 1:
            raise InputError(
                "stations: the frame needs one column or index named station_id; or give the ids "
                'themselves, as in frame["name"]'
            )
        [stations] = found
    given = list(stations)
    spelt = as_strings(_as_from_a_file(pd.Series(given, dtype=object)))
    return [str(each) if isinstance(each, str) else text for each, text in zip(given, spelt, strict=True)]


def _columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """With the index, under the names that `reset_index` gives it, unless it only numbers the rows."""
    columns, index = [(str(name), cells) for name, cells in frame.items()], frame.index
    if index.names == [None] and (index.empty or pd.api.types.is_integer_dtype(index)):
        return columns
    levels = []
    for at, name in enumerate(index.names):
        name = str(name) if name is not None else f"level_{at}" if index.nlevels > 1 else "index"
        if name not in dict(columns):  # as after set_index(drop=False)
            levels.append((name, pd.Series(index.get_level_values(at))))
    return levels + columns


def _row_numbers(index: pd.Index) -> pd.Index:
    is_whole = pd.api.types.is_integer_dtype(index) and index.is_unique and not index.hasnans
    if is_whole and (index.empty or 0 <= index.min() <= index.max() <= _LARGEST_ROW_NUMBER):
        return pd.Index(index.to_numpy(np.int64), name="row")
    return pd.RangeIndex(len(index), name=BY_ILOC)


def _geometry_at(source: InMemory, columns: list[tuple[str, pd.Series]]) -> int | None:
    """A join may leave a plain DataFrame, whose column of geometries still knows its CRS."""
    found = {name: at for at, (name, cells) in enumerate(columns) if isinstance(cells.dtype, GeometryDtype)}
    if (active := str(getattr(source.data, "active_geometry_name", None))) in found:
        return found[active]
    if len(found) > 1:
        raise InputError(f"{source}: {listed(found)} all hold geometries; choose one with set_geometry")
    return next(iter(found.values()), None)


def _as_from_a_file(cells: pd.Series) -> pd.Series:
    """In one of the types that the readers of files give."""
    if isinstance(cells.dtype, pd.SparseDtype):
        cells = cells.sparse.to_dense()
    elif isinstance(cells.dtype, pd.ArrowDtype):
        cells = pa.array(cells).to_pandas(integer_object_nulls=True).set_axis(cells.index)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        kinds = _as_from_a_file(pd.Series(cells.cat.categories))
        if kinds.dtype.kind in "iub":  # a missing value would turn them into floats
            kinds = kinds.convert_dtypes()
        values = kinds.array.take(cells.cat.codes.to_numpy(), allow_fill=True)
        return pd.Series(values, cells.index, dtype=kinds.dtype)
    if isinstance(cells.dtype, pd.PeriodDtype):
        return cells.dt.start_time
    if isinstance(cells.dtype, pd.StringDtype):
        return cells.astype(TEXT)
    if cells.dtype.kind in "biufMm":
        return cells
    own = [each.item() if isinstance(each, np.number | np.bool) else each for each in cells.tolist()]
    return pd.Series(own, cells.index, dtype=object)
