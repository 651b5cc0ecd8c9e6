"""`vnbgeo compare`."""

from typing import Annotated

from typer import Argument

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def compare(
    first: Annotated[int, Argument(metavar="A", help="A selection's id.")],
    second: Annotated[int, Argument(metavar="B", help="Another's.")],
    store: options.Store = None,
    as_json: options.Json = False,
) -> None:
    """Set two selections side by side, with the stations added and dropped from A to B."""
    from vnbgeo.outputs.summaries import summarise_comparison

    with reporting(as_json):
        result = vnbgeo.compare(first, second, store=store)
    show(result, as_json, summarise_comparison(result))
