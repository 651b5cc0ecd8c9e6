"""Every job that ran, and why the failed ones failed."""

import pandas as pd
import streamlit as st

from vnbgeo.outputs.headline import Figure
from vnbgeo.outputs.palette import MAIN, SOFT, TROUBLE

from . import text, widgets
from .charts import amount, draw, layer
from .source import Source, timezone_of
from .times import local_times, time_axis

_COLOURS = {"done": MAIN, "interrupted": SOFT, "failed": TROUBLE}
_MOST_LISTED, _FAILURES_SPELT_OUT, _STEPS = 1000, 3, 400

# Those that went wrong are counted apart from the rest, so that routine runs never crowd them out.
_LATEST = f"""
    SELECT run_id AS Run, started_at AS Started, kind AS Job,
           status AS Status, round(seconds, 2) AS Seconds, error AS Error,
           (SELECT string_agg(message, '; ') FROM warnings w WHERE w.run_id = r.run_id) AS Warnings
    FROM (
        FROM runs WHERE study = ?
        QUALIFY row_number() OVER (PARTITION BY status = 'done' ORDER BY run_id DESC) <= {_MOST_LISTED}
    ) r ORDER BY run_id DESC"""

# Of like runs that would be drawn at the same moment, the slowest.
_DRAWN = f"""
    SELECT run_id AS Run, kind AS Job, status AS Status, round(seconds, 2) AS Seconds, at_ms FROM (
        SELECT run_id, kind, status, seconds, epoch_ms(started_at)::DOUBLE AS at_ms,
               floor({_STEPS} * at_ms / (1 + max(at_ms) OVER () - min(at_ms) OVER ())) AS step
        FROM runs WHERE study = ?
    ) QUALIFY row_number() OVER (PARTITION BY step, kind, status ORDER BY seconds DESC) = 1 ORDER BY status"""


def show(source: Source, study: str) -> None:
    counts = source.table("SELECT status, count(*) AS runs FROM runs WHERE study = ? GROUP BY status", study)
    count_of = dict(zip(counts["status"], counts["runs"], strict=True))
    timezone = timezone_of(source, study)
    widgets.headline([Figure(status.capitalize(), f"{count_of.get(status, 0):,}", "") for status in _COLOURS])
    _draw(source.table(_DRAWN, study), timezone)
    runs = source.table(_LATEST, study)
    runs["Started"] = local_times(runs["Started"], timezone)
    failures = runs[runs["Status"] != "done"]
    for run in failures.fillna({"Error": ""}).head(_FAILURES_SPELT_OUT).to_dict("records"):
        text.trouble("Run {Run}, {Job}: {Status} ({Started})\n{Error}".format_map(run))
    only_failures = st.toggle("Only those that failed or were interrupted")
    widgets.table(failures if only_failures else runs, "runs", {"Seconds": "%.2f"})
    if len(runs) < counts["runs"].sum():
        text.aside(f"The table has the latest {_MOST_LISTED:,} that were done, and as many that were not.")


def _draw(runs: pd.DataFrame, timezone: str) -> None:
    text.legend(("dot", colour, status.capitalize()) for status, colour in _COLOURS.items())
    routine = (runs["Status"] == "done") & (len(runs) > 100)
    dots = layer(
        "runs",
        "circle",
        {"opacity": 1},
        ("Run", "Job", "Status", "Seconds"),
        x=time_axis("at_ms", runs["at_ms"].min(), runs["at_ms"].max(), timezone) | {"title": timezone},
        y=amount("Seconds", "Seconds taken", type="sqrt", zero=True),
        color={"field": "colour", "scale": None},
        size={"field": "size", "type": "quantitative", "scale": None},
    )
    draw([dots], 240, runs=runs.assign(colour=runs["Status"].map(_COLOURS), size=100 - 75 * routine))
