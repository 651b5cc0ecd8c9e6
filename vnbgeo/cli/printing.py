"""Results go to standard output: for people, or as JSON."""

import sys
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from vnbgeo.cli.reporting import say
from vnbgeo.outputs.tables import write_json

if TYPE_CHECKING:
    from vnbgeo.outputs.wording import Summary, Table


def show(result: Any, as_json: bool, *summaries: "Summary") -> None:
    for warning in dict.fromkeys(warning for summary in summaries for warning in summary.warnings):
        say("warning", warning, "yellow")
    if as_json:
        write_json(sys.stdout, result)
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
