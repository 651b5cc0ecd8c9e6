"""`vnbgeo sql`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting

_WIDEST_CELL = 300


def sql(
    query: Annotated[str, Argument(help="A query on the store's views; SHOW TABLES lists them.")],
    format: Annotated[
        Literal["table", "csv", "json", "parquet"] | None,
        Option(help="Default: table, or what --output ends in."),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the rows there.")
    ] = None,
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Query the store. Nothing in it can be changed."""
    from vnbgeo.outputs.tables import write_csv
    from vnbgeo.outputs.wording import Summary, Table

    with reporting(as_json or format == "json"):
        if output:
            path = vnbgeo.sql_to_file(query, output, format=format, store=store)
            return show({"path": path}, as_json, Summary(f"Wrote {path}"))
        if format == "parquet":
            raise vnbgeo.InputError("Parquet cannot be printed; give --output FILE")
        result = vnbgeo.sql(query, store=store)
    as_json = as_json or format == "json"
    as_table = not as_json and format != "csv"
    tables = (
        [Table(result.columns, [[_cell(value) for value in row] for row in result.rows])] if as_table else []
    )
    show(result, as_json, Summary("", tables=tables, warnings=result.warnings))
    if not (as_json or as_table):
        write_csv(sys.stdout, result)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    text = "" if value is None else str(value)
    return text if len(text) <= _WIDEST_CELL else text[:_WIDEST_CELL] + "…"
