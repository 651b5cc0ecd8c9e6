"""The `where` filter, for files that GDAL does not filter for us."""

from dataclasses import replace

import numpy as np
import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.tables.names import axis_named, plain
from vnbgeo.ingest.tables.table import Table, require_rows


def filtered(table: Table, where: str | None) -> Table:
    if not where:
        return require_rows(table)
    import duckdb  # slow to import

    named = [name for name in table.rows if f"_{plain(name)}_" in f"_{plain(where)}_"]
    columns = pd.DataFrame({"_row": np.arange(len(table)), **{name: _typed(table, name) for name in named}})
    sealed = {"enable_external_access": False, "autoinstall_known_extensions": False}
    try:
        with duckdb.connect(config=dict(sealed)) as database:
            matches = database.from_df(columns).filter(where).select("_row").fetchnumpy()["_row"]
    except duckdb.Error as error:
        raise InputError(
            f"{table.path}: cannot be read with where = {where!r}; check the filter "
            f"({str(error).splitlines()[0]}). Its columns are {', '.join(table.rows)}"
        ) from None
    kept = table.take(np.isin(np.arange(len(table)), matches))
    understood = table.understood | {"filtered out": f"{len(table) - len(kept):,}"}
    return require_rows(replace(kept, understood=understood), where)


def _typed(table: Table, column: str) -> pd.api.extensions.ExtensionArray:
    """Numbers if all its values are, unless they are codes: with leading zeros, or too long for a float."""
    cells = table.rows[column]
    if not (cells.dtype == object or isinstance(cells.dtype, pd.StringDtype)):
        return cells.array
    texts = table.strings(column)
    empty = texts == ""
    in_degrees = axis_named(column) is not None
    numbers = table.numbers(column, decimal_marks_only=in_degrees)
    if (np.isnan(numbers) & ~empty).any() or texts.str.fullmatch(r"0\d+|\d{16,}").any():
        return texts.mask(empty).array
    return pd.array(numbers, "Float64")
