"""A table of rows from a frame, or from a file of any kind that vnbgeo reads, whole or in chunks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.tables.archives import Content, unpacked
from vnbgeo.ingest.tables.data_frames import read_frame
from vnbgeo.ingest.tables.delimited import read_delimited
from vnbgeo.ingest.tables.drivers import unknown_kind
from vnbgeo.ingest.tables.filters import filtered
from vnbgeo.ingest.tables.parquet import read_parquet
from vnbgeo.ingest.tables.table import Request, Table, TableErrors, as_strings
from vnbgeo.ingest.tables.vectors import read_features
from vnbgeo.ingest.tables.workbooks import read_sheet
from vnbgeo.runtime import limits
from vnbgeo.study.in_memory import InMemory, Origin, noun_for
from vnbgeo.study.tables import TableOptions

_VECTOR_KINDS = ("sqlite", "shapefile", "dbf", "mapinfo", "flatgeobuf", "json", "xml", "folder")
_UNREAD = {
    "xls": "xls workbooks, and locked ones, are not read; save it as xlsx or CSV",
    "ods": "ods workbooks are not read; save it as xlsx or CSV",
    "7z": "7z archives are not read; unpack it",
    "rar": "rar archives are not read; unpack it",
}


def read_table(path: Origin, options: TableOptions, request: Request, limit: limits.Limit, fix: str) -> Table:
    """All the rows that match `options.where`. `fix` says what helps if they are more than `limit`."""
    return require_rows(joined(read_chunks(path, options, request), limit, fix), options.where)


def read_chunks(path: Origin, options: TableOptions, request: Request) -> Iterator[Table]:
    """The rows that match `options.where`, in at least one chunk. Each chunk has its own errors."""

    def finished(chunks: Iterable[Table], facts: dict[str, str], where: str | None) -> Iterator[Table]:
        chunks = (
            replace(chunk, decimal=options.decimal, request=request, understood=facts | chunk.understood)
            for chunk in chunks
        )
        return filtered(chunks, where) if where else chunks

    if isinstance(path, InMemory):
        yield from finished(read_frame(path, options, request), {}, options.where)
        return
    with unpacked(path, options.layer) as content:
        member = {"file": content.member} if content.member else {}
        where = None if content.kind in _VECTOR_KINDS else options.where  # GDAL filters those
        yield from finished(_chunks(content, options, request), member, where)


def joined(chunks: Iterable[Table], limit: limits.Limit, fix: str) -> Table:
    """One table of them all, with all their errors and warnings. It stops as soon as they are too many."""
    kept: list[Table] = []
    rows = size = 0
    for chunk in chunks:
        kept.append(chunk)
        rows += len(chunk) + sum(len(each.values) for each in chunk.errors.bad_rows)
        size += int(chunk.rows.memory_usage().sum())
        limit.require_so_far(rows, chunk.path, fix)
        limits.TABLE_BYTES.require_so_far(
            size, chunk.path, f"keep only the columns that are needed, or {fix}"
        )
    last, filled = kept[-1], [chunk for chunk in kept if len(chunk)] or kept[-1:]
    frame = pd.concat([chunk.rows for chunk in filled])
    return replace(
        last,
        rows=frame.drop(columns=[name for name in last.nameless if (as_strings(frame[name]) == "").all()]),
        geometry=None
        if last.geometry is None
        else np.concatenate([np.asarray(each.geometry) for each in filled]),
        understood={name: fact for chunk in kept for name, fact in chunk.understood.items()},
        warnings=tuple(dict.fromkeys(warning for chunk in kept for warning in chunk.warnings)),
        errors=TableErrors.joined(chunk.errors for chunk in kept),
    )


def require_rows(table: Table, where: str | None) -> Table:
    if not len(table):
        table.errors.raise_any()
        empty = f"the {noun_for(table.path)} has no rows"
        cause = f"no row matches where = {where!r}; widen the filter" if where else empty
        raise InputError(f"{table.path}: {cause}")
    return table


def _chunks(content: Content, options: TableOptions, request: Request) -> Iterable[Table]:
    path, kind = content.path, content.kind
    if kind in ("text", "parquet") and content.layer is not None:
        if content.member:
            raise InputError(f"{path}: it holds {content.member}, and no {content.layer!r}; remove layer")
        raise InputError(f"{path}: such a file has no layers; remove layer = {content.layer!r}")
    if kind == "text":
        return read_delimited(content, options, request)
    if kind == "xlsx":
        return [read_sheet(content, options, request)]
    if kind != "parquet" and kind not in _VECTOR_KINDS:
        raise InputError(f"{path}: {_UNREAD[kind]}") if kind in _UNREAD else unknown_kind(path)
    if options.header is not None:
        raise InputError(f"{path}: such a file names its own columns; remove {request.setting('header')}")
    return (
        read_parquet(content, options.crs, request.only)
        if kind == "parquet"
        else read_features(content, options)
    )
