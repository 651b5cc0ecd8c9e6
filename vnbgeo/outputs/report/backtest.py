"""A backtest: as a report of its own, or as a part of its selection's."""

from dataclasses import replace
from pathlib import Path

from vnbgeo.outputs.backtest_chart import draw_backtest
from vnbgeo.outputs.backtests import Replay, summarise_backtest
from vnbgeo.outputs.headline import Figure, backtest_shares
from vnbgeo.outputs.report import markup
from vnbgeo.outputs.wording import local_time
from vnbgeo.results import Backtest


def write_backtest_report(path: Path, chart: Path, replay: Replay) -> None:
    """The `chart` is in the report, and is a file of its own too."""
    backtest, png = replay.backtest, draw_backtest(replay)
    chart.write_bytes(png)
    markup.write_page(
        path,
        f"{backtest.study}: backtest {backtest.backtest_id}",
        f"What the stations of selection {backtest.selection_id} would have served, had none been down.",
        backtest_figures(backtest),
        [_chart(png), markup.section("Who was served", markup.summary(summarise_backtest(backtest)))],
    )


def backtest_figures(backtest: Backtest) -> list[Figure]:
    lowest = backtest_shares(backtest)[0]
    name, worst = min(backtest.services.items(), key=lambda each: each[1].worst_satisfaction)
    first, last, worst_at = (
        local_time(each, backtest.timezone) for each in (backtest.first_at, backtest.last_at, worst.worst_at)
    )
    return [
        Figure("Demand served", f"{lowest.share:.2%}", lowest.basis),
        Figure("Worst step", f"{worst.worst_satisfaction:.2%}", f"of {name}, at {worst_at}"),
        Figure("Steps", f"{backtest.steps:,}", f"as observed, from {first} to {last}"),
    ]


def backtest_section(replay: Replay) -> str:
    backtest = replay.backtest
    summary = summarise_backtest(backtest)
    if backtest.backtest_id == backtest.selection_id:  # a plan's own, whose table is among the selection's
        summary = replace(summary, title="Over the whole series", tables=[])
    return markup.section(summary.title, markup.summary(summary), _chart(draw_backtest(replay)), kind="whole")


def _chart(png: bytes) -> str:
    return markup.picture(png, "chart", "Satisfaction and demand, by time and by hour of the week")
