"""Results as a notebook shows them: HTML that needs no file and runs no script, and a line of plain text.

Importing this registers both with `runtime.display`, where the results look for them.
"""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from vnbgeo.outputs.backtests import summarise_backtest
from vnbgeo.outputs.headline import Figure, backtest_shares, headline, served_shares
from vnbgeo.outputs.map import HEADING_SHARE
from vnbgeo.outputs.palette import TROUBLE
from vnbgeo.outputs.report import markup
from vnbgeo.outputs.report.backtest import backtest_figures
from vnbgeo.outputs.summaries import (
    summarise_certificate,
    summarise_check,
    summarise_comparison,
    summarise_frontier,
    summarise_plan,
    summarise_selection,
)
from vnbgeo.outputs.wording import Summary, counted, money, number
from vnbgeo.results import (
    BacktestResult,
    CertifyResult,
    CheckResult,
    CompareResult,
    DemoResult,
    FrontierResult,
    PlanResult,
    SelectionResult,
)
from vnbgeo.runtime.display import as_html, in_short

# Every rule is confined to the result. Text takes the notebook's own colour, which may be light on dark.
_GREY = "rgb(128 128 128 / .14)"
_RULES = {
    "": "max-width: 56rem; line-height: 1.4; overflow-wrap: anywhere",
    "h3": "margin: .4em 0 .6em !important",
    ".figures": "display: flex; flex-wrap: wrap; gap: .6em; margin-bottom: .8em",
    ".figures div": f"flex: 1 1 11em; background: {_GREY}; border-radius: 6px; padding: .6em .8em",
    ".figures b": "display: block; font-size: 1.6em",
    ".figures span": "display: block; font-size: .9em",
    ".warning": f"border-left: 3px solid {TROUBLE}; padding-left: .7em; margin: 0 0 .5em; text-align: left",
    "figure": "margin: 0 0 1em; overflow: hidden",
    "img": "display: block; width: 100%; margin: 0",
    "img.map": f"margin-top: -{HEADING_SHARE:.1%}",
    "dl": "display: grid; grid-template-columns: max-content 1fr; gap: .15em 1.5em; margin: 0 0 1em",
    "dt, dd": "float: none; width: auto; margin: 0; padding: 0",
    "table": "table-layout: auto; margin: 0 0 1em; font-size: inherit; overflow-wrap: normal",
    "th, td": "text-align: right; vertical-align: top; padding: .25em .6em; max-width: none",
    ".words": "text-align: left",
    "td": "white-space: pre-line",
    ".long": "overflow-wrap: anywhere",
}
_STYLE = "".join(
    f"div.vnbgeo.vnbgeo{f' :is({part})' if part else ''} {{{rule}}}" for part, rule in _RULES.items()
)


@as_html.register
def _selection(result: SelectionResult) -> str:
    if not isinstance(result, PlanResult):
        return _shown(summarise_selection(result), headline(result))
    figures = headline(result, result.certificate if isinstance(result, DemoResult) else None)
    return _shown(summarise_plan(result), figures, _picture(result.map, "map", "Map of the leased stations"))


@as_html.register
def _backtest(result: BacktestResult) -> str:
    chart = _picture(result.chart, "chart", "Satisfaction and demand over time")
    return _shown(summarise_backtest(result), backtest_figures(result), chart)


@as_html.register
def _frontier(result: FrontierResult) -> str:
    return _shown(
        summarise_frontier(result), (), _picture(result.plot, "chart", "Satisfaction by lease cost")
    )


as_html.register(CheckResult, lambda result: _shown(summarise_check(result)))
as_html.register(CertifyResult, lambda result: _shown(summarise_certificate(result)))
as_html.register(CompareResult, lambda result: _shown(summarise_comparison(result)))


@in_short.register
def _selection_in_short(result: SelectionResult) -> str:
    missed = "; misses its targets" * bool(result.shortfalls)
    return (
        f"{result.selection_id} of {result.study!r}: {counted(len(result.station_ids), 'station')} for "
        f"{money(result.lease_cost)}, serving {served_shares(result)[0]}{missed}{_warned(result.warnings)}"
    )


@in_short.register
def _backtest_in_short(result: BacktestResult) -> str:
    return (
        f"{result.backtest_id} of {result.study!r}: selection {result.selection_id} serves "
        f"{backtest_shares(result)[0]}{_warned(result.warnings)}"
    )


@in_short.register
def _check_in_short(result: CheckResult) -> str:
    return (
        f"of {result.study!r}: {counted(result.stations, 'station')} with {number(result.capacity_mbps)} "
        f"Mbit/s to lease, for a demand of {number(result.demand_mbps)}{_warned(result.warnings)}"
    )


def _warned(warnings: Sequence[str]) -> str:
    return f"; {counted(len(warnings), 'warning')}" if warnings else ""


def _shown(summary: Summary, figures: Sequence[Figure] = (), picture: str = "") -> str:
    parts = [
        f"<h3>{escape(summary.title)}</h3>",
        markup.tiles(figures) if figures else "",
        markup.warnings(summary.warnings),
        picture,
        markup.facts(summary.facts),
        *map(markup.table, summary.tables),
    ]
    # Without the last two classes, a name between dollar signs would be typeset as a formula.
    return f'<div class="vnbgeo tex2jax_ignore mathjax_ignore"><style>{_STYLE}</style>{"".join(parts)}</div>'


def _picture(path: Path, kind: str, meaning: str) -> str:
    try:
        return markup.picture(path.read_bytes(), kind, meaning)
    except OSError as error:  # the store may have been in a temporary folder
        return markup.warnings([f"The {kind} cannot be shown: {path}: {error.strerror}"])
