"""The `where` filter, for files that GDAL does not filter for us."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.progress_bar import hide_progress_bar
from vnbgeo.ingest.tables.names import axis_named, plain
from vnbgeo.ingest.tables.numerals import NO_VALUE
from vnbgeo.ingest.tables.table import Table


def filtered(chunks: Iterable[Table], where: str) -> Iterator[Table]:
    """The rows that match. Each chunk tells how many have been filtered out up to its end."""
    import duckdb  # slow to import

    sealed = {"enable_external_access": False, "autoinstall_known_extensions": False}
    texts: set[str] = set()  # a column that is text in one chunk is text in all that follow
    left_out = 0
    with duckdb.connect(config={**sealed, "threads": 1, "memory_limit": "1GB"}) as database:
        database.execute("SET TimeZone = 'UTC'")
        hide_progress_bar(database)
        for table in chunks:
            if not len(table):
                yield table
                continue
            typed = {name: _typed(table, name, where, texts) for name in named_in(where, table.rows)}
            columns = pd.DataFrame({"_row": np.arange(len(table)), **typed})
            try:
                matches = database.from_df(columns).filter(where).select("_row").fetchnumpy()["_row"]
            except duckdb.Error as error:
                raise _refusal(table, where, error) from None
            kept = table.take(np.isin(np.arange(len(table)), matches))
            left_out += len(table) - len(kept)
            yield replace(kept, understood=table.understood | {"filtered out": f"{left_out:,}"})


def named_in(where: str, columns: Iterable[str]) -> list[str]:
    return [name for name in columns if f"_{plain(name)}_" in f"_{plain(where)}_"]


def _refusal(table: Table, where: str, error: Exception) -> InputError:
    message = f"{table.path}: cannot be read with where = {where!r}; check the filter"
    detail = str(error).splitlines()[0]
    if not table.request.is_log:
        return InputError(f"{message} ({detail}). Its columns are {', '.join(table.rows)}")
    # Other errors may quote a cell.
    return InputError(f"{message} ({detail})" if detail.startswith(("Binder", "Parser")) else message)


def _typed(table: Table, column: str, where: str, texts: set[str]) -> pd.api.extensions.ExtensionArray:
    """Numbers if its values are, unless they are codes: with leading zeros, too long for a float, or LIKE."""
    cells = table.rows[column]
    is_matched = re.search(rf"_{re.escape(plain(column))}_(not_)?i?like_", f"_{plain(where)}_")
    if not (cells.dtype == object or isinstance(cells.dtype, pd.StringDtype) or is_matched):
        return cells.array
    strings = table.strings(column)
    if column not in texts and not is_matched:
        numbers = table.numbers(column, decimal_marks_only=axis_named(column) is not None)
        words = strings[np.isnan(numbers)]
        is_numeric = len(words) < len(strings) and words.str.lower().isin(NO_VALUE).all()
        is_compared = any(f"'{word}'" in where for word in words.unique() if word) if is_numeric else False
        if (words == "").all() or (is_numeric and not is_compared):
            if (strings == "").all():
                return pd.array([None] * len(strings), object)  # of no type, so that any comparison goes
            if not strings.str.fullmatch(r"0\d+|\d{16,}").any():
                return pd.array(numbers, "Float64")
    texts.add(column)
    return strings.mask(strings == "").array
