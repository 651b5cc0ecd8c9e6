"""The files of a trace, each opened as a table that is read in chunks."""

import re
from collections.abc import Collection, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import require_file
from vnbgeo.ingest.tables.filters import named_in
from vnbgeo.ingest.tables.formats import joined, read_chunks
from vnbgeo.ingest.tables.positions import Placement, find_placement
from vnbgeo.ingest.tables.table import Request, Table, TableErrors
from vnbgeo.ingest.tables.wkt import read_wkt, wkt_column
from vnbgeo.ingest.traces.grid_ids import grid_id_column
from vnbgeo.runtime import limits
from vnbgeo.study.in_memory import InMemory, Origin
from vnbgeo.study.tables import PositionColumns, TableOptions

_HEAD_ROWS = 1000


@dataclass(frozen=True, eq=False)
class TraceFile:
    """A file whose first rows have been read. The others can be read once."""

    path: Origin
    options: TableOptions
    head: Table  # rows from all over the first chunk, to tell what the columns hold
    _chunks: Generator[Table, None, None]

    @property
    def header(self) -> tuple[str, ...]:
        return tuple(self.head.rows)

    @property
    def form(self) -> str:
        """How it is saved, for people."""
        if isinstance(self.path, InMemory):
            return "a frame"
        facts = {name: fact for name, fact in self.head.understood.items() if name != "filtered out"}
        known = {"encoding": "{}", "delimiter": "{}-separated"}
        return (
            ", ".join(known.get(name, name + ": {}").format(fact) for name, fact in facts.items())
            or "Parquet"
        )

    def close(self) -> None:
        """Let go of the rows that are still unread."""
        self._chunks.close()

    def placement(self, named: PositionColumns) -> Placement | None:
        """None after an error, which goes to `head`. Polygons give way to columns of coordinates."""
        head = self.head
        if head.geometry is not None and (shapely.get_dimensions(head.geometry) > 0).any():
            head = replace(head, geometry=None)
        return find_placement(head, named, self.options.crs)

    def polygons(self, named: PositionColumns, come_first: bool) -> Placement | None:
        """If the rows have their own. Unless they `come_first`, they give way to columns of coordinates."""
        head = replace(self.head, errors=TableErrors())
        column = head.find(named.geometry) if named.geometry else None
        if column is None and head.geometry is None:
            column = wkt_column(head)
        shapes = read_wkt(head, column) if column else head.geometry
        if named.x or named.y:
            return None
        by_columns = find_placement(replace(head, geometry=None), named, self.options.crs)
        if shapes is None and not by_columns and (ids := grid_id_column(head)):
            return Placement({"geometry id": ids[0]}, ids[1])
        if shapes is None or not (shapely.get_dimensions(shapes) == 2).any():
            return None
        if by_columns and "x" in by_columns.columns and not come_first:
            return None
        return find_placement(self.head, PositionColumns(geometry=column), self.options.crs)

    def chunks(self, needed: Collection[str]) -> Iterator[Table]:
        """All its rows. A Parquet file is opened again, to leave the other columns unread."""
        if self.form != "Parquet" or len(needed) == len(self.header):
            return self._chunks
        self.close()
        only = {*needed, *named_in(self.options.where or "", self.header)}
        return read_chunks(self.path, self.options, replace(self.head.request, only=only))


def globbed(pattern: Path) -> list[Path]:
    """Only the part of the path that does not exist is a pattern, so folders may have any name."""
    if pattern.is_dir():
        raise InputError(f'{pattern}: it is a folder; name its files by a pattern, such as "*.csv"')
    if pattern.exists():
        return [pattern]
    folder = next(parent for parent in pattern.parents if parent.exists())
    found = folder.glob(str(pattern.relative_to(folder)))
    return sorted(path for path in found if not path.is_dir() and not path.name.startswith("."))


def matching(pattern: Origin) -> Sequence[Origin]:
    if isinstance(pattern, InMemory):
        return [pattern]
    if not re.search(r"[*?\[]", str(pattern)):
        require_file(pattern)
    paths = globbed(pattern)
    if not paths:
        raise InputError(
            f"{pattern}: no file matches; check the pattern, which is relative to the study file"
        )
    return paths


def open_file(path: Origin, options: TableOptions, names: Collection[str]) -> TraceFile:
    """`names` are what the header may hold."""
    return _opened(path, options, Request(names, key="", is_log=True))


def open_tab_separated(path: Origin, columns: Sequence[str]) -> TraceFile:
    """A file of a known kind, which has these columns and no header."""
    return _opened(path, TableOptions(), Request(preset=columns, delimiter="\t", is_log=True))


def _opened(path: Origin, options: TableOptions, request: Request) -> TraceFile:
    chunks = _with_head(read_chunks(path, options, request))
    return TraceFile(path, options, next(chunks), chunks)


def _with_head(chunks: Iterator[Table]) -> Generator[Table, None, None]:
    """A sample of the first chunk that has rows, and then all the chunks."""

    def until_rows() -> Iterator[Table]:
        for chunk in chunks:
            yield chunk
            if len(chunk):
                return

    first = joined(until_rows(), limits.TABLE_ROWS, "fix its bad rows")
    is_sampled = np.zeros(len(first), bool)
    is_sampled[np.linspace(0, len(first) - 1, min(len(first), _HEAD_ROWS), dtype=int)] = True
    yield replace(first.take(is_sampled), errors=TableErrors())
    yield first
    del first
    yield from chunks
