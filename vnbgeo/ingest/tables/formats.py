"""A table of rows from a file of any of the kinds that vnbgeo reads."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from vnbgeo.errors import InputError
from vnbgeo.ingest.tables.delimited import read_csv
from vnbgeo.ingest.tables.filters import filtered
from vnbgeo.ingest.tables.parquet import PARQUET_SUFFIXES, read_parquet
from vnbgeo.ingest.tables.table import Table
from vnbgeo.ingest.tables.text import inner_suffix
from vnbgeo.ingest.tables.vectors import read_layer
from vnbgeo.ingest.tables.workbooks import read_sheet
from vnbgeo.study.tables import TableSource

_DELIMITED_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".psv", ".dat", "")


def read_table(
    source: TableSource, expected: Collection[str], key: str | None = None, layout: Sequence[str] = ()
) -> Table:
    """`expected` names help to find the header. `key` is where the study keeps the `source`."""
    path, suffix = source.path, inner_suffix(source.path)
    if suffix in (".xls", ".ods"):
        raise InputError(f"{path}: {suffix} workbooks are not read; save it as xlsx or CSV")
    if suffix in _DELIMITED_SUFFIXES and not path.is_dir():
        _refuse_layer(path, source.layer)
        table = read_csv(path, source.encoding, expected, layout, f"set {key}.encoding" if key else "")
    elif suffix in (".xlsx", ".xlsm"):
        table = read_sheet(path, source.layer, expected)
    elif suffix in PARQUET_SUFFIXES:
        _refuse_layer(path, source.layer)
        table = read_parquet(path, source.crs)
    else:
        table = read_layer(path, source.layer, source.where, source.crs, source.encoding)
        return replace(table, decimal=source.decimal, key=key)
    return filtered(replace(table, decimal=source.decimal, key=key), source.where)


def _refuse_layer(path: Path, layer: str | None) -> None:
    if layer is not None:
        raise InputError(f"{path}: such a file has no layers; remove layer = {layer!r}")
