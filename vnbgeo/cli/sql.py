"""`vnbgeo sql`."""

from typing import Annotated

from typer import Argument

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting

_WIDEST_CELL = 300


def sql(
    query: Annotated[str, Argument(help="A query on the store's views; SHOW TABLES lists them.")],
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Query the store. Nothing can be changed."""
    from vnbgeo.outputs.summaries import Summary, Table

    with reporting(as_json):
        result = vnbgeo.sql(query, store=store)
    table = Table(result.columns, [] if as_json else [[_cell(value) for value in row] for row in result.rows])
    show(result, as_json, Summary("", tables=[table], warnings=result.warnings))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    text = "" if value is None else str(value)
    return text if len(text) <= _WIDEST_CELL else text[:_WIDEST_CELL] + "…"
