"""Results go to standard output: for people, or as JSON."""

import json
import math
from dataclasses import fields, is_dataclass
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from vnbgeo.cli.reporting import say

if TYPE_CHECKING:
    from vnbgeo.outputs.summaries import Summary, Table


def show(result: Any, as_json: bool, *summaries: "Summary") -> None:
    for warning in dict.fromkeys(warning for summary in summaries for warning in summary.warnings):
        say("warning", warning, "yellow")
    if as_json:
        print(json.dumps(plain(result), indent=2, allow_nan=False))
        return
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 10_000  # a file or a pipe gets whole lines
    for summary in summaries:
        if summary.title:
            console.print(Text(summary.title, "bold"), soft_wrap=True)
        width = max(map(len, summary.facts), default=0)
        for name, value in summary.facts.items():
            # Not wrapped by us, so that a path can be clicked or copied.
            console.print(Text.assemble((f"  {name:<{width}}  ", "dim"), value), soft_wrap=True)
        for table in summary.tables:
            if summary.title:
                console.line()
            console.print(_drawn(table))
        if summary is not summaries[-1]:
            console.line()


def _drawn(table: "Table") -> RichTable:
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False)
    for name in table.header:
        drawn.add_column(Text(name), overflow="fold")
    for row in table.rows:
        drawn.add_row(*map(Text, row))
    return drawn


def plain(value: Any) -> Any:
    """`value` in JSON's types. What a result keeps out of its repr, the GeoDataFrames, is left out."""
    match value:
        case None | bool() | int() | str():
            return value
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case dict():
            return {str(key): plain(each) for key, each in value.items()}
        case list() | tuple():
            return [plain(each) for each in value]
        case date() | time():
            return value.isoformat()
        case bytes():
            return value.hex()
        case _ if is_dataclass(value):
            return {field.name: plain(getattr(value, field.name)) for field in fields(value) if field.repr}
    return str(value)
