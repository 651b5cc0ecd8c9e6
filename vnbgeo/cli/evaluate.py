"""`vnbgeo evaluate`."""

import csv
from pathlib import Path
from typing import Annotated

from typer import Option

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting
from vnbgeo.files.decoding import decode_aloud


def evaluate(
    study: options.Study,
    stations: Annotated[
        str, Option(metavar="ID,ID", help="The stations to lease, or @file with one id on each line.")
    ],
    adopt: options.Adopt = False,
    assignments: options.Set = None,
    store: options.Store = None,
    prefect: options.Prefect = None,
    as_json: options.Json = False,
) -> None:
    """Validate, store and export a selection that you name."""
    from vnbgeo.outputs.summaries import summarise_plan

    with reporting(as_json):
        overrides = options.overrides(assignments)
        result = vnbgeo.evaluate(
            study, _ids(stations), adopt=adopt, store=store, overrides=overrides, prefect=prefect
        )
    show(result, as_json, summarise_plan(result))


def _ids(text: str) -> list[str]:
    """Ids are parted by commas or lines. One that holds a comma is put in double quotes."""
    if text.startswith("@"):
        try:
            data = Path(text[1:]).read_bytes()
        except OSError as error:
            raise vnbgeo.InputError(f"--stations {text}: cannot read the file: {error.strerror}") from None
        text = decode_aloud(data, text[1:])
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [cell.strip() for row in rows for cell in row if cell.strip()]
